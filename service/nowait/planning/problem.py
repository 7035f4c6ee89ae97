"""The scheduling problem as record arrays, which the kernels, the CP-SAT model and the validator all read.

It says what is true and what was promised, and nothing of how to plan. Times are Unix seconds.

Edges order the operations, each with a least and a most lag. An edge with a most lag is a *tie*, and
operations that ties hold together are a *group*; an operation with no tie is a group of one. Operations are
stored feeders first, with the members of a group side by side and its root (the member that the others lead
to) last.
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
    handover=np.int64,  # when begun work hands over to it with no wait, or NEVER. It may be out of reach
    margin=np.int64,  # spare time that retiming leaves after its machine and untied feeders. No constraint
    release_margin=np.int64,  # and after its release
    order=np.int32,
    first_option=np.int32,
    end_option=np.int32,
    safe_option=np.int32,  # with these options, the members of its group are known to fit together
    first_edge=np.int32,  # of those that leave it, its tie first. These and `tied` follow from the edges
    end_edge=np.int32,
    tied=np.bool_,
    awaits_parts=np.bool_,  # its release is the end of a feeder outside this problem, which is still to come
    handed_to=np.bool_,  # a feeder, perhaps outside this problem, is tied to it
    pausable=np.bool_,
    commitment=np.int8,
)
EDGE = record_type(
    least=np.int64,  # from the end of `feeder` to the start of `fed`
    most=np.int64,  # or NEVER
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
)
OPENING = record_type(
    start=np.int64,
    end=np.int64,
    open_before=np.int64,  # seconds, summed over the machine's earlier openings
)
GROUP = record_type(first=np.int32, end=np.int32)


class Shop(NamedTuple):
    """The machines with their calendars and setups. No work can be planned after the last opening."""

    machines: Table
    openings: Table
    setups: Integers


class Problem(NamedTuple):
    orders: Table
    operations: Table
    options: Table
    edges: Table
    groups: Table
    shop: Shop


class Plan(NamedTuple):
    """The chosen option, start and end of each operation. In a hint, an option may be NONE."""

    option: Integers
    start: Integers
    end: Integers


def make_table(kind: np.dtype[np.void], length: int, **columns: ArrayLike) -> Table:
    """Fields that are not given are zero."""
    table = np.zeros(length, kind)
    for name, values in columns.items():
        table[name] = values
    return table


def make_problem(orders: Table, operations: Table, options: Table, edges: Table, shop: Shop) -> Problem:
    """Sorts the edges, and fills in what follows from them."""
    edges = edges[np.lexsort((edges["most"], edges["feeder"]))]
    bounds = np.searchsorted(edges["feeder"], np.arange(len(operations) + 1))
    operations["first_edge"], operations["end_edge"], operations["tied"] = bounds[:-1], bounds[1:], False
    operations["tied"][edges["feeder"][edges["most"] < NEVER]] = True
    ends = np.flatnonzero(~operations["tied"]) + 1
    groups = make_table(GROUP, len(ends), end=ends)
    groups["first"][1:] = ends[:-1]
    return Problem(orders, operations, options, edges, groups, shop)


def is_fixed(problem: Problem) -> Mask:
    fixed: Mask = problem.operations["commitment"] == FIXED
    return fixed


def is_promised(problem: Problem) -> Mask:
    commitment = problem.operations["commitment"]
    promised: Mask = (commitment == IN_TURN) | (commitment == NEAR_TIME)
    return promised


def is_final(problem: Problem) -> Mask:
    """The operations that feed nothing."""
    final: Mask = problem.operations["first_edge"] == problem.operations["end_edge"]
    return final


def empty_plan(problem: Problem) -> Plan:
    count = len(problem.operations)
    return Plan(np.full(count, NONE, np.int64), np.zeros(count, np.int64), np.zeros(count, np.int64))


def group_of_operations(problem: Problem) -> Integers:
    return np.repeat(np.arange(len(problem.groups)), problem.groups["end"] - problem.groups["first"])


def copy_of(plan: Plan) -> Plan:
    return Plan(plan.option.copy(), plan.start.copy(), plan.end.copy())
