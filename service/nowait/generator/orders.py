"""A made-up plant's orders: trees of operations whose no-wait groups can always be met.

Each operation's first machine is its witness. An edge becomes no-wait only if its group still works
on the witnesses, whatever the durations turn out to be, and still fits in one opening.
"""

from dataclasses import dataclass

from nowait.contract import limits
from nowait.contract.events import Operation, OrderPlaced
from nowait.generator.jobbing import Routing, make_routings, time_orders
from nowait.generator.machines import family_names
from nowait.generator.random_stream import RandomStream
from nowait.generator.recipe import HOUR, START, Recipe

_STEP = 300  # durations, arrivals and due dates are multiples of five minutes
_LONGEST_BRANCH = {"tree": 4, "bushy": 2}
_ALLOWANCE = 1.5  # the time to the due date, in critical paths


@dataclass(slots=True)
class _Step:
    """An operation in the making. An order's steps are listed from its last one back."""

    feeds: int | None
    machines: dict[str, int]
    no_wait: bool = False

    @property
    def witness(self) -> str:
        return next(iter(self.machines))


def make_orders(recipe: Recipe, machines: list[str], seed: int) -> list[OrderPlaced]:
    rng = RandomStream(seed, "orders")
    if recipe.shape == "jobbing":
        routings = make_routings(recipe, machines, rng)
        trees, timings = (
            list(map(_chain, routings)),
            time_orders(recipe, routings, RandomStream(seed, "arrivals")),
        )
    else:
        trees = [_grow(recipe, size, machines, rng) for size in _sizes(recipe, rng)]
        timings = _timings(recipe, trees, RandomStream(seed, "arrivals"))
    _tie_edges(recipe, trees, RandomStream(seed, "no-wait"))
    family_rng = RandomStream(seed, "families")
    return [
        OrderPlaced(
            time=START if recipe.static else arrival,
            order=_name(recipe, number),
            due=due,
            release=arrival if recipe.static else None,
            operations=_operations(tree, family_names(recipe), family_rng),
        )
        for number, (tree, (arrival, due)) in enumerate(zip(trees, timings, strict=True))
    ]


def _name(recipe: Recipe, number: int) -> str:
    if recipe.names == "plant":
        return f"SO-{1041 + number}"
    return f"P{number + 1:0{max(2, len(str(recipe.orders)))}}"


def _sizes(recipe: Recipe, rng: RandomStream) -> list[int]:
    """Even shares, of which pairs of orders then trade up to a third."""
    share, rest = divmod(recipe.operations, recipe.orders)
    sizes = [share + (number < rest) for number in range(recipe.orders)]
    reach = max(0, min(share // 3, limits.OPERATIONS_PER_ORDER - share - 1))
    shuffled = rng.sample(recipe.orders, recipe.orders)
    for giver, taker in zip(shuffled[::2], shuffled[1::2], strict=False):
        traded = rng.whole(0, reach)
        sizes[giver] -= traded
        sizes[taker] += traded
    return sizes


def _chain(routing: Routing) -> list[_Step]:
    return [_Step(index - 1 if index else None, step) for index, step in enumerate(reversed(routing))]


def _grow(recipe: Recipe, size: int, machines: list[str], rng: RandomStream) -> list[_Step]:
    steps: list[_Step] = []
    while len(steps) < size:
        feeds = rng.whole(0, len(steps) - 1) if steps else None
        length = size if recipe.shape == "chain" else rng.whole(1, _LONGEST_BRANCH[recipe.shape])
        for _ in range(min(length, size - len(steps))):
            steps.append(_Step(feeds, _durations(recipe, machines, rng)))
            feeds = len(steps) - 1
    return steps


def _durations(recipe: Recipe, machines: list[str], rng: RandomStream) -> dict[str, int]:
    count = 1 + sum(rng.chance(0.5) for _ in range(min(recipe.flexibility, len(machines)) - 1))
    typical = 60 * rng.between(*recipe.minutes)
    return {
        machines[index]: max(_STEP, _rounded(typical * rng.between(0.8, 1.3)))
        for index in rng.sample(len(machines), count)
    }


def _rounded(seconds: float) -> int:
    return _STEP * round(seconds / _STEP)


def _tie_edges(recipe: Recipe, trees: list[list[_Step]], rng: RandomStream) -> None:
    edges = [(tree, index) for tree in trees for index in range(1, len(tree))]
    wanted = round(recipe.no_wait * recipe.operations)
    tied_to: dict[int, list[_Step]] = {}
    for position in rng.sample(len(edges), len(edges)):
        if wanted == 0:
            return
        tree, index = edges[position]
        step = last = tree[index]
        assert step.feeds is not None
        siblings = tied_to.setdefault(id(tree[step.feeds]), [])
        siblings.append(step)
        step.no_wait = True
        while last.no_wait and last.feeds is not None:
            last = tree[last.feeds]
        if _group_works(recipe, last, tied_to):
            wanted -= 1
        else:
            step.no_wait = False
            siblings.pop()


def _group_works(recipe: Recipe, last: _Step, tied_to: dict[int, list[_Step]]) -> bool:
    """Members may share a witness only if one leads to the other, with no setup to fit between them."""
    opening = {0: limits.YEAR, 3: 5 * limits.DAY}.get(recipe.shifts, 8 * HOUR * recipe.shifts)
    used: dict[str, int] = {}  # by each witness, the member seen on it last
    path: list[int] = []
    waiting = [(last, 0, 0)]
    while waiting:
        step, depth, seconds = waiting.pop()
        del path[depth:]
        seconds += step.machines[step.witness]
        if seconds * (1 + recipe.noise) > opening:
            return False
        if step.witness in used and (recipe.families or used[step.witness] not in path):
            return False
        used[step.witness] = id(step)
        path.append(id(step))
        waiting += [(feeder, depth + 1, seconds) for feeder in tied_to.get(id(step), ())]
    return True


def _timings(recipe: Recipe, trees: list[list[_Step]], rng: RandomStream) -> list[tuple[int, int]]:
    """Each order's arrival and due date, by arrival."""
    if recipe.arrivals:
        offsets = [recipe.arrivals[n % len(recipe.arrivals)] * HOUR for n in range(len(trees))]
    else:
        offsets = sorted([0, *(rng.between(0, recipe.arrival_span) for _ in trees[1:])])
    working_share = recipe.shifts / 3 if recipe.shifts else 1
    timings = []
    for rank, number in enumerate(sorted(range(len(trees)), key=offsets.__getitem__)):
        if recipe.allowed:
            allowed = recipe.allowed[number % len(recipe.allowed)] * HOUR
        else:
            allowed = _critical_path(trees[rank]) * _ALLOWANCE * rng.between(0.8, 1.2) / working_share
        arrival = START + _rounded(offsets[number])
        timings.append((arrival, min(arrival + _rounded(allowed / recipe.tightness), limits.LATEST_TIME - 1)))
    return timings


def _critical_path(tree: list[_Step]) -> int:
    tails: list[int] = []
    for step in tree:
        tails.append(min(step.machines.values()) + (0 if step.feeds is None else tails[step.feeds]))
    return max(tails)


def _operations(tree: list[_Step], families: list[str], rng: RandomStream) -> tuple[Operation, ...]:
    """Feeders first. A part mostly keeps its family from one operation to the next."""
    chosen: list[str | None] = []
    for step in tree:
        fresh = rng.pick(families) if families else None
        chosen.append(fresh if step.feeds is None or rng.chance(0.3) else chosen[step.feeds])
    return tuple(
        Operation(
            id=f"op{len(tree) - index}",
            machines=step.machines,
            next=None if step.feeds is None else f"op{len(tree) - step.feeds}",
            no_wait=step.no_wait,
            family=chosen[index],
        ).model_copy(update={"machines": step.machines})  # unsorted, so that the witness stays first
        for index, step in reversed(list(enumerate(tree)))
    )
