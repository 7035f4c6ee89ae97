"""The machines as a planning problem has them: when each is free, its openings and its setups."""

from collections.abc import Iterable, Mapping

import numpy as np

from nowait.planning.problem import MACHINE, NO_FAMILY, OPENING, Shop, make_table
from nowait.workshop.machines import NO_STINT, Machine, Stint
from nowait.workshop.orders import OpenOperation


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

    def family(self, machine: str, family: str | None) -> int:
        """A machine numbers none, then the families that its setups name, and then any others."""
        if (numbers := self._families.get(machine)) is None:
            return NO_FAMILY
        return numbers.setdefault(family or "", len(numbers))

    def credit_setups_under_way(self, operations: Iterable[OpenOperation]) -> None:
        """No setup is planned in the past, but what the floor has done of one counts."""
        for operation in operations:
            name, row = operation.place.machine, self._rows[self.numbers[operation.place.machine]]
            machine, last = self.machines[name], self._last[name]
            done = machine.calendar.open_seconds(max(operation.setup_start, last.end), self._earliest)
            if done and not row["setup_done"] and (needed := machine.setup(last.family, operation.family)):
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
