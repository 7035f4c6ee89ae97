"""The machines, people and tools of a plant, with their groups and skills."""

from collections import Counter
from collections.abc import Sequence

from nowait.contract.refusal import quoted
from nowait.sheets.cells import folded
from nowait.sheets.findings import UnknownWord, some
from nowait.sheets.plant.names import Names, loosely, machines_in
from nowait.sheets.plant.register import Asset, Register
from nowait.sheets.settings import Settings
from nowait.sheets.tables.kinds import PLACES
from nowait.sheets.tables.table import Entry, Table, entries_of, of_kind
from nowait.sheets.values.lists import parts_of
from nowait.sheets.values.words import truth_of

_NO_MACHINES = frozenset(
    [
        "operator",
        "operators",
        "labor",
        "labour",
        "person",
        "persons",
        "people",
        "human",
        "employee",
        "employees",
        "worker",
        "workers",
        "staff",
        "crew",
        "personnel",
        "personal",
        "mitarbeiter",
        "tool",
        "tools",
        "tooling",
        "fixture",
        "fixtures",
        "mould",
        "moulds",
        "mold",
        "molds",
        "werkzeug",
    ]
)
_IN_SERVICE = frozenset(
    [
        "active",
        "available",
        "ok",
        "up",
        "running",
        "idle",
        "operational",
        "online",
        "working",
        "ready",
        "free",
        "busy",
        "inuse",
        "inservice",
        "present",
        "aktiv",
        "verfugbar",
        "betriebsbereit",
        "actif",
        "disponible",
        "activo",
        "activa",
        "attivo",
        "actief",
    ]
)
_PLAUSIBLE_CAPACITY = 6  # above it, a machine's `Capacity` is as likely its hours a day or its pieces an hour
_OWN_VALUES = ("capacity", "calendar", "timezone", "family", "efficiency", "rate", "load size", "setter")


class Assets:
    def __init__(self, tables: Sequence[Table], settings: Settings) -> None:
        self.machines, self.resources = Register(), Register()
        self.skills = Names()
        self._separators = settings.machine_separators
        self._by_cell: dict[tuple[str, bool], list[Asset]] = {}
        self._machine_tables = of_kind(tables, "machines")
        work = of_kind(tables, "operations", "orders", "routings", "assignments")
        cells = {cell for t in work for name in PLACES if t.has(name) for cell in t.cells(t.columns[name])}
        # A name is known to be a machine's if it stands alone, or in lists with different partners.
        parts = Counter(loosely(part) for cell in cells for part in set(cell.split(",")))
        self._named = {loosely(cell) for cell in cells} | {part for part, count in parts.items() if count > 1}
        for entry in entries_of(tables, "machines"):
            self._list_machines(entry)
        for table in of_kind(tables, "people", "tools"):
            self._list_resources(table)
        for table in self._machine_tables:
            _check_capacity(table)
        listed = sum(bool(self.machines.names.find(part)) for cell in cells for part in parts_of(cell)[:1])
        says_more = any(len(table.columns) > 1 for table in self._machine_tables)
        has_groups = any(table.has("machine") and table.has("work center") for table in self._machine_tables)
        self._list_is_whole = has_groups or (says_more and 2 * listed > len(cells))

    def _list_machines(self, entry: Entry) -> None:
        groups = parts_of(entry.name("work center"))
        names = self._split(entry.name("machine"), entry, "machine") if "machine" in entry else groups
        is_any_resource = "machine" not in entry or not folded(
            entry.table.columns["machine"].title
        ).startswith("ma")
        for name in names:
            asset = self.machines.add(self.machines.names.find(name) or name, entry, is_listed=True)
            self._describe(asset, entry, "machine")
            for group in groups if "machine" in entry else ():
                self.machines.join(asset, group)
            kinds = (*groups, entry.name("group"))
            asset.is_labour |= is_any_resource and any(folded(each) in _NO_MACHINES for each in kinds)
            for person in parts_of(entry.name("person")):
                self.resource(person, entry).skills.add(loosely(name))

    def _list_resources(self, table: Table) -> None:
        key, name = "person" if table.kind == "people" else "tool", ""
        for entry in table.entries:
            if not (name := entry.name(key) or name):
                entry.fault(key, "has no value")
                continue
            asset = self.resource(name, entry)
            asset.is_listed = True
            self._describe(asset, entry, key)
            for group in parts_of(entry.name("group")):
                self.resources.join(asset, group)
            # In a matrix of skills, a tick or a level stands under the name of each.
            for column in table.own:
                if (cell := entry.row.cell(column.index)) and (truth_of(cell) or cell in tuple("2345")):
                    self._learn(asset, column.title)
                    table.also_read.add(column.index)
            for machine in parts_of(entry.name("machine")):
                asset.skills.add(loosely(machine))
                if (
                    self._machine_tables
                    and not self.machines.find(machine)
                    and loosely(machine) not in self._named
                ):
                    entry.fault(
                        "machine", f"no machine is {quoted(machine)}{self.machines.names.hint(machine)}"
                    )

    def _describe(self, asset: Asset, entry: Entry, noun: str) -> None:
        asset.rows.append(entry)
        asset.given.take(entry, _OWN_VALUES, f"{noun} {quoted(asset.name)}")
        for skill in parts_of(entry.name("skill")):
            self._learn(asset, skill)
        if (status := entry.get("status")) and folded(status) not in _IN_SERVICE and not truth_of(status):
            flag = "--ignore-column " + quoted(f"{entry.table.name}!{entry.table.columns['status'].title}")
            entry.fault(
                "status",
                UnknownWord(
                    f"{quoted(status)} does not say for how long; list it among outages, and set {flag}"
                ),
            )

    def _learn(self, asset: Asset, skill: str) -> None:
        asset.skills.add(loosely(skill))
        self.skills.add(skill)

    def resource(self, name: str, entry: Entry) -> Asset:
        asset = self.resources.add(self.resources.names.find(name) or name, entry, is_listed=False)
        asset.is_labour = True
        return asset

    def _split(self, cell: str, entry: Entry, name: str) -> list[str]:
        def is_known(part: str) -> bool:
            return loosely(part) in self._named or bool(self.machines.names.find(part))

        if entry.table.kind == "machines" and self._separators is None and loosely(cell) in self._named:
            return [cell]
        try:
            return machines_in(cell, is_known, self._separators)
        except ValueError as error:
            entry.fault(name, UnknownWord(error))
            return [cell]

    def places_of(self, entry: Entry) -> list[Asset]:
        """The machines that a row of work names. Its own machine comes before its work center."""
        names = [
            name
            for name in PLACES
            if name in entry.values and (name != "work center" or "machine" not in entry)
        ]
        if len(names) == 1:
            return self._places(entry, names[0])
        return list(dict.fromkeys(asset for name in names for asset in self._places(entry, name)))

    def _places(self, entry: Entry, name: str) -> list[Asset]:
        cell, as_group = entry.name(name), name == "work center"
        if (found := self._by_cell.get((cell, as_group))) is None:
            whole = self._listed(cell, as_group)
            parts = [] if whole else self._split(cell, entry, name)
            found = whole or [
                each
                for part in parts
                for each in self._listed(part, as_group) or [self._unlisted(part, entry, name)]
            ]
            self._by_cell[cell, as_group] = found = list(dict.fromkeys(found))
        return found

    def _listed(self, name: str, as_group: bool) -> list[Asset]:
        found = [asset for asset in self.machines.find(name, as_group=as_group) if asset.is_listed]
        # Work that needs no machine may name the person who does it.
        return found or (
            [] if name.isdigit() else [each for each in self.resources.find(name) if each.is_listed]
        )

    def _unlisted(self, name: str, entry: Entry, field_name: str) -> Asset:
        if name not in self.machines.assets and self._machine_tables:
            listed = Names(
                each
                for each in self.machines.names
                if each not in self.machines.assets or self.machines.assets[each].is_listed
            )
            cause = f"{quoted(name)} is not in {self._machine_tables[0].place or 'the table of machines'}"
            if self._list_is_whole or listed.slip_for(name):
                entry.fault(field_name, cause + listed.hint(name))
            else:
                entry.note(f"{cause}, so it is a machine of its own{listed.hint(name)}")
        elif name not in self.machines.assets and field_name == "work center":
            entry.table.findings.explain("each work center is one machine, as no table lists their machines")
        return self.machines.add(name, entry, is_listed=False)

    def owners_of(self, entry: Entry) -> list[Asset]:
        """Those whom a row of shifts, outages or changeovers is about. Ask once all the work is known."""
        found = []
        for name in ("machine", "work center", "person", "tool"):
            if name not in entry or (name == "work center" and "machine" in entry):
                continue
            cell, is_labour = entry.name(name), name in ("person", "tool")
            if folded(cell) in ("*", "all", "alle", "tous", "todas", "tutte", "any", "allmachines"):
                found += (self.resources if is_labour else self.machines).all()
                continue
            registers = (self.resources, self.machines) if is_labour else (self.machines, self.resources)
            for part in [cell] if any(each.names.find(cell) for each in registers) else parts_of(cell):
                known = (each.find(part, as_group=name == "work center") for each in registers)
                found += next((each for each in known if each), []) or self._stranger(
                    part, entry, name, registers[0]
                )
        return list(dict.fromkeys(found))

    def _stranger(self, name: str, entry: Entry, field_name: str, register: Register) -> list[Asset]:
        """No work is planned for it, which may be so this week, or may be a slip."""
        cause = f"no {field_name} is {quoted(name)}"
        is_whole = (
            self._list_is_whole
            if register is self.machines
            else any(each.is_listed for each in register.all())
        )
        if is_whole or register.names.slip_for(name):
            entry.fault(field_name, cause + register.names.hint(name))
            return []
        entry.note(f"{cause} in the other tables{register.names.hint(name)}")
        return [
            self.resource(name, entry)
            if register is self.resources
            else register.add(name, entry, is_listed=False)
        ]

    def all(self) -> list[Asset]:
        return self.machines.all() + self.resources.all()


def _check_capacity(table: Table) -> None:
    column = table.columns.get("capacity")
    if column and column.is_weak and folded(column.title).startswith(("capa", "kapa", "max")):
        large = [
            each.text("capacity")
            for each in table.entries
            if isinstance(n := each.get("capacity"), int) and n > _PLAUSIBLE_CAPACITY
        ]
        if large:
            flags = (
                f"--column {quoted(f'capacity={column.title}')}",
                f"--ignore-column {quoted(column.title)}",
            )
            cause = (
                f"has {some(large, 3)}, which may be hours or pieces. If it is the "
                f"operations done at once, set {flags[0]}"
            )
            table.column_fault(column, f"{cause}; if not, {flags[1]}, and give the hours as shifts")
