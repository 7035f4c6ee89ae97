"""The people and tools that an operation needs: by name, by group, by skill, or by who runs its machine."""

import re
from collections.abc import Container, Sequence
from typing import Any

from nowait.contract.refusal import quoted
from nowait.sheets.findings import MissingSetting, UnknownWord, some
from nowait.sheets.plant.assets import Assets
from nowait.sheets.plant.given import Given
from nowait.sheets.plant.names import loosely, together
from nowait.sheets.plant.register import Asset
from nowait.sheets.tables.table import Entry, Table, of_kind
from nowait.sheets.values.durations import DurationStyle, read_duration, whole_seconds
from nowait.sheets.values.lists import parts_of

Need = dict[str, Any]  # as in an event

_COUNT = re.compile(r"(\d{1,6}) ?[x\xd7*] (.+)|(.+) [x\xd7*] ?(\d{1,6})")
_FOR = re.compile(r"(.+) (?:for|für|pendant) (\d.*)")
_NOBODY = ("none", "no", "nobody", "unattended", "keine", "0")
_ANYBODY = ("any", "anyone", "all", "yes", "x", "*")


class Needs:
    def __init__(self, assets: Assets, tables: Sequence[Table]) -> None:
        self._assets = assets
        self._listed = {"person": of_kind(tables, "people"), "tool": of_kind(tables, "tools")}
        self._listed["needs"] = self._listed["setter"] = self._listed["person"] + self._listed["tool"]
        self._holders: dict[str, list[Asset]] = {}
        for asset in assets.all():
            for skill in asset.skills if asset.is_labour else ():
                self._holders.setdefault(skill, []).append(asset)
        self._people = [each for each in assets.resources.all() if each.entry.table.kind != "tools"]
        self.follow_from_skills = bool(self._holders)
        self._operators: dict[Asset, list[Asset]] = {}
        for skill, holders in self._holders.items():
            for machine in assets.machines.find(skill, as_group=True):
                self._operators[machine] = list(dict.fromkeys(self._operators.get(machine, []) + holders))

    def skilled(self, machines: list[Asset], entry: Entry) -> list[Asset]:
        """Machines may have skills too, and then only those with the row's skill will do."""
        skills = set(map(loosely, parts_of(entry.name("skill")))) if "skill" in entry else None
        return (skills and [each for each in machines if skills <= each.skills]) or machines

    def of_step(self, name: str, given: Given, machines: list[Asset], others: Sequence[Entry]) -> list[Need]:
        """`others` are rows that each name one more resource which it takes."""
        crew = given.value("crew")
        needs: list[Need] = []
        if "person" in given:
            needs += self._named(given["person"], "person", crew)
        elif "skill" in given:
            needs += self._by_skill(given["skill"], machines, crew)
        elif (crew is None or crew) and (self._holders or crew):
            needs += self._by_machine(name, given, machines)
        for field in ("tool", "needs"):
            needs += self._named(given[field], field, None) if field in given else []
        for entry in others:
            needs += _need(
                self.skilled(self._assets.places_of(entry), entry), entry.get("quantity"), entry, "machine"
            )
        return needs

    def add_setters(self, machines_with_setups: Container[Asset]) -> None:
        for machine in (each for each in self._assets.machines.all() if each.given.value("setter")):
            if machine in machines_with_setups:
                machine.setup_needs = self._named(machine.given["setter"], "setter", None)
            else:
                machine.given["setter"].note("has no changeovers, so its setter is not needed")

    def _named(self, entry: Entry, field: str, crew: int | None) -> list[Need]:
        cell, needs = entry.name(field), []
        if cell.lower() in _NOBODY or crew == 0:
            return []
        is_one = bool(self._find(cell))
        for text in [cell] if is_one else re.split(r"\s*[;,]\s*", cell) if field == "needs" else [cell]:
            for part in [text] if self._find(text) else together(text):
                needs += self._one(part, entry, field, crew if part == cell else None)
        return needs

    def _one(self, text: str, entry: Entry, field: str, count: int | None) -> list[Need]:
        span = {}
        if not self._find(text) and (match := _FOR.fullmatch(text)):
            try:
                text, span = match[1], {"for": whole_seconds(read_duration(match[2], DurationStyle()))}
            except ValueError:
                entry.fault(field, f"{quoted(match[2])} is not a duration such as 15 min")
                return []
        if not self._find(text) and (match := _COUNT.fullmatch(text)):
            text, count = match[2] or match[3], int(match[1] or match[4])
        names = [text] if self._find(text) else parts_of(re.sub(r"\s*/\s*", ";", text))
        if len(names) > 1:
            entry.table.findings.explain("of the people or tools in a list one is needed; `+` asks for both")
        candidates = [
            asset for name in names for asset in self._find(name) or self._unlisted(name, entry, field)
        ]
        return [need | span for need in _need(candidates, count, entry, field)]

    def _find(self, name: str) -> list[Asset]:
        found = self._assets.resources.find(name) or self._holders.get(loosely(name))
        return found or [each for each in self._assets.machines.find(name) if each.is_listed]

    def _unlisted(self, name: str, entry: Entry, field: str) -> list[Asset]:
        if name.lower() in _ANYBODY and field == "person" and self._people:
            return self._people
        if tables := self._listed[field]:
            hint = self._assets.resources.names.hint(name) or self._assets.skills.hint(name)
            entry.fault(
                field, UnknownWord(f"{quoted(name)} is not in {tables[0].place or 'its table'}{hint}")
            )
            return []
        entry.table.findings.explain("a person or tool that no table lists is there once, and at all hours")
        return [self._assets.resource(name, entry)]

    def _by_skill(self, entry: Entry, machines: list[Asset], crew: int | None) -> list[Need]:
        cell = entry.name("skill")
        if cell.lower() in _NOBODY or crew == 0:
            return []
        if not self._assets.skills and not self._people:
            flag = f"--ignore-column {quoted(entry.table.columns['skill'].title)}"
            entry.fault(
                "skill",
                MissingSetting(f"no table says who has which skill; add one of people, or set {flag}"),
            )
            return []
        holders: list[Asset] | None = None
        for skill in [cell] if self._find(cell) else parts_of(cell):
            if found := self._find(skill):
                holders = found if holders is None else [each for each in holders if each in found]
            elif not any(loosely(skill) in each.skills for each in machines):
                entry.fault(
                    "skill",
                    UnknownWord(f"nobody has the skill {quoted(skill)}{self._assets.skills.hint(skill)}"),
                )
        if holders == []:
            entry.fault("skill", f"nobody has all of the skills {quoted(cell)}")
        return _need(holders or [], crew, entry, "skill")

    def _by_machine(self, name: str, given: Given, machines: list[Asset]) -> list[Need]:
        """Where people's skills are the names of operations or of machines."""
        crew, entry = given.value("crew"), given.get("crew")
        each_has = [
            self._operators.get(each) or self._holders.get(loosely(each.name), []) for each in machines
        ]
        if not (able := self._holders.get(loosely(name), [])) and any(each_has):
            able = [each for each in each_has[0] if all(each in others for others in each_has)]
            source = next(filter(None, each_has))[0].entry
            names = some(each.name for each in machines)
            if not able:
                flag = f"--ignore-sheet {quoted(source.table.name)}"
                if source.table.kind == "machines":
                    flag = f"--ignore-column {quoted(source.table.columns['person'].title)}"
                cause = (
                    f"nobody runs all of {names}, and an operation needs the same "
                    "people on each of its machines"
                )
                source.table.fault(
                    0, None, f"{cause}; give it one machine or a skill of its own, or set {flag}"
                )
                return []
            if any(len(others) > len(able) for others in each_has):
                source.table.note(f"work that may go to {names} gets only those who can run them all")
        if able:
            able[0].entry.table.findings.explain("an operation needs one of those who know it or its machine")
        elif entry and not self._people:
            flag = f"--ignore-column {quoted(entry.table.columns['crew'].title)}"
            entry.fault(
                "crew", MissingSetting(f"no table says how many people there are; add one, or set {flag}")
            )
        elif entry:
            able = self._people
        return _need(able, crew, entry or able[0].entry, "crew") if able else []


def _need(candidates: list[Asset], count: Any, entry: Entry, field: str) -> list[Need]:
    if not candidates:
        return []
    for asset in candidates:
        asset.is_needed = True
    count, names = count or 1, list(dict.fromkeys(asset.name for asset in candidates))
    if not isinstance(count, int):
        entry.fault(field, f"needs {float(count):g} of {some(names)}, and only whole numbers can be planned")
        return []
    units = [asset.given.value("capacity") or 1 for asset in dict.fromkeys(candidates)]
    has_shifts = any("capacity" in row for asset in candidates for row in asset.rows)
    if count == 1 or "unlimited" in units or min(units) >= count or (has_shifts and len(names) == 1):
        return [{"any": names, "count": count}]
    if sum(units) < count:
        entry.fault(field, f"needs {count} of {some(names)}, and there are only {sum(units)}")
        return []
    return [{"any": names}] * count  # each takes another person
