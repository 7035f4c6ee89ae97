"""From a task to an operation as an event has it, with the reports and pins that go with it."""

from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from nowait.contract.refusal import quoted
from nowait.sheets import limits
from nowait.sheets.findings import MissingSetting, some
from nowait.sheets.plant.assets import Assets
from nowait.sheets.plant.given import Given
from nowait.sheets.plant.names import Names
from nowait.sheets.plant.needs import Need, Needs
from nowait.sheets.plant.progress import least_wait
from nowait.sheets.plant.register import Asset
from nowait.sheets.plant.routings import Routings
from nowait.sheets.plant.steps import Step
from nowait.sheets.plant.stock import as_number
from nowait.sheets.plant.tasks import Task
from nowait.sheets.plant.timing import Option, Seconds, Times, options_of, times_on
from nowait.sheets.settings import EmptyTime
from nowait.sheets.tables.kinds import NEED_FIELDS, PLACES, WAITS
from nowait.sheets.tables.table import Entry
from nowait.sheets.values.durations import whole_seconds

Fields = dict[str, Any]
_OF_THE_HANDOVER = ("no wait", *WAITS)
_OF_THE_LOT_TOO = ("family", "pausable", "job", "piece size", *NEED_FIELDS)


@dataclass(slots=True)
class Counts:
    """As an order's event has them. Its operations' times and amounts are for one of so many pieces."""

    quantity: int = 1
    lot: int | None = None
    is_known: bool = False  # else its items differ in quantity, or that is no whole number
    are_exact: bool = True  # its operations hold for any other quantity too


@dataclass(slots=True)
class Operations:
    assets: Assets
    needs: Needs
    routings: Routings
    now: int | None
    family_is_product: bool
    has_shifts: bool
    empty_time: EmptyTime | None
    families: dict[Asset, dict[str, Entry]] = field(default_factory=dict)  # that come to each machine
    _busy: set[Asset] = field(default_factory=set)
    _needs: dict[tuple[object, ...], list[Need]] = field(default_factory=dict)
    _size: int = 0

    def fields(
        self, task: Task, counts: Counts, *, is_fed: bool, is_alone: bool
    ) -> tuple[Fields, list[tuple[Entry, Fields]]]:
        """`is_fed`: something must still come before it. `is_alone`: its lot has no other task."""
        facts = self.routings.facts_of(task.product)
        given = self._given(task, facts)
        further = [row for row in (task.lot.listed if is_alone else None, facts) if row]
        times = self._times(task, further)
        is_begun = task.state in ("running", "paused")
        reports = self._reports(task, times, is_fed, counts) if is_begun else []
        fields: Fields = {"id": task.id, **self._durations(task, times, counts, is_whole=bool(reports))}
        fields |= _amounts(task, given, times, counts.quantity, takes_stock=not is_begun)
        counts.are_exact &= not any(each.is_by_cycles for each in times.values())
        if label := given.value("job") or task.label:
            fields["job"] = label
        if family := given.value("family") or (self.family_is_product and task.product):
            fields["family"] = family
            for machine in times:
                self.families.setdefault(machine, {}).setdefault(
                    family, given.get("family") or task.lot.entry
                )
        if given.value("pausable") is False:
            fields["pausable"] = False
        if needs := self._needs_of(task.step, given, list(times)):
            fields["needs"] = needs
        if task.after:
            fields["after"] = task.after
        if task.release is not None:
            fields["release"] = task.release
        self._count(task, len(times) + sum(len(need["any"]) for need in needs))
        return fields | _handover(task), reports + ([] if reports else _pin(task, times, is_fed, counts))

    def _given(self, task: Task, facts: Entry | None) -> Given:
        further = [row for row in (None if task.is_component else task.lot.listed, facts) if row]
        more = {name: row for row in reversed(further) for name in _OF_THE_LOT_TOO if name in row.values}
        return Given(more | task.given) if more else task.given

    def _times(self, task: Task, further: list[Entry]) -> dict[Asset, Times]:
        found: dict[Asset, Times] = {}
        rows: dict[Asset, Entry] = {}
        for option in self._options(task, further):
            row = option.rows[0]
            for machine in option.machines:
                machine.works = True
                times = times_on(
                    machine, (*option.rows, *further), task.pieces, task.lot.entry, self.empty_time
                )
                if machine in found and times and (earlier := rows[machine]) is not row:
                    again = (
                        f"{quoted(task.step.name)} on {quoted(machine.name)} is already "
                        f"in {earlier.place_for(row)}"
                    )
                    if times == found[machine]:
                        row.note(f"{again}, and is counted once")
                    else:
                        name = next(
                            filter(row.table.has, ("duration", "time per piece", "rate", "operation")), None
                        )
                        row.fault(name, f"{again} with another time; a second step needs its own name")
                elif times:
                    found[machine], rows[machine] = times, row
        return found

    def _options(self, task: Task, further: list[Entry]) -> list[Option]:
        options, listed = options_of(task.step, self.assets, self.needs), task.lot.listed
        if not options:
            entry = task.step.entry
            if entry.table.has(*PLACES):
                entry.fault(next(filter(entry.table.has, PLACES)), "has no value")
            elif self.routings.assignments.has_machines:
                entry.fault("operation", f"no table gives {quoted(task.step.name)} a machine")
            else:
                entry.table.lacks("machine", ", or add the routings with --with")
        if (
            listed
            and listed is not task.step.entry
            and any(name in listed for name in PLACES)
            and not task.is_component
        ):
            # An order that names its machine keeps to it, in the steps where that is one of the choices.
            chosen = self.assets.places_of(listed)
            kept = [Option([each for each in machines if each in chosen], rows) for machines, rows in options]
            if not any(each.machines for each in kept) and task.lot.listed in further:
                names = some(machine.name for each in options for machine in each.machines)
                listed.fault(
                    next(filter(listed.table.has, PLACES)), f"is none of its routing's machines, {names}"
                )
            options = [each for each in kept if each.machines] or options
        return options

    def _durations(self, task: Task, times: dict[Asset, Times], counts: Counts, *, is_whole: bool) -> Fields:
        """What is left of work that is partly done no longer goes by the piece, except over several lots."""
        is_left_whole = is_whole or (task.share_left == 1 and task.given.value("time left") is None)
        share = 1 if is_left_whole else task.share_left if counts.lot else 0
        machines, each = {}, {}
        try:
            for machine, (setup, run, by_the_piece, _) in times.items():
                whole = setup + run if is_left_whole else _rest(task, setup, run)
                growing = min(whole, float(by_the_piece * share)) * counts.is_known
                machines[machine.name] = min(whole_seconds(whole), whole_seconds(whole - growing))
                each[machine.name] = as_number(growing / counts.quantity)
        except ValueError as error:
            task.step.entry.fault(None, f"for order {quoted(task.lot.order)}, {error}")
            return {"machines": {"?": 0}}
        alike = set(each.values())
        by_piece = {"each": alike.pop() if len(alike) == 1 else each} if any(alike) else {}
        return {"machines": machines or {"?": 0}} | by_piece

    def _reports(
        self, task: Task, times: dict[Asset, Times], is_fed: bool, counts: Counts
    ) -> list[tuple[Entry, Fields]]:
        """Begun work keeps its machine, if the sheet says which, and if that contradicts nothing."""
        entry = task.given.get("status") or task.given.get("actual start") or task.lot.entry
        machine = next(iter(times), None)
        is_taken = task.state == "running" and machine in self._busy
        if counts.lot:
            entry.note("begun, but nothing says in which of its lots, so its rest is planned as new work")
            return []
        if machine is None or len(times) > 1 or is_fed or is_taken:
            entry.note(
                "begun, but on no one free machine or before its turn, so its rest is planned as new work"
            )
            return []
        if task.state == "running" and not (machine.is_shared or machine.is_oven):
            self._busy.add(machine)
        setup, run = times[machine][:2]
        began, remaining = task.given.value("actual start"), min(_rest(task, setup, run), 10**8)
        is_measured = task.share_left != 1 or task.given.value("time left") is not None
        if (
            not is_measured
            and began
            and self.now
            and not self.has_shifts
            and task.state == "running"
            and 0 < self.now - began < remaining
        ):
            remaining, is_measured = remaining - (self.now - began), True
        if not is_measured:
            entry.note("begun, and nothing says how much is left, so all of it is")
        reports: list[Fields] = [{"type": "operation.started", "machine": machine.name}]
        if is_measured:
            reports.append({"type": "operation.progressed", "remaining": remaining})
        if task.state == "paused":
            reports.append({"type": "operation.paused"})
        return [(entry, report | {"operation": task.id}) for report in reports]

    def _needs_of(self, step: Step, given: Given, machines: list[Asset]) -> list[Need]:
        sources = [given[name] for name in NEED_FIELDS if name in given]
        if not (sources or step.also_needs or self.needs.follow_from_skills):
            return []
        key = (step, *sources, *machines)
        if key not in self._needs:
            self._needs[key] = self.needs.of_step(step.name, given, machines, step.also_needs)
        return self._needs[key]

    def _count(self, task: Task, alternatives: int) -> None:
        self._size += alternatives
        if self._size > limits.ALTERNATIVES:
            cause = (
                f"the operations have more than the limit of {limits.ALTERNATIVES:,} "
                "machines and people to choose from"
            )
            task.lot.entry.fault(None, cause)
            task.lot.entry.table.findings.raise_faults()


def _rest(task: Task, setup: Seconds, run: Seconds) -> int:
    """Once some pieces are made, the setup is over."""
    if task.given and (left := task.given.value("time left")) and task.state != "failed" and left.seconds:
        return whole_seconds(left.seconds)
    if task.share_left == 1:
        return whole_seconds(setup + run)
    is_set_up = task.state == "running" or (
        task.state == "open" and not task.step.entry.table.has("status") and "quantity done" in task.given
    )
    return whole_seconds(run * task.share_left + (0 if is_set_up else setup))


def _amounts(
    task: Task, given: Given, times: dict[Asset, Times], quantity: int, *, takes_stock: bool
) -> Fields:
    """For each of the order's pieces. Begun work has taken its stock before the count."""
    share, fields = Fraction(task.share_left) / quantity, Fields()
    if task.uses and takes_stock:
        fields["uses"] = {item: as_number(amount * share) for item, amount in task.uses.items()}
    if any(machine.is_oven for machine in times):
        fields["size"] = as_number((given.value("piece size") or 1) * (task.pieces or 1) * share)
    return fields


def _handover(task: Task) -> Fields:
    names = [each.id for each in task.feeds]
    fields: Fields = {"next": names[0] if len(names) == 1 else names} if names else {}
    if (given := task.given).keys().isdisjoint(_OF_THE_HANDOVER) or task.is_cut_off:
        return fields
    if given.value("no wait") and not names:
        if given.value("next") is None and "next" not in given:
            cause = (
                f"{quoted(task.step.name)} has no `next` to join; mark the operation "
                "before the join, not the one after it"
            )
            given["no wait"].fault("no wait", cause)
        return fields
    most, share, pieces = (given.value(name) for name in ("max wait", "transfer", "transfer quantity"))
    if pieces and task.quantity is None:
        given["transfer quantity"].fault("transfer quantity", MissingSetting("needs the order's quantity"))
    elif pieces and task.quantity:
        share = min(1, Fraction(pieces) / task.quantity)
    waits: Fields = {
        "no_wait": given.value("no wait"),
        "min_wait": least_wait(task),
        "transfer": share != 1 and share and float(share),
    }
    waits = {name: value for name, value in waits.items() if value} | (
        {"max_wait": whole_seconds(most.seconds)} if most else {}
    )
    if waits.get("min_wait") and not names:
        task.step.entry.note("a wait after the last operation is not planned")
    return fields | waits if names else fields


def _pin(task: Task, times: dict[Asset, Times], is_fed: bool, counts: Counts) -> list[tuple[Entry, Fields]]:
    """An order's pinned start is that of its first operation, and its pinned machine holds where it can.

    Of several lots, the first is pinned.
    """
    pin: Fields = {}
    entry, listed = task.step.entry, None if task.is_component else task.lot.listed
    if source := task.given.get("pinned start") or (
        listed if listed and "pinned start" in listed and not is_fed else None
    ):
        entry, pin["start"] = source, source.get("pinned start")
    if source := task.given.get("pinned machine") or (
        listed if listed and "pinned machine" in listed else None
    ):
        names, name = Names(each.name for each in times), source.name("pinned machine")
        if machine := names.find(name):
            entry, pin["machine"] = source, machine
        elif "pinned machine" in task.given and times:
            source.fault(
                "pinned machine", f"{quoted(name)} is not one of the operation's machines{names.hint(name)}"
            )
    name = f"{task.id}#1" if counts.lot else task.id
    return [(entry, {"type": "operation.pinned", "operation": name} | pin)] if any(pin.values()) else []
