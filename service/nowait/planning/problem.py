"""The scheduling problem as record arrays, which the kernels, the CP-SAT model and the validator all read.

It says what is true and what was promised, and nothing of how to plan. Times are Unix seconds.

Edges order the operations, each with a least and a most lag. An edge with a most lag is a *tie*, and
operations that ties hold together are a *group*; an operation with no tie is a group of one. Operations are
stored feeders first, with the members of a group side by side.

A *plain* problem has no `plant`. Each machine does one thing at a time and is all that work needs, and a
group is a tree of ties of no length, with its root last. It is planned by the fast kernels. Any other is
planned by `serial`, and keeps these rules too:

- An operation works only while its machine is open, and each resource that it needs then has a capacity of
  at least its count. It starts at such a moment.
- It holds those units until it has done the need's seconds, except while that capacity is too low.
- No operation starts after its `handover`. Only a repair may give one up.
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
    rush=np.bool_,  # it may displace promised work
)
OPERATION = record_type(
    release=np.int64,
    handover=np.int64,  # the last start that work outside allows, its pin, or NEVER. Maybe out of reach
    margin=np.int64,  # spare time that retiming leaves after its machine and untied feeders. No constraint
    release_margin=np.int64,  # and after its release
    haste=np.float64,  # in a hedged problem, how much more its end counts than its size says, while early
    overrun=np.float64,  # and the share of its duration by which it may well run over
    safe_start=np.int64,  # with the safe options and candidates, its group is known to fit at these distances
    order=np.int32,
    first_option=np.int32,
    end_option=np.int32,
    safe_option=np.int32,  # with these options, the members of its group are known to fit together
    first_edge=np.int32,  # of those that leave it, its tie first. These and `tied` follow from the edges
    end_edge=np.int32,
    first_need=np.int32,
    end_need=np.int32,
    tied=np.bool_,
    pinned=np.bool_,  # its `handover` is the one start that it may have
    awaits_parts=np.bool_,  # its release is the end of a feeder outside this problem, which is still to come
    handed_to=np.bool_,  # a feeder, perhaps outside this problem, is tied to it
    pausable=np.bool_,
    commitment=np.int8,
)
EDGE = record_type(
    least=np.int64,  # from the end of `feeder` to the start of `fed`
    most=np.int64,  # or NEVER
    share=np.float64,  # unless 0, `least` does not count: see `part_of`
    feeder=np.int32,
    fed=np.int32,
)
OPTION = record_type(
    duration=np.int64,  # of open time; zero takes no machine time and needs no setup
    machine=np.int32,
    family=np.int32,  # numbered for this machine
)
MACHINE = record_type(
    ready=np.int64,  # no work and no setup begins earlier
    setup_done=np.int64,  # of the setup for `next_family`, by then
    family=np.int32,  # of the last work before that
    next_family=np.int32,
    first_opening=np.int32,  # a machine with no openings listed is always open
    end_opening=np.int32,
    first_setup=np.int32,  # a square of `setup_classes` rows, from family to family
    setup_classes=np.int32,  # the last class stands for all the families numbered from there on
    pool=np.int32,  # of a shared machine: the resource of which each operation holds a unit, or NONE
    shared=np.bool_,  # it does several operations at once, and has no setups
)
OPENING = record_type(
    start=np.int64,
    end=np.int64,
    open_before=np.int64,  # seconds, summed over the machine's earlier openings
)
GROUP = record_type(first=np.int32, end=np.int32)
NEED = record_type(
    seconds=np.int64,  # of the operation's work, from its start; NEVER for all of it
    count=np.int32,
    first_candidate=np.int32,
    end_candidate=np.int32,
    safe_candidate=np.int32,
)
RESOURCE = record_type(first_step=np.int32, end_step=np.int32)
CAPACITY_STEP = record_type(
    start=np.int64,  # it lasts until the next. A resource's first starts at 0, and its last goes on for ever
    capacity=np.int32,
    used=np.int32,  # by work outside this problem; it may be above the capacity
)
LOT = record_type(end=np.int64, share=np.float64, fed=np.int32)  # handed on in parts by a feeder outside


class Shop(NamedTuple):
    """The machines, and in their order their calendars and setups. No work comes after the last opening."""

    machines: Table
    openings: Table
    setups: Integers


class Plant(NamedTuple):
    """What a plain problem lacks. An excerpt keeps all needs, also those of operations that it has not."""

    needs: Table
    candidates: Integers  # resources
    resources: Table
    steps: Table
    lots: Table


class Problem(NamedTuple):
    orders: Table
    operations: Table
    options: Table
    edges: Table
    groups: Table
    shop: Shop
    plant: Plant | None = None


class Plan(NamedTuple):
    """The chosen option, start and end of each operation. In a hint, an option or a pick may be NONE."""

    option: Integers
    start: Integers
    end: Integers
    picks: Integers | None = None  # for each need of the plant, an index into its candidates


def make_table(kind: np.dtype[np.void], length: int, **columns: ArrayLike) -> Table:
    """Fields that are not given are zero."""
    table = np.zeros(length, kind)
    for name, values in columns.items():
        table[name] = values
    return table


def make_problem(
    orders: Table, operations: Table, options: Table, edges: Table, shop: Shop, plant: Plant | None = None
) -> Problem:
    """Sorts the edges, and fills in what follows from them."""
    edges = edges[np.lexsort((edges["most"], edges["feeder"]))]
    bounds = np.searchsorted(edges["feeder"], np.arange(len(operations) + 1))
    operations["first_edge"], operations["end_edge"], operations["tied"] = bounds[:-1], bounds[1:], False
    ties, reach = edges[edges["most"] < NEVER], np.arange(len(operations))
    operations["tied"][ties["feeder"]] = True
    np.maximum.at(reach, ties["feeder"], ties["fed"])
    ends = np.flatnonzero(np.maximum.accumulate(reach) == np.arange(len(reach))) + 1
    groups = make_table(GROUP, len(ends), end=ends)
    groups["first"][1:] = ends[:-1]
    return Problem(orders, operations, options, edges, groups, shop, plant)


def without_plant(problem: Problem) -> Problem:
    """As the kernels that read only operations, edges and machines take it."""
    return problem if problem.plant is None else problem._replace(plant=None)


def part_of(share: Any, duration: Any) -> Any:
    """The seconds of work in a transfer batch; for numbers or arrays.

    What a feeder hands on in parts may start once the feeder has done its first part. It must do its own
    last part after the feeder's end.
    """
    return np.minimum(duration, np.maximum(1, np.ceil(share * duration - 1e-6))).astype(np.int64)


def needs_of(problem: Problem) -> tuple[Integers, Integers]:
    """The needs of the problem's operations, and the operation of each."""
    first, end = problem.operations["first_need"], problem.operations["end_need"]
    owner = np.repeat(np.arange(len(first)), end - first)
    return np.arange(len(owner)) + (end - np.cumsum(end - first))[owner], owner


def is_fixed(problem: Problem) -> Mask:
    fixed: Mask = problem.operations["commitment"] == FIXED
    return fixed


def is_promised(problem: Problem) -> Mask:
    commitment = problem.operations["commitment"]
    promised: Mask = (commitment == IN_TURN) | (commitment == NEAR_TIME)
    return promised


def is_final(problem: Problem) -> Mask:
    """The operations that feed nothing of their own order."""
    order, feeder = problem.operations["order"], problem.edges["feeder"]
    final = np.ones(len(order), np.bool_)
    final[feeder[order[feeder] == order[problem.edges["fed"]]]] = False
    return final


def empty_plan(problem: Problem) -> Plan:
    count = len(problem.operations)
    picks = None if problem.plant is None else np.full(len(problem.plant.needs), NONE, np.int64)
    return Plan(np.full(count, NONE, np.int64), np.zeros(count, np.int64), np.zeros(count, np.int64), picks)


def group_of_operations(problem: Problem) -> Integers:
    return np.repeat(np.arange(len(problem.groups)), problem.groups["end"] - problem.groups["first"])


def copy_of(plan: Plan) -> Plan:
    picks = None if plan.picks is None else plan.picks.copy()
    return Plan(plan.option.copy(), plan.start.copy(), plan.end.copy(), picks)
