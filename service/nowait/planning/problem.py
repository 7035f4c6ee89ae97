"""The scheduling problem as record arrays. Each constraint is stated here once, and the heuristic, the
CP-SAT model and the validator all read it from here.

Times are Unix seconds. Operations are stored feeders first, with the members of a no-wait group side by
side and the group's root (the member that the others lead to) last. An operation with no no-wait edge is
a group of one.

A second resource would be one more table beside `options`, and a time lag one more field beside `next`.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

# Kernels read a record's fields as attributes, which numpy's type hints cannot describe.
Table: TypeAlias = Any
Row: TypeAlias = Any
Integers: TypeAlias = NDArray[np.int64]

NONE = -1
NO_FAMILY = 0
NEVER = 1 << 52


def record_type(**fields: type) -> np.dtype[np.void]:
    return np.dtype(list(fields.items()), align=True)


ORDER = record_type(
    due=np.int64,
    weight=np.float64,
    settled_end=np.int64,  # when its work outside this problem ends
)
OPERATION = record_type(
    release=np.int64,
    order=np.int32,
    next=np.int32,  # the operation that it feeds, or NONE
    first_option=np.int32,
    end_option=np.int32,
    safe_option=np.int32,  # with these options, the members of its group are known to fit together
    no_wait=np.bool_,
    pausable=np.bool_,
    pinned=np.bool_,  # it has one option, and starts exactly at its release
)
OPTION = record_type(
    duration=np.int64,  # of open time; zero takes no machine time and needs no setup
    machine=np.int32,
    family=np.int32,  # numbered for this machine
)
MACHINE = record_type(
    ready=np.int64,  # no work and no setup begins earlier
    family=np.int32,  # of the last work before that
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
    groups: Table
    shop: Shop


class Plan(NamedTuple):
    """The chosen option, start and end of each operation. In a hint, an option may be NONE."""

    option: Integers
    start: Integers
    end: Integers


def make_problem(
    orders: Sequence[tuple[Any, ...]],
    operations: Sequence[tuple[Any, ...]],
    options: Sequence[tuple[Any, ...]],
    shop: Shop,
) -> Problem:
    """A problem from rows whose values follow the fields of ORDER, OPERATION and OPTION."""
    table = np.array(operations, OPERATION)
    ends = np.flatnonzero(~table["no_wait"]) + 1
    groups = np.zeros(len(ends), GROUP)
    groups["end"], groups["first"][1:] = ends, ends[:-1]
    return Problem(np.array(orders, ORDER), table, np.array(options, OPTION), groups, shop)


def empty_plan(problem: Problem) -> Plan:
    count = len(problem.operations)
    return Plan(np.full(count, NONE, np.int64), np.zeros(count, np.int64), np.zeros(count, np.int64))


def group_of_operations(problem: Problem) -> Integers:
    return np.repeat(np.arange(len(problem.groups)), problem.groups["end"] - problem.groups["first"])


def completions(problem: Problem, plan: Plan) -> Integers:
    latest: Integers = problem.orders["settled_end"].copy()
    np.maximum.at(latest, problem.operations["order"], plan.end)
    return latest


def tardiness(problem: Problem, plan: Plan) -> float:
    """The weighted tardiness in seconds, which is what every method minimises."""
    late = np.maximum(completions(problem, plan) - problem.orders["due"], 0)
    return round(float(np.sum(late * problem.orders["weight"])), 6)
