"""From a problem and a hint to the tables that the scheme works on, and from those to a plan."""

from collections.abc import Iterator

import numpy as np

from nowait.planning.budget import Budget
from nowait.planning.engine import NoRoom
from nowait.planning.kernels.paths import paths_to_root, shortest_durations
from nowait.planning.problem import (
    CAPACITY_STEP,
    EDGE,
    FREE,
    NEVER,
    NO_FAMILY,
    NONE,
    RESOURCE,
    Integers,
    Plan,
    Plant,
    Problem,
    Shop,
    Table,
    empty_plan,
    group_of_operations,
    is_fixed,
    make_problem,
    make_table,
    needs_of,
)
from nowait.planning.serial.kernels import choosing, decoding, timetable
from nowait.planning.serial.kernels.choosing import Board
from nowait.planning.serial.kernels.timetable import CHOOSE, KEEP_ALL, SPAN

DURATION_CHARGE = 1.0  # earliest finish alone wastes capacity on slow machines
_WORK_PER_UNIT = 1.8
_BEYOND = 4 * NEVER
_CALENDARS_REPEAT = 15 * 86_400


def slices(budget: Budget, least_work: int = 1) -> Iterator[tuple[float, int]]:
    """As `Budget.slices`, in the units that the scheme counts."""
    for progress, work in budget.slices(int(least_work * _WORK_PER_UNIT)):
        yield progress, max(1, int(work / _WORK_PER_UNIT))


class Scheme:
    """Fixed and pinned work is booked at once. Raises `NoRoom` for a pin that cannot hold."""

    def __init__(self, problem: Problem, hint: Plan) -> None:
        plant = problem.plant
        assert plant is not None and hint.picks is not None
        self.problem, self._picks = problem, hint.picks
        tasks = _tasks(problem, hint)
        holds, self._holds, self._needs = _holds(problem, plant, hint.picks, tasks)
        (lanes, slots), (profiles, levels) = _lanes(problem), _profiles(problem, plant)
        tally = make_table(timetable.TALLY, 1, booked_until=problem.shop.machines["ready"].max(initial=0))
        has_calendars = (
            len(problem.shop.openings)
            or (plant.steps["capacity"] != np.roll(plant.steps["capacity"], 1))[
                plant.steps["start"] > 0
            ].any()
        )
        self.board = Board(
            table=timetable.Timetable(problem.shop, lanes, slots, profiles, levels, holds, tally),
            tasks=tasks,
            links=_links(problem, plant, tasks),
            options=problem.options,
            candidates=_candidates(problem, plant),
            rules=make_table(
                choosing.RULES, 1, patience=_CALENDARS_REPEAT * bool(has_calendars), strict=True, stuck=NONE
            ),
            orders=problem.orders.copy(),
            completion=np.zeros(len(problem.orders), np.int64),
            base_lanes=lanes.copy(),
            base_slots=slots.copy(),
            base_profiles=profiles.copy(),
            base_levels=levels.copy(),
        )
        self.tasks, self.rules = tasks, self.board.rules
        self._anchor()

    def _anchor(self) -> None:
        board, operations = self.board, self.problem.operations
        if not self.tasks["anchored"].any():
            return
        pinned = np.flatnonzero(operations["pinned"] & ~is_fixed(self.problem))
        choices = (operations["end_option"] - operations["first_option"])[pinned]
        pinned = pinned[np.lexsort((choices, self.tasks["start"][pinned] != operations["handover"][pinned]))]
        decoding.anchor(board, np.flatnonzero(is_fixed(self.problem)), pinned)
        self.require_room()
        board.base_lanes[:], board.base_slots[:] = board.table.lanes, board.table.slots
        board.base_profiles[:], board.base_levels[:] = board.table.profiles, board.table.levels

    def members_of(self, groups: Integers) -> Integers:
        """The operations of these groups, in their order."""
        rows = self.problem.groups[groups]
        sizes = (rows["end"] - rows["first"]).astype(np.int64)
        members: Integers = np.arange(sizes.sum()) + np.repeat(rows["end"] - np.cumsum(sizes), sizes)
        return members

    def decode(self, sequence: Integers) -> Plan:
        """Raises `NoRoom`."""
        decoding.decode(self.board, sequence, 0, np.inf)
        self.require_room()
        return self.plan(self.tasks, self.board.table.holds)

    def plan(self, tasks: Table, holds: Table) -> Plan:
        picks = self._picks.copy()
        picks[self._needs] = holds["pick"][self._holds]
        return Plan(tasks["option"].astype(np.int64), tasks["start"].copy(), tasks["end"].copy(), picks)

    def require_room(self) -> None:
        if (stuck := int(self.rules["stuck"][0])) != NONE:
            raise NoRoom(stuck)


def _tasks(problem: Problem, hint: Plan) -> Table:
    operations, groups = problem.operations, problem.groups[group_of_operations(problem)]
    same = (
        "release",
        "handover",
        "safe_start",
        "first_option",
        "end_option",
        "safe_option",
        "order",
        "pausable",
        "overrun",
    )
    return make_table(
        timetable.TASK,
        len(operations),
        **{name: operations[name] for name in same},
        start=hint.start,
        end=hint.end,
        not_before=operations["release"],
        tail=paths_to_root(problem, shortest_durations(problem))[0],
        hinted=hint.option,
        first_member=groups["first"],
        end_member=groups["end"],
        behind=NONE,
        keep=np.where(hint.option == NONE, CHOOSE, KEEP_ALL),
        anchored=is_fixed(problem) | operations["pinned"],
    )


def _holds(problem: Problem, plant: Plant, picks: Integers, tasks: Table) -> tuple[Table, Integers, Integers]:
    """Also gives the holds that stand for needs, and those needs."""
    operations, machines, (needs, owner) = problem.operations, problem.shop.machines, needs_of(problem)
    on_a_pool = (machines["shared"] & (machines["pool"] != NONE))[problem.options["machine"]]
    tasks["pooled"] = np.logical_or.reduceat(on_a_pool, operations["first_option"])
    counts = operations["end_need"] - operations["first_need"] + tasks["pooled"]
    tasks["end_hold"] = np.cumsum(counts)
    tasks["first_hold"], tasks["twins"] = (
        tasks["end_hold"] - counts,
        _may_meet(plant, needs, owner, len(tasks)),
    )
    holds = make_table(
        timetable.HOLD, max(1, counts.sum()), seconds=NEVER, count=1, resource=NONE, hinted=NONE
    )
    listed, rows = np.arange(len(needs)) + np.cumsum(tasks["pooled"])[owner], plant.needs[needs]
    for name in ("seconds", "count", "first_candidate", "end_candidate"):
        holds[name][listed] = rows[name]
    is_sound = (rows["first_candidate"] <= picks[needs]) & (picks[needs] < rows["end_candidate"])
    holds["safe"][listed], holds["hinted"][listed] = (
        rows["safe_candidate"],
        np.where(is_sound, picks[needs], NONE),
    )
    return holds, listed, needs


def _each_candidate(plant: Plant, needs: Integers) -> tuple[Integers, Integers]:
    """The candidates of these needs, and for each its position among the needs."""
    first, end = plant.needs["first_candidate"][needs], plant.needs["end_candidate"][needs]
    position = np.repeat(np.arange(len(needs)), end - first)
    return np.arange(len(position)) + (end - np.cumsum(end - first))[position], position


def _may_meet(plant: Plant, needs: Integers, owner: Integers, count: int) -> Table:
    candidates, position = _each_candidate(plant, needs)
    pairs = np.sort(owner[position] * len(plant.resources) + plant.candidates[candidates])
    meets = np.zeros(count, np.bool_)
    meets[pairs[1:][np.diff(pairs) == 0] // max(1, len(plant.resources))] = True
    return meets


def _candidates(problem: Problem, plant: Plant) -> Table:
    """Of those that are free, the one that other work wants least is taken."""
    needs, owner = needs_of(problem)
    listed, position = _each_candidate(plant, needs)
    rows, resource = plant.needs[needs], plant.candidates[listed]
    load = np.minimum(rows["seconds"], shortest_durations(problem)[owner]) * rows["count"]
    wanted = np.bincount(resource, (load / (rows["end_candidate"] - rows["first_candidate"]))[position])
    table = make_table(choosing.CANDIDATE, len(plant.candidates), resource=plant.candidates)
    table["preferred"][listed] = listed[np.lexsort((wanted[resource], position))]
    return table


def _links(problem: Problem, plant: Plant, tasks: Table) -> Table:
    edges, lots = problem.edges, plant.lots
    links = make_table(choosing.LINK, len(edges) + len(lots), most=NEVER, feeder=NONE)
    for name in ("least", "most", "share", "feeder"):
        links[name][: len(edges)] = edges[name]
    links["end"][len(edges) :], links["share"][len(edges) :] = lots["end"], lots["share"]
    fed = np.append(edges["fed"], lots["fed"])
    by_fed = np.argsort(fed, kind="stable")
    bounds = np.searchsorted(fed[by_fed], np.arange(len(tasks) + 1))
    tasks["first_link"], tasks["end_link"] = bounds[:-1], bounds[1:]
    tasks["overlaps"][fed[links["share"] > 0]] = True
    return links[by_fed]


def _lanes(problem: Problem) -> tuple[Table, Table]:
    machines = problem.shop.machines
    room = np.bincount(problem.options["machine"], minlength=len(machines)) * ~machines["shared"] + 2
    first = np.cumsum(room) - room
    slots = make_table(timetable.SLOT, room.sum(), start=_BEYOND, end=_BEYOND, family=NO_FAMILY)
    slots["start"][first], slots["end"][first], slots["family"][first] = (
        -NEVER,
        machines["ready"],
        machines["family"],
    )
    return make_table(SPAN, len(room), first=first, last=first + 1), slots


def _profiles(problem: Problem, plant: Plant) -> tuple[Table, Table]:
    resources, machines = plant.resources, problem.shop.machines[problem.options["machine"]]
    pools = machines["pool"][machines["shared"] & (machines["pool"] != NONE)]
    uses = np.bincount(np.append(plant.candidates, pools), minlength=len(resources))
    counts = resources["end_step"] - resources["first_step"]
    room = counts + 2 * uses + 2
    first = np.cumsum(room) - room
    levels = make_table(timetable.LEVEL, room.sum(), start=_BEYOND)
    listed = np.arange(len(plant.steps)) + np.repeat(first - resources["first_step"], counts)
    levels["start"][listed], levels["capacity"][listed] = plant.steps["start"], plant.steps["capacity"]
    levels["free"][listed] = plant.steps["capacity"] - plant.steps["used"]
    return make_table(SPAN, len(room), first=first, last=first + counts), levels


def mirrored(scheme: Scheme) -> Board:
    """Roughly the same problem with time running backwards: no calendars, ties, overlaps or anchors."""
    problem, plant = scheme.problem, scheme.problem.plant
    assert plant is not None
    machines, setups = problem.shop.machines.copy(), problem.shop.setups.copy()
    for first, size in machines[machines["setup_classes"] > 0][["first_setup", "setup_classes"]].tolist():
        setups[first : first + size**2] = setups[first : first + size**2].reshape(size, size).T.flatten()
    for name in ("ready", "setup_done", "family", "first_opening", "end_opening"):
        machines[name] = 0
    each, operations = np.arange(len(plant.resources)), problem.operations.copy()
    most = np.maximum.reduceat(plant.steps["capacity"], plant.resources["first_step"]) if len(each) else 0
    level = plant._replace(
        resources=make_table(RESOURCE, len(each), first_step=each, end_step=each + 1),
        steps=make_table(CAPACITY_STEP, len(each), capacity=most),
        lots=plant.lots[:0],
    )
    operations["release"], operations["handover"], operations["pinned"], operations["commitment"] = (
        0,
        NEVER,
        False,
        FREE,
    )
    alone = make_problem(
        problem.orders,
        operations,
        problem.options,
        problem.edges[:0],
        Shop(machines, problem.shop.openings[:0], setups),
        level,
    )
    board, edges = Scheme(alone, empty_plan(alone)).board, problem.edges
    backwards = make_table(
        EDGE, len(edges), least=edges["least"], most=NEVER, feeder=edges["fed"], fed=edges["feeder"]
    )
    board.tasks["keep"] = KEEP_ALL
    return board._replace(links=_links(alone._replace(edges=backwards), level, board.tasks))
