"""The machines as a planning problem has them: when each is free, its openings and its setups."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from nowait.planning.problem import MACHINE, NO_FAMILY, OPENING, Shop, Table, make_table
from nowait.workshop.floor import Floor
from nowait.workshop.machines import NO_STINT, Machine, Stint
from nowait.workshop.orders import OpenOperation
from nowait.workshop.work_calendar import setup_calendar


class ShopTables:
    def __init__(
        self, machines: Mapping[str, Machine], earliest: int, horizon: int, last: Mapping[str, Stint]
    ) -> None:
        """`last` is each machine's work before the problem's."""
        self.machines, self._earliest, self._horizon, self._last = machines, earliest, horizon, last
        self.numbers = {name: number for number, name in enumerate(machines)}
        self._families = {name: dict(each.families) for name, each in machines.items() if each.setups}
        self.have_setups = bool(self._families)
        self.shared = {name for name, each in machines.items() if each.shared}
        ready = [
            max(earliest, 0 if name in self.shared else last.get(name, NO_STINT).end) for name in machines
        ]
        self._rows = make_table(MACHINE, len(machines), ready=ready)
        self._rows["shared"][[self.numbers[name] for name in self.shared]] = True
        self._rows["batch"] = [each.batch for each in machines.values()]

    def family(self, machine: str, family: str | None) -> int:
        """A machine numbers none, then the families that its setups name, and then any others."""
        if (numbers := self._families.get(machine)) is None:
            return NO_FAMILY
        return numbers.setdefault(family or "", len(numbers))

    def credit_setups_under_way(self, floor: Floor, operations: Iterable[OpenOperation]) -> None:
        """No setup is planned in the past, but what the floor has done of one counts."""
        for operation in operations:
            name, row = operation.place.machine, self._rows[self.numbers[operation.place.machine]]
            machine, last = self.machines[name], self._last[name]
            calendar, needed = setup_calendar(floor, operation), machine.setup(last.family, operation.family)
            done = calendar.open_seconds(max(operation.setup_start, last.end), self._earliest)
            if operation.setters and operation.setup_start >= last.end and operation.setup < needed:
                done += needed - operation.setup  # it shows only the rest of its setup
            if done and needed and not row["setup_done"]:
                row["setup_done"], row["next_family"] = min(done, needed), self.family(name, operation.family)

    def shop(self) -> Shop:
        openings, setups = [np.zeros(0, OPENING)], [np.zeros(0, np.int64)]
        listed = cells = 0
        for number, (name, machine) in enumerate(self.machines.items()):
            if not machine.calendar.always_open:
                row = self._rows[number]
                openings.append(machine.openings(self._earliest, self._horizon))
                row["first_opening"], row["end_opening"] = listed, (listed := listed + len(openings[-1]))
            if machine.setups:
                row = self._rows[number]
                row["family"] = self.family(name, self._last.get(name, NO_STINT).family)
                row["first_setup"], row["setup_classes"] = cells, len(machine.families) + 1
                setups.append(machine.setup_table)
                cells += len(machine.setup_table)
        return Shop(self._rows, np.concatenate(openings, dtype=OPENING), np.concatenate(setups))


def size_for_ovens(floor: Floor, listed: Sequence[OpenOperation], operations: Table) -> None:
    """Fills in sizes and families. The rest of begun work is taken to fit the oven that it is in."""
    families: dict[str | None, int] = {}
    for index, operation in enumerate(listed) if floor.ovens else ():
        if ovens := floor.ovens.intersection(operation.options):
            room = max(floor.machines[name].batch for name in ovens)
            operations["size"][index] = min(operation.size, room)
            operations["family"][index] = families.setdefault(operation.family, len(families))
