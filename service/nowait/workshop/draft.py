"""A planning problem beside the floor that it was drawn from: plans as slots, and slots as hints."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import compress, repeat

import numpy as np

from nowait.planning.hedging import exposed, hedged
from nowait.planning.kernels.paths import spread
from nowait.planning.pegging import Pegging, has_stock
from nowait.planning.problem import (
    NEVER,
    NONE,
    Integers,
    Mask,
    Plan,
    Problem,
    has_ovens,
    is_promised,
    needs_of,
    operation_of_options,
    picks_of,
)
from nowait.planning.repair import without_missed_handovers
from nowait.planning.subproblem import Subproblem
from nowait.workshop.floor import Floor
from nowait.workshop.loads import note_planned_loads
from nowait.workshop.orders import OpenOperation
from nowait.workshop.setups import adopt_setup, setups_as_hinted
from nowait.workshop.slots import Slot

Places = dict[OpenOperation, tuple[Slot, tuple[str, ...]]]  # each with its resources


@dataclass(frozen=True, slots=True, eq=False)
class Draft:
    """A problem, and which operation, machine and resource each of its indices stands for."""

    problem: Problem
    operations: list[OpenOperation]
    machines: list[str]
    resources: list[str]
    items: list[str] = field(default_factory=list)

    def hedged(self, floor: Floor, scatter: float | None) -> "Draft":
        """With a `scatter` of None, everything is taken to go as planned."""
        if scatter is None or not (scatter or floor.settings.feedback == "reported"):
            return self
        problem = exposed(self.problem, scatter)
        if not scatter:
            return replace(self, problem=problem)
        ends = np.array([each.slot.end if each.slot else 0 for each in self.operations], np.int64)
        moves_up = floor.settings.follows_reports
        return replace(self, problem=hedged(problem, ends, scatter, floor.now, moves_up=moves_up))

    def with_handovers_fixed(self) -> "Draft":
        """What begun work hands over to stands still, and so does what feeds that."""
        operations = self.problem.operations
        is_handed_to = (
            (operations["latest_start"] < NEVER) & ~operations["pinned"] & is_promised(self.problem)
        )
        still = spread(self.problem, is_handed_to, False) & is_promised(self.problem)
        if still.any() and (has_stock(self.problem) or has_ovens(self.problem)):
            still = is_promised(self.problem)  # it may rely on any of that, for its stock or its load
        rest = Subproblem(self.problem, self.hint(), free=~still, still=still)
        problem = without_missed_handovers(rest.problem, rest.hint())
        return replace(
            self, problem=problem, operations=[self.operations[index] for index in rest.kept.tolist()]
        )

    def pegged(self, hint: Plan | None = None) -> "Draft":
        """With the stock shared out as the plan has it. Raises `NoStock`."""
        if not has_stock(self.problem):
            return self
        pegging = Pegging(self.problem, hint or self.hint())
        return replace(
            self, problem=pegging.problem, operations=[self.operations[at] for at in pegging.kept.tolist()]
        )

    def adopt(self, floor: Floor, plan: Plan, *, promises_too: bool = False) -> None:
        """Put a search's plan onto the floor, as far as events since have left it possible."""
        crews = dict(self.crews(plan))
        for index, (operation, slot) in enumerate(self.slots(plan)):
            if operation.begun or operation.order.blocked or slot.machine not in operation.options:
                continue
            if promises_too and operation.slot and operation.slot.machine != slot.machine:
                operation.setup = 0
            if promises_too or not operation.held:
                operation.slot = slot
                if operation in crews:
                    operation.claim(crews[operation])
                if len(plan.setups):
                    adopt_setup(floor, operation, plan.setups[index], self.resources)
        note_planned_loads(floor)

    def machines_of(self, options: Integers) -> list[str]:
        return [self.machines[index] for index in self.problem.options["machine"][options].tolist()]

    def slots(self, plan: Plan) -> Iterator[tuple[OpenOperation, Slot]]:
        fields = zip(self.machines_of(plan.option), plan.start.tolist(), plan.end.tolist(), strict=True)
        slots = map(tuple.__new__, repeat(Slot), fields)  # in half the time of `Slot(...)`
        return zip(self.operations, slots, strict=True)

    def crews(
        self, plan: Plan, unless: Plan | None = None
    ) -> Iterator[tuple[OpenOperation, tuple[str, ...]]]:
        """The operations that have needs, each with the resources that the plan gives it, `unless` that other
        plan gives it the same."""
        needs, owner = needs_of(self.problem)
        changed = np.unique(owner if unless is None else owner[plan.picks[needs] != unless.picks[needs]])
        resources = self.problem.plant.candidates[plan.picks].tolist()
        for index, (first, end) in zip(
            changed.tolist(),
            self.problem.operations[["first_need", "end_need"]][changed].tolist(),
            strict=True,
        ):
            yield self.operations[index], tuple([self.resources[each] for each in resources[first:end]])

    def places(self, plan: Plan, wanted: Mask | None = None) -> Places:
        """Where a plan has the `wanted` operations, or else all that are not held."""
        crews, slots = dict(self.crews(plan)), self.slots(plan)
        chosen = (
            compress(slots, wanted.tolist())
            if wanted is not None
            else (each for each in slots if not each[0].held)
        )
        return {operation: (slot, crews.get(operation, ())) for operation, slot in chosen}

    def hint(self, elsewhere: Places | None = None) -> Plan:
        """Where the operations are now, unless they are listed `elsewhere`."""
        places = [each.slot or _NOWHERE for each in self.operations]
        if elsewhere:
            places = [
                elsewhere.get(each, (slot,))[0] for each, slot in zip(self.operations, places, strict=True)
            ]
        number = {name: index for index, name in enumerate(self.machines)}
        machine = np.array([number.get(place[0], NONE) for place in places], np.int64)
        owner = operation_of_options(self.problem)
        option, chosen = (
            np.full(len(places), NONE),
            np.flatnonzero(self.problem.options["machine"] == machine[owner]),
        )
        option[owner[chosen]] = chosen
        start, end = (np.array([place[n] for place in places], np.int64) for n in (1, 2))
        setups = setups_as_hinted(self.problem, self.operations, self.resources)
        return Plan(option, start, end, self._picks(elsewhere or {}), setups)

    def _picks(self, elsewhere: Places) -> Integers:
        if not len((plant := self.problem.plant).needs):
            return np.zeros(0, np.int64)
        number, wanted = (
            {name: index for index, name in enumerate(self.resources)},
            np.full(len(plant.needs), NONE),
        )
        for each, first in zip(self.operations, self.problem.operations["first_need"].tolist(), strict=True):
            if each.needs and (each.slot or each in elsewhere):
                names = elsewhere[each][1] if each in elsewhere else [claim.resource for claim in each.claims]
                for position, name in enumerate(names[: len(each.needs)], first):
                    wanted[position] = number.get(name, NONE)
        return picks_of(plant, wanted)


_NOWHERE = Slot("", 0, 0)
