"""The scheduling problem as record arrays, which the kernels, the CP-SAT model and the validator all read.

It says what is true and what was promised, and nothing of how to plan. Times are Unix seconds.

Edges order the operations, each with a minimum and a maximum lag. An edge with a maximum lag is a *tie*, and
operations that ties hold together are a *group*; an operation with no tie is a group of one. Operations are
stored predecessors first, with the members of a group side by side. A group is *rigid* if it is a tree of
exact lags whose members may not pause, so that its machines and one start fix all its times.

An operation works only while its machine is open, and each resource that it needs then has a capacity of at
least its count. It starts at such a moment. It holds those units until it has done the need's seconds, except
while that capacity is too low. No operation starts after its `latest_start`; only a repair may give one up.

Operations that start together on an oven are a *load*. They have one `family` and fit its `batch`. The load
works as one operation with the longest of their durations and all their needs, of which equal ones count
once. A machine with needs of its own does each setup with those resources, at some time between two of its
runs. An operation takes stock at its start and adds stock at its end, and no item's level is ever below zero.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

# Kernels read a record's fields as attributes, which numpy's type hints cannot describe.
Table: TypeAlias = Any
Row: TypeAlias = Any
Integers: TypeAlias = NDArray[np.int64]
Mask: TypeAlias = NDArray[np.bool_]

NONE = -1
NO_FAMILY = 0
NEVER = 1 << 52

# An operation's commitment. What was promised is where the hint has it.
FREE = 0
RESUMING = 1  # the rest of interrupted work: it has a turn among the promised work, but no promise
IN_TURN = 2  # it keeps its machine, and its turn among such work there
NEAR_TIME = 3  # it keeps its machine and its start, or stays as near them as it can
FIXED = 4  # it has one option and no edges, and starts exactly at its release


def record_type(**fields: type) -> np.dtype[np.void]:
    return np.dtype(list(fields.items()), align=True)


ORDER = record_type(
    due=np.int64,
    weight=np.float64,
    settled_end=np.int64,  # when its work outside this problem ends
    caution=np.int64,  # in a hedged problem, a completion begins to cost this long before the due date
    ramp=np.int64,  # and costs its whole weight only this long after that
    aim=np.int64,  # with a buffer, when it should end, and no sooner. Else 0
    rush=np.bool_,  # it may displace promised work
)
OPERATION = record_type(
    release=np.int64,
    latest_start=np.int64,  # the last start that work outside allows, its pin, or NEVER. Maybe out of reach
    margin=np.int64,  # a wish: spare time that retiming leaves after its machine and predecessors
    release_margin=np.int64,  # and after its release
    urgency=np.float64,  # in a hedged problem, how much more its end counts than its size says, while early
    overrun=np.int64,  # the seconds by which it may well end later than planned; see `kernels/costs.py`
    safe_start=np.int64,  # with the safe options and candidates, its group is known to fit at these distances
    size=np.int64,  # the room that it takes in an oven
    order=np.int32,
    family=np.int32,  # numbered for all ovens alike
    first_option=np.int32,
    end_option=np.int32,
    safe_option=np.int32,  # with these options, the members of its group are known to fit together
    first_edge=np.int32,  # of those that leave it, its tie first. These and `tied` follow from the edges
    end_edge=np.int32,
    first_need=np.int32,
    end_need=np.int32,
    tied=np.bool_,
    pinned=np.bool_,  # its `latest_start` is the one start that it may have
    awaits_parts=np.bool_,  # its release is the coming end of a predecessor outside this problem
    handed_to=np.bool_,  # a predecessor, perhaps outside this problem, is tied to it
    pausable=np.bool_,
    commitment=np.int8,
)
EDGE = record_type(
    min_lag=np.int64,  # from the end of `predecessor` to the start of `successor`
    max_lag=np.int64,  # or NEVER
    share=np.float64,  # unless 0, `min_lag` does not count: see `part_of`
    predecessor=np.int32,
    successor=np.int32,
)
OPTION = record_type(
    duration=np.int64,  # of open time; zero takes no machine time and needs no setup
    machine=np.int32,
    family=np.int32,  # numbered for this machine
)
MACHINE = record_type(
    ready=np.int64,  # no work and no setup begins earlier
    setup_done=np.int64,  # of the setup for `next_family`, by then
    batch=np.int64,  # of an oven: the room for one load. Else 0
    family=np.int32,  # of the last work before that
    next_family=np.int32,
    first_opening=np.int32,  # a machine with no openings listed is always open
    end_opening=np.int32,
    first_setup=np.int32,  # a square of `setup_classes` rows, from family to family
    setup_classes=np.int32,  # the last class stands for all the families numbered from there on
    first_need=np.int32,  # of each of its setups
    end_need=np.int32,
    pool=np.int32,  # of a shared machine: the resource of which each operation holds a unit, or NONE
    shared=np.bool_,  # it does several operations at once, and has no setups
)
OPENING = record_type(
    start=np.int64,
    end=np.int64,
    open_before=np.int64,  # seconds, summed over the machine's earlier openings
)
GROUP = record_type(first=np.int32, end=np.int32, rigid=np.bool_)
NEED = record_type(
    seconds=np.int64,  # of the operation's work, from its start; NEVER for all of it
    count=np.int32,
    first_candidate=np.int32,
    end_candidate=np.int32,
    safe_candidate=np.int32,
    kind=np.int32,  # the same for equal needs of different operations
)
# A relay has members that take turns. Its steps say when it is open, and work holds its members in its place.
RESOURCE = record_type(first_step=np.int32, end_step=np.int32, first_member=np.int32, end_member=np.int32)
CAPACITY_STEP = record_type(
    start=np.int64,  # it lasts until the next. A resource's first starts at 0, and its last goes on for ever
    capacity=np.int32,
    used=np.int32,  # by work outside this problem; it may be above the capacity
)
LOT = record_type(end=np.int64, share=np.float64, successor=np.int32)  # from a predecessor outside, in parts
FLOW = record_type(amount=np.int64, operation=np.int32, item=np.int32)  # it takes stock if that is below zero
SUPPLY = record_type(amount=np.int64, time=np.int64, item=np.int32)  # stock that is there, or comes
SETUP = record_type(  # of one operation, and one of its machine's needs
    start=np.int64,
    end=np.int64,
    seconds=np.int64,  # of work; 0 if there is no such setup or need
    until=np.int64,  # when the resource is free again
    before=np.int64,  # the start of the operation that it was placed for
    resource=np.int32,
    units=np.int32,
    booked=np.bool_,  # these two are the timetable's own
    touched=np.bool_,
)
NO_SETUPS = np.zeros((0, 0), SETUP)


class Shop(NamedTuple):
    """The machines, and in their order their calendars and setups. No work comes after the last opening."""

    machines: Table
    openings: Table
    setups: Integers


class Plant(NamedTuple):
    """What work needs besides machines. A subproblem keeps all needs, also those of operations it has not."""

    needs: Table
    candidates: Integers  # resources
    resources: Table
    steps: Table
    lots: Table
    members: Integers = np.zeros(0, np.int64)  # resources
    flows: Table = np.zeros(
        0, FLOW
    )  # of work that is not fixed. Only `pegging`, CP-SAT and the validator see them
    supplies: Table = np.zeros(0, SUPPLY)  # less what fixed work takes


class Problem(NamedTuple):
    orders: Table
    operations: Table
    options: Table
    edges: Table
    groups: Table
    shop: Shop
    plant: Plant


class Plan(NamedTuple):
    """The chosen option, start and end of each operation. In a hint, an option or a pick may be NONE."""

    option: Integers
    start: Integers
    end: Integers
    picks: Integers = np.zeros(0, np.int64)  # for each need of the plant, an index into its candidates
    setups: Table = NO_SETUPS  # a row for each operation, or none. A load's members have the same


def make_table(kind: np.dtype[np.void], length: int, **columns: ArrayLike) -> Table:
    """Fields that are not given are zero."""
    table = np.zeros(length, kind)
    for name, values in columns.items():
        table[name] = values
    return table


EMPTY_PLANT = Plant(*(np.zeros(0, kind) for kind in (NEED, np.int64, RESOURCE, CAPACITY_STEP, LOT)))


def make_problem(
    orders: Table, operations: Table, options: Table, edges: Table, shop: Shop, plant: Plant = EMPTY_PLANT
) -> Problem:
    """Sorts the edges, and fills in what follows from them."""
    edges = edges[np.lexsort((edges["max_lag"], edges["predecessor"]))]
    bounds = np.searchsorted(edges["predecessor"], np.arange(len(operations) + 1))
    operations["first_edge"], operations["end_edge"], operations["tied"] = bounds[:-1], bounds[1:], False
    ties, reach = edges[edges["max_lag"] < NEVER], np.arange(len(operations))
    operations["tied"][ties["predecessor"]] = True
    np.maximum.at(reach, ties["predecessor"], ties["successor"])
    ends = np.flatnonzero(np.maximum.accumulate(reach) == np.arange(len(reach))) + 1
    groups = make_table(GROUP, len(ends), end=ends)
    groups["first"][1:] = ends[:-1]
    if len(ties):
        is_exact = np.zeros(len(operations), np.bool_)
        is_exact[ties["predecessor"]] = (ties["min_lag"] == ties["max_lag"]) & (ties["share"] == 0)
        is_exact &= np.diff(bounds) == 1
        is_exact[ends - 1] = True
        if shop.machines["batch"].any():  # a load may take longer than its member
            is_exact &= ~np.logical_or.reduceat(
                shop.machines["batch"][options["machine"]] > 0, operations["first_option"]
            )
        groups["rigid"] = np.logical_and.reduceat(is_exact & ~operations["pausable"], groups["first"])
        groups["rigid"] &= ends - groups["first"] > 1
    return Problem(orders, operations, options, edges, groups, shop, plant)


def part_of(share: Any, duration: Any) -> Any:
    """The seconds of work in a transfer batch; for numbers or arrays.

    A successor that gets its lot in parts may start once its predecessor has done the first part. It must do
    its own last part after the predecessor's end.
    """
    return np.minimum(duration, np.maximum(1, np.ceil(share * duration - 1e-6))).astype(np.int64)


def expand_ranges(first: Table, end: Table) -> tuple[Integers, Integers]:
    """All indices from each `first` up to its `end`, and for each index the number of its range."""
    sizes = end - first
    owner = np.repeat(np.arange(len(sizes)), sizes)
    return np.arange(len(owner)) + (end - np.cumsum(sizes))[owner], owner


def held_for(plant: Plant, resources: Integers) -> tuple[Integers, Integers]:
    """The resources that are held in the place of these, each with the position of its own among them."""
    if not len(plant.members):
        return resources, np.arange(len(resources))
    first, end = plant.resources["first_member"][resources], plant.resources["end_member"][resources]
    listed, position = expand_ranges(first, np.maximum(end, first + 1))
    members = plant.members[np.minimum(listed, len(plant.members) - 1)]
    return np.where((first < end)[position], members, resources[position]), position


def needs_of(problem: Problem) -> tuple[Integers, Integers]:
    """The needs of the problem's operations, and the operation of each."""
    return expand_ranges(problem.operations["first_need"], problem.operations["end_need"])


def picks_of(plant: Plant, resources: Integers) -> Integers:
    """For each need, that resource's place in `candidates`. NONE if it is no candidate."""
    listed, need = expand_ranges(plant.needs["first_candidate"], plant.needs["end_candidate"])
    picks, chosen = np.full(len(resources), NONE), plant.candidates[listed] == resources[need]
    picks[need[chosen]] = listed[chosen]
    return picks


def operation_of_options(problem: Problem) -> Integers:
    operations = problem.operations
    return np.repeat(np.arange(len(operations)), operations["end_option"] - operations["first_option"])


def needs_only_machines(problem: Problem) -> bool:
    """Whether each machine's sequence says all there is to say of a plan. Fast paths rely on it."""
    groups = problem.groups
    return not (
        (problem.operations["end_need"] > problem.operations["first_need"]).any()
        or problem.shop.machines["shared"][problem.options["machine"]].any()
        or len(problem.plant.lots)
        or has_ovens(problem)
        or has_setters(problem)
        or problem.edges["share"].any()
        or ((groups["end"] - groups["first"] > 1) & ~groups["rigid"]).any()
    )


def has_ovens(problem: Problem) -> bool:
    batch = problem.shop.machines["batch"]
    return bool(batch.any() and batch[problem.options["machine"]].any())


def has_setters(problem: Problem) -> bool:
    return bool(problem.shop.machines["end_need"].any())


def setups_of(problem: Problem, plan: Plan) -> Table:
    """The plan's own, or rows that say of each operation that it has none."""
    machines = problem.shop.machines
    width = int((machines["end_need"] - machines["first_need"]).max(initial=0))
    shape = len(problem.operations) * bool(width), width
    return plan.setups if plan.setups.shape == shape else np.zeros(shape, SETUP)


def setups_at(plan: Plan, operations: Integers) -> Table:
    return plan.setups[operations] if len(plan.setups) else plan.setups


def is_fixed(problem: Problem) -> Mask:
    fixed: Mask = problem.operations["commitment"] == FIXED
    return fixed


def is_promised(problem: Problem) -> Mask:
    commitment = problem.operations["commitment"]
    promised: Mask = (commitment == IN_TURN) | (commitment == NEAR_TIME)
    return promised


def is_final(problem: Problem) -> Mask:
    """The operations that have no successor in their own order."""
    order, predecessor = problem.operations["order"], problem.edges["predecessor"]
    final = np.ones(len(order), np.bool_)
    final[predecessor[order[predecessor] == order[problem.edges["successor"]]]] = False
    return final


def finals_by_order(problem: Problem) -> tuple[Integers, Integers]:
    """The final operations in the order of their orders; and where each order's begin, and the last's end."""
    finals, order = np.flatnonzero(is_final(problem)), problem.operations["order"]
    finals = finals[np.argsort(order[finals], kind="stable")]
    return finals, np.searchsorted(order[finals], np.arange(len(problem.orders) + 1))


def is_mostly_tied(problem: Problem) -> bool:
    return bool(problem.operations["tied"].mean() > 0.6)


def empty_plan(problem: Problem) -> Plan:
    count = len(problem.operations)
    picks = np.full(len(problem.plant.needs), NONE, np.int64)
    return Plan(np.full(count, NONE, np.int64), np.zeros(count, np.int64), np.zeros(count, np.int64), picks)


def group_of_operations(problem: Problem) -> Integers:
    return np.repeat(np.arange(len(problem.groups)), problem.groups["end"] - problem.groups["first"])


def copy_of(plan: Plan) -> Plan:
    return Plan(*(column.copy() for column in plan))
