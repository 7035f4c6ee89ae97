"""From the floor to the arrays of a planning problem, and from a plan back onto the floor."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from nowait.contract.limits import DAY
from nowait.planning.problem import MACHINE, NO_FAMILY, NONE, OPENING, Plan, Problem, Shop, make_problem
from nowait.workshop.dispatch import is_behind
from nowait.workshop.floor import Floor, last_stints
from nowait.workshop.machines import Machine, Stint
from nowait.workshop.orders import OpenOperation, OpenOrder, Slot

FIRST_MARGIN = 28 * DAY  # how far shifts are listed past the known plan


@dataclass(frozen=True, slots=True, eq=False)
class Draft:
    """A problem, and which operation and machine each of its indices stands for."""

    problem: Problem
    operations: list[OpenOperation]
    machines: list[str]

    def slots(self, plan: Plan) -> Iterator[tuple[OpenOperation, Slot]]:
        machines = [self.machines[index] for index in self.problem.options["machine"][plan.option].tolist()]
        return zip(self.operations, map(Slot, machines, plan.start.tolist(), plan.end.tolist()), strict=True)

    def hint(self, slots: Mapping[OpenOperation, Slot] | None = None) -> Plan:
        """Where the operations are now, or where `slots` puts those that are free to move."""
        rows = []
        for operation, first in zip(
            self.operations, self.problem.operations["first_option"].tolist(), strict=True
        ):
            slot = slots.get(operation, operation.slot) if slots and not operation.held else operation.slot
            if slot is None or slot.machine not in operation.spec.machines:
                rows.append((NONE, 0, 0))
            else:
                position = 0 if operation.held else list(operation.spec.machines).index(slot.machine)
                rows.append((first + position, slot.start, slot.end))
        return Plan(*np.array(rows, np.int64).reshape(-1, 3).T.copy())


def apply_plan(draft: Draft, plan: Plan) -> None:
    for operation, slot in draft.slots(plan):
        if not (operation.held or operation.begun or operation.order.blocked):
            operation.slot = slot


def draft_problem(floor: Floor, earliest: int, margin: int = FIRST_MARGIN) -> Draft:
    """The problem of planning all free work from `earliest` on, around the work that is begun or held."""
    drafter = _Drafter(floor, earliest)
    for order in floor.orders.values():
        drafter.add(order)
    return drafter.finish(margin)


class _Drafter:
    def __init__(self, floor: Floor, earliest: int) -> None:
        self._floor, self._earliest, self._horizon = floor, earliest, earliest
        self._index = {name: index for index, name in enumerate(floor.machines)}
        self._families = {name: _Families(each) for name, each in floor.machines.items() if each.setups}
        self._behind: list[OpenOperation] = []
        self._operations: list[OpenOperation] = []
        self._order_rows: list[tuple[Any, ...]] = []
        self._operation_rows: list[tuple[Any, ...]] = []
        self._option_rows: list[tuple[int, int, int]] = []

    def add(self, order: OpenOrder) -> None:
        if order.blocked:
            self._behind += [operation for operation in order.operations.values() if operation.begun]
            return
        settled_end, free = 0, []
        for group in order.groups:
            if not group[-1].held:
                free += group
                continue
            for operation in group:
                settled_end = max(settled_end, operation.place.end)
                if is_behind(operation, self._earliest):
                    self._behind.append(operation)
                elif operation.place.start < operation.place.end:
                    self._add_pinned(operation)
        position = {operation: index for index, operation in enumerate(free, len(self._operations))}
        for operation in free:
            self._add_free(operation, position[operation.next] if operation.next else NONE)
        self._horizon = max(self._horizon, settled_end, order.release)
        self._order_rows.append((order.due, order.weight, settled_end))

    def _add_pinned(self, operation: OpenOperation) -> None:
        machine, start, _ = operation.place
        first = len(self._option_rows)
        self._add_options(operation, {machine: operation.spec.machines[machine]})
        row = start, len(self._order_rows), NONE, first, first + 1, first, False, operation.pausable, True
        self._operation_rows.append(row)

    def _add_free(self, operation: OpenOperation, fed: int) -> None:
        spec, first = operation.spec, len(self._option_rows)
        self._add_options(operation, spec.machines)
        release = max(self._earliest, operation.order.release)
        for feeder in operation.feeders:
            if feeder.held:
                release = max(release, feeder.place.end)
        if operation.slot:
            self._horizon = max(self._horizon, operation.slot.end)
        options = first, len(self._option_rows), first + list(spec.machines).index(operation.safe_machine)
        row = release, len(self._order_rows), fed, *options, spec.no_wait, operation.pausable, False
        self._operation_rows.append(row)

    def _add_options(self, operation: OpenOperation, durations: Mapping[str, int]) -> None:
        self._operations.append(operation)
        for name, duration in durations.items():
            family = self._families[name].number(operation.family) if name in self._families else NO_FAMILY
            self._option_rows.append((duration, self._index[name], family))

    def finish(self, margin: int) -> Draft:
        shop = self._shop(last_stints(self._floor, self._behind), self._horizon + margin)
        problem = make_problem(self._order_rows, self._operation_rows, self._option_rows, shop)
        return Draft(problem, self._operations, list(self._index))

    def _shop(self, last: Mapping[str, Stint], horizon: int) -> Shop:
        machines = []
        openings, tables = [np.zeros(0, OPENING)], [np.zeros(0, np.int64)]
        listed = cells = 0
        for name, machine in self._floor.machines.items():
            first_opening, first_setup, family, classes = listed, cells, NO_FAMILY, 0
            if not machine.calendar.always_open:
                openings.append(machine.openings(self._earliest, horizon))
                listed += len(openings[-1])
            if families := self._families.get(name):
                family, classes = families.number(last[name].family), families.classes
                tables.append(machine.setup_table)
                cells += classes**2
            ready = max(self._earliest, last[name].end)
            machines.append((ready, family, first_opening, listed, first_setup, classes))
        return Shop(
            np.array(machines, MACHINE), np.concatenate(openings, dtype=OPENING), np.concatenate(tables)
        )


class _Families:
    """Numbers the families of one machine: none, those that its setups name, and then any others."""

    def __init__(self, machine: Machine) -> None:
        self._numbers = dict(machine.families)
        self.classes = len(self._numbers) + 1

    def number(self, family: str | None) -> int:
        return self._numbers.setdefault(family or "", len(self._numbers))
