"""Which waiting work a machine takes first: the least priority does, unless that is infinite.

A policy has *offers*, which say which machines may take each operation and with what rank, and a *rule* for
the work that has no rank. Rules see stated times only, on the working clock.
"""

import numpy as np

from nowait.planning.kernels.compiling import inlined
from nowait.planning.problem import record_type
from nowait.planning.simulation.kernels.own_rule import by_own_rule
from nowait.planning.simulation.kernels.rules import by_rule
from nowait.planning.simulation.kernels.state import Simulation

RULE = record_type(
    number=np.int64,  # OWN_RULE, or see `rules.py`
    batching=np.int64,  # likewise
    calendar=np.int64,  # the machine whose open time is the working clock
    typical=np.float64,  # the mean of the tickets' `own`
    ranks_until=np.int64,  # on the working clock; after that, the rule alone decides
    machines=np.int64,  # that have any work
    looks_ahead=np.bool_,  # a machine may stand idle for urgent work that is coming and has no other
    has_instants=np.bool_,  # some work has no length, and so needs no room on its machine
)
TICKET = record_type(
    due=np.float64,  # its order's
    weight=np.float64,
    own=np.float64,  # its shortest duration
    after=np.float64,  # the longest path from its end to its order's
    waited=np.float64,  # with its parts there, before the outset
    successor=np.int32,  # on that path, or NONE
    steps=np.int32,  # the operations on that path, with this one
    is_urgent=np.bool_,  # it has a pinned start, or its parts may not wait for long
)
OFFER = record_type(
    rank=np.float64,  # or UNRANKED
    duration=np.float64,  # on the working clock
    bias=np.float64,  # added to the own rule's priority
    is_open=np.bool_,  # the machine may take it
)
UNRANKED = np.inf
RESERVED = -np.inf  # a rank that keeps the work for another machine
OWN_RULE = -1
_AHEAD_OF_ANY_RULE = -1e12
_URGENT = -1e3


@inlined
def is_ranked(run: Simulation, option: int) -> bool:
    has_rank = run.policy.offers[option].rank != UNRANKED
    return bool(has_rank and run.floor.clock[0].working_time < run.policy.rule[0].ranks_until)


@inlined
def priority(run: Simulation, index: int, option: int, setup: int) -> float:
    if is_ranked(run, option):
        rank: float = run.policy.offers[option].rank
        return np.inf if rank == RESERVED else _AHEAD_OF_ANY_RULE + rank
    if run.policy.rule[0].number != OWN_RULE:
        return by_rule(run, index, setup)
    value: float = by_own_rule(run, index, option, setup) + run.policy.offers[option].bias
    return value + _URGENT * bool(run.policy.tickets[index].is_urgent)
