"""From a problem and a hint to the tables that the kernels work on, and from those to a plan."""

import numpy as np

from nowait.planning.engine import NoRoom
from nowait.planning.kernels.paths import group_turns, paths_to_root, shortest_durations
from nowait.planning.kernels.shapes import MEMBER, SHAPES, list_shapes
from nowait.planning.kernels.subroutines import link_subroutines
from nowait.planning.loads import leaders_first, load_heads
from nowait.planning.problem import (
    NEVER,
    NO_FAMILY,
    NO_SETUPS,
    NONE,
    Integers,
    Plan,
    Problem,
    Table,
    expand_ranges,
    group_of_operations,
    has_ovens,
    has_setters,
    held_for,
    is_fixed,
    make_table,
    needs_of,
    setups_of,
)
from nowait.planning.timetable.kernels import decoding
from nowait.planning.timetable.kernels.bookings import (
    CHOOSE,
    CONTROL,
    HOLD,
    KEEP_ALL,
    LEVEL,
    LINK,
    LOAD,
    SLOT,
    SPAN,
    TASK,
    Bookings,
    DecoderState,
    Shapes,
)

DURATION_CHARGE = 1.0  # earliest finish alone wastes capacity on slow machines
_BEYOND = 4 * NEVER
_CALENDARS_REPEAT = 15 * 86_400
_NO_SHAPES = Shapes(*(np.zeros(0, kind) for kind in (SHAPES, MEMBER, MEMBER, np.int64, np.int64)))


class Timetable:
    """Fixed and pinned work is booked at once. Raises `NoRoom` for a pin that cannot hold.

    What the hint has keeps its machine and resources, until the caller changes the tasks' `keep`. Without
    `shapes` it is quicker to make, and can only retime.
    """

    def __init__(
        self, problem: Problem, hint: Plan, duration_charge: float = DURATION_CHARGE, *, shapes: bool = True
    ) -> None:
        self.problem, self.tasks = problem, _tasks(problem, hint)
        self.control = make_table(
            CONTROL,
            1,
            duration_charge=duration_charge,
            patience=_CALENDARS_REPEAT * has_calendars(problem),
            strict=True,
            stuck=NONE,
            booked_until=problem.shop.machines["ready"].max(initial=0),
        )
        self.holds, preferred = _holds(problem, hint.picks, self.tasks)
        setups = setups_of(problem, hint).copy()
        setups["seconds"], setups["booked"], setups["touched"] = 0, False, False
        self.control["setup_width"] = width = setups.shape[1]
        if width:
            self.holds = np.append(self.holds, make_table(HOLD, width, need=NONE)).astype(HOLD)
        loads = make_table(LOAD, len(self.tasks) * has_ovens(problem))
        bookings = Bookings(*_lanes(problem), *_profiles(problem), loads, setups.ravel())
        self.state = DecoderState(
            problem=problem,
            bookings=bookings,
            anchors=Bookings(*(np.zeros(len(table), table.dtype) for table in bookings)),
            shapes=_shapes(problem) if shapes else _NO_SHAPES,
            tasks=self.tasks,
            holds=self.holds,
            links=list_links(problem, self.tasks),
            picks=hint.picks.copy(),
            preferred=preferred,
            completion=np.zeros(len(problem.orders), np.int64),
            control=self.control,
            setup_task=make_table(TASK, 1, first_hold=len(self.holds) - width, twins=True),
            touched=np.zeros(len(setups), np.int64),
        )
        link_subroutines(self.state)
        self._anchor()

    def _anchor(self) -> None:
        operations, fixed = self.problem.operations, is_fixed(self.problem)
        pinned = np.flatnonzero(operations["pinned"] & ~fixed)
        choices = (operations["end_option"] - operations["first_option"])[pinned]
        has_moved = self.tasks["start"][pinned] != operations["latest_start"][pinned]
        listed, rides = np.flatnonzero(fixed), self.tasks["hinted_leader"] != NONE
        if len(self.state.bookings.loads) or self.control["setup_width"]:
            listed = listed[np.lexsort((rides[listed], operations["release"][listed]))]
        decoding.anchor(self.state, listed, pinned[np.lexsort((rides[pinned], choices, has_moved))])
        self.require_room()

    def turns(self, plan: Plan) -> Integers:
        """A key for each group, in the order of a plan or a hint."""
        if len(self.state.bookings.loads):
            plan = plan._replace(start=leaders_first(self.problem, plan, plan.start))
        return group_turns(self.problem, plan, self.tasks["tail"].copy())

    def decode(self, *keys: Table) -> Plan:
        """Place the groups in the order of these keys, of which the last counts most. Raises `NoRoom`."""
        return self.decode_groups(np.lexsort(keys))

    def decode_groups(self, groups: Integers, *, afresh: bool = True) -> Plan:
        """Raises `NoRoom`."""
        firsts = self.problem.groups["first"][groups].astype(np.int64)
        decoding.decode_groups(self.state, firsts, 0 if afresh else NONE)
        self.require_room()
        return self.plan()

    def retime(self, sequence: Integers, most_delay: int = NEVER) -> Plan:
        """Place the operations in this order, whatever their groups. Raises `NoRoom`."""
        decoding.retime(self.state, sequence, most_delay)
        self.require_room()
        return self.plan()

    def plan(self) -> Plan:
        option, start, end = (self.tasks[name].astype(np.int64) for name in ("option", "start", "end"))
        return Plan(option, start, end, self.state.picks.copy(), self.setups())

    def setups(self) -> Table:
        """As a plan has them."""
        width, leader = int(self.control["setup_width"][0]), self.tasks["leader"]
        if not width:
            return NO_SETUPS
        return self.state.bookings.setups.reshape(-1, width)[
            np.where(leader == NONE, np.arange(len(leader)), leader)
        ]

    def require_room(self) -> None:
        if (stuck := int(self.control["stuck"][0])) != NONE:
            raise NoRoom(stuck)


def has_calendars(problem: Problem) -> bool:
    steps = problem.plant.steps
    changes = np.diff(steps["capacity"])[steps["start"][1:] > 0]
    return bool(len(problem.shop.openings) or changes.any())


def _tasks(problem: Problem, hint: Plan) -> Table:
    operations, group = problem.operations, group_of_operations(problem)
    groups, anchored = problem.groups[group], is_fixed(problem) | operations["pinned"]
    tasks = make_table(
        TASK,
        len(operations),
        start=hint.start,
        end=hint.end,
        not_before=operations["release"],
        tail=paths_to_root(problem, shortest_durations(problem))[0],
        hinted=hint.option,
        group=group,
        first_member=groups["first"],
        end_member=groups["end"],
        behind=NONE,
        leader=NONE,
        hinted_leader=NONE,
        keep=np.where(hint.option == NONE, CHOOSE, KEEP_ALL),
        anchored=anchored,
        slides=groups["rigid"],
    )
    tasks["slides"][groups["first"][anchored]] = False
    if has_ovens(problem) or has_setters(problem):
        machines = problem.shop.machines[problem.options["machine"]]
        has_rules = (machines["batch"] > 0) | (machines["end_need"] > 0)
        tasks["has_rules"] = np.logical_or.reduceat(has_rules, operations["first_option"])
        tasks["hinted_leader"] = _hinted_leaders(problem, hint)
    return tasks


def _hinted_leaders(problem: Problem, hint: Plan) -> Integers:
    """Fixed work rides only with fixed work, and does so whatever the hint says."""
    operations, fixed = problem.operations, is_fixed(problem)
    as_fixed = hint._replace(
        option=np.where(fixed, operations["first_option"], NONE), start=operations["release"]
    )
    heads = np.where(fixed, load_heads(problem, as_fixed), load_heads(problem, hint))
    return np.where(heads == np.arange(len(heads)), NONE, heads)


def _holds(problem: Problem, picks: Integers, tasks: Table) -> tuple[Table, Integers]:
    """Also gives the order of each need's candidates: the one that other work wants least comes first."""
    operations, machines, plant = problem.operations, problem.shop.machines, problem.plant
    if not len(plant.resources):
        return make_table(HOLD, 1, need=NONE), plant.candidates
    needs, owner = needs_of(problem)
    on_a_pool = (machines["shared"] & (machines["pool"] != NONE))[problem.options["machine"]]
    tasks["pooled"] = np.logical_or.reduceat(on_a_pool, operations["first_option"])
    counts = operations["end_need"] - operations["first_need"] + tasks["pooled"]
    tasks["end_hold"] = np.cumsum(counts)
    tasks["first_hold"] = tasks["end_hold"] - counts
    room = max(1, counts.sum())
    holds = make_table(HOLD, room, seconds=NEVER, count=1, need=NONE, resource=NONE, hinted=NONE)
    listed, rows = np.arange(len(needs)) + np.cumsum(tasks["pooled"])[owner], plant.needs[needs]
    is_sound = (rows["first_candidate"] <= picks[needs]) & (picks[needs] < rows["end_candidate"])
    holds["seconds"][listed], holds["count"][listed] = rows["seconds"], rows["count"]
    holds["need"][listed] = needs
    holds["hinted"][listed] = np.where(is_sound, picks[needs], NONE)

    candidates, position = expand_ranges(rows["first_candidate"], rows["end_candidate"])
    resource, width = plant.candidates[candidates], len(plant.resources)
    pairs = np.sort(owner[position] * width + resource)
    tasks["twins"][pairs[1:][np.diff(pairs) == 0] // width] = True
    tasks["twins"][owner[position][plant.resources["end_member"][resource] > 0]] = True
    load = np.minimum(rows["seconds"], shortest_durations(problem)[owner]) * rows["count"]
    wanted = np.bincount(resource, (load / np.bincount(position, minlength=len(rows)))[position], width)
    rank = np.argsort(np.argsort(wanted, kind="stable"))
    preferred = np.zeros(len(plant.candidates), np.int64)
    preferred[candidates] = candidates[np.argsort(position * width + rank[resource], kind="stable")]
    return holds, preferred


def list_links(problem: Problem, tasks: Table) -> Table:
    edges, lots = problem.edges, problem.plant.lots
    links = make_table(LINK, len(edges) + len(lots), max_lag=NEVER, predecessor=NONE)
    for name in ("min_lag", "max_lag", "share", "predecessor"):
        links[name][: len(edges)] = edges[name]
    links["end"][len(edges) :], links["share"][len(edges) :] = lots["end"], lots["share"]
    successor = np.append(edges["successor"], lots["successor"])
    counts = np.bincount(successor, minlength=len(tasks))
    tasks["end_link"] = np.cumsum(counts)
    tasks["first_link"] = tasks["end_link"] - counts
    tasks["overlaps"][successor[links["share"] > 0]] = True
    return links[np.argsort(successor, kind="stable")]


def _lanes(problem: Problem) -> tuple[Table, Table]:
    machines = problem.shop.machines
    room = np.bincount(problem.options["machine"], minlength=len(machines)) * ~machines["shared"] + 2
    first = np.cumsum(room) - room
    slots = make_table(SLOT, room.sum(), start=_BEYOND, end=_BEYOND, family=NO_FAMILY, task=NONE)
    slots["start"][first], slots["end"][first] = -NEVER, machines["ready"]
    slots["family"][first] = machines["family"]
    return make_table(SPAN, len(room), first=first, last=first + 1, packed=first), slots


def _profiles(problem: Problem) -> tuple[Table, Table]:
    plant, machines = problem.plant, problem.shop.machines
    if not len(resources := plant.resources):
        return make_table(SPAN, 0), make_table(LEVEL, 0)
    pools = np.where(machines["shared"], machines["pool"], NONE)[problem.options["machine"]]
    uses = np.bincount(
        np.append(held_for(plant, plant.candidates)[0], pools[pools != NONE]), minlength=len(resources)
    )
    if has_setters(problem):
        needs, machine = expand_ranges(machines["first_need"], machines["end_need"])
        listed, need = expand_ranges(
            plant.needs["first_candidate"][needs], plant.needs["end_candidate"][needs]
        )
        runs = np.bincount(problem.options["machine"], minlength=len(machines))
        np.add.at(uses, plant.candidates[listed], runs[machine[need]])
    counts = resources["end_step"] - resources["first_step"]
    room = counts + 2 * uses + 2
    first = np.cumsum(room) - room
    levels = np.zeros(room.sum(), LEVEL)
    listed = np.arange(len(plant.steps)) + np.repeat(first - resources["first_step"], counts)
    levels["start"][listed], levels["capacity"][listed] = plant.steps["start"], plant.steps["capacity"]
    levels["free"][listed], levels["task"][listed] = plant.steps["capacity"] - plant.steps["used"], NONE
    levels["start"][first + counts] = _BEYOND
    return make_table(SPAN, len(room), first=first, last=first + counts), levels


def _shapes(problem: Problem) -> Shapes:
    largest = int((problem.groups["end"] - problem.groups["first"]).max(initial=1))
    shapes, members = list_shapes(problem)
    for_machines = np.zeros(len(problem.shop.machines), np.int64)
    return Shapes(shapes, members, np.zeros(largest, MEMBER), np.zeros(largest, np.int64), for_machines)
