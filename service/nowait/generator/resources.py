"""A made-up plant's people and tools, and the operations that need them.

Every shift has every skill. In a no-wait group each need has a witness of its own, and people are needed
only within the length of one shift from the group's end. So the last shift of a day can always do it.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from nowait.contract.events import CalendarDefined, Event, Operation, OrderPlaced, ResourceDefined, Shift
from nowait.contract.fields import DAYS
from nowait.contract.routing import Need
from nowait.generator.random_stream import RandomStream
from nowait.generator.recipe import HOUR, SETTERS, START, Recipe
from nowait.generator.ties import no_wait_groups

_SHIFTS = {
    "early": Shift.model_validate({"days": DAYS[:5], "from": "06:00", "to": "14:00"}),
    "late": Shift.model_validate({"days": DAYS[:5], "from": "14:00", "to": "22:00"}),
    "night": Shift.model_validate({"days": DAYS[:5], "from": "22:00", "to": "06:00"}),
}
_TOOL_LOAD = 0.6  # how busy a tool is, as a share of how busy a machine is


@dataclass(frozen=True, slots=True)
class Resource:
    name: str
    capacity: int = 1
    shift: str | None = None
    skills: frozenset[int] = frozenset()  # a tool has none

    @property
    def shifts(self) -> tuple[Shift, ...]:
        return () if self.shift is None else (_SHIFTS[self.shift],)


def last_shift(recipe: Recipe) -> str | None:
    return [*_SHIFTS][recipe.shifts - 1] if recipe.shifts else None


def make_resources(recipe: Recipe, rng: RandomStream) -> list[Resource]:
    """People are dealt over the shifts. Each has one main skill, and up to three more."""
    shifts: Sequence[str | None] = [*_SHIFTS][: recipe.shifts] if recipe.shifts else [None]
    skills = recipe.people // len(shifts)
    people = []
    for number in range(recipe.people):
        rank, turn = divmod(number, len(shifts))
        known = {rank % skills, *rng.sample(skills, min(skills, rng.whole(1, 3)))}
        people.append(Resource(f"Operator {number + 1}", shift=shifts[turn], skills=frozenset(known)))
    return people + [Resource(f"Tool {number + 1}", 1 + number % 2) for number in range(recipe.tools)]


def resource_definitions(recipe: Recipe, resources: list[Resource]) -> list[Event]:
    worked = {resource.shift for resource in resources}
    return [
        *(
            CalendarDefined(time=START, calendar=name, timezone=recipe.timezone, shifts=(shift,))
            for name, shift in _SHIFTS.items()
            if name in worked
        ),
        *(
            ResourceDefined(time=START, resource=each.name, capacity=each.capacity, calendar=each.shift)
            for each in resources
        ),
        *[ResourceDefined(time=START, resource=SETTERS, capacity=recipe.setters or 1)] * bool(recipe.setters),
    ]


class Staffing:
    """Gives operations their needs. An operation takes the skill of its witness machine."""

    def __init__(self, recipe: Recipe, machines: list[str], resources: list[Resource], seed: int) -> None:
        self._recipe = recipe
        self._people_rng, self._tool_rng = RandomStream(seed, "people"), RandomStream(seed, "tools")
        people, self._tools = resources[: recipe.people], resources[recipe.people :]
        skilled: dict[int, list[Resource]] = {}
        for person in people:
            for skill in person.skills:
                skilled.setdefault(skill, []).append(person)
        self._skilled = {name: skilled[n % len(skilled)] for n, name in enumerate(machines) if skilled}
        self._last_shift = last_shift(recipe)
        self._tooled = min(0.5, _TOOL_LOAD * sum(tool.capacity for tool in self._tools) / len(machines))

    def staff(self, order: OrderPlaced) -> OrderPlaced:
        groups = no_wait_groups(order.operations)
        witnesses: dict[str, set[str]] = {}
        operations = []
        for operation in order.operations:
            last, lead = groups.get(operation.id, (operation.id, 0))
            taken = witnesses.setdefault(last, set())
            needs = (self._person(operation, lead, taken), self._tool(taken))
            operations.append(operation.model_copy(update={"needs": tuple(filter(None, needs))}))
        return order.model_copy(update={"operations": tuple(operations)})

    def _person(self, operation: Operation, lead: int, taken: set[str]) -> Need | None:
        recipe, draw = self._recipe, self._people_rng.between(0, 1)
        if not recipe.people or draw >= recipe.attended + recipe.loading:
            return None
        skilled = self._skilled[next(iter(operation.machines))]
        free = [each.name for each in skilled if each.shift == self._last_shift and each.name not in taken]
        if not free or (recipe.shifts and lead * (1 + recipe.noise) > 8 * HOUR):
            return None
        taken.add(free[0])
        loading = min(300 * self._people_rng.whole(2, 6), *operation.machines.values())
        names = [person.name for person in skilled]
        if draw < recipe.attended:
            return Need(any=tuple(names), handover=draw < recipe.attended * recipe.handover)
        return Need.model_validate({"any": names, "for": loading})

    def _tool(self, taken: set[str]) -> Need | None:
        if not self._tool_rng.chance(self._tooled):
            return None
        tool = self._tool_rng.pick(self._tools)
        if tool.name in taken:
            return None
        taken.add(tool.name)
        return Need(any=(tool.name,))
