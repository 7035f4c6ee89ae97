"""Which waiting work a machine takes first: the least priority does.

A policy has *offers*, which say which machines may take each operation and with what rank, and a *rule* for
the work that has no rank. Rules see stated times only, on the working clock.
"""

import numpy as np

from nowait.planning.kernels.compiling import inlined
from nowait.planning.problem import record_type
from nowait.planning.simulation.kernels.rules import by_rule
from nowait.planning.simulation.kernels.state import Simulation

RULE = record_type(
    number=np.int64,  # see `rules.py`
    batching=np.int64,  # likewise
    calendar=np.int64,  # the machine whose open time is the working clock
    typical=np.float64,  # the mean of the tickets' `own`
    ranks_until=np.int64,  # after that, the rule alone decides
    looks_ahead=np.bool_,  # unranked work waits for a busy machine that would end it sooner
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
    is_open=np.bool_,  # the machine may take it
)
UNRANKED = np.inf
_AHEAD_OF_ANY_RULE = -1e12


@inlined
def priority(run: Simulation, index: int, option: int, setup: int) -> float:
    rank: float = run.policy.offers[option].rank
    if rank != UNRANKED and run.floor.clock[0].now < run.policy.rule[0].ranks_until:
        return _AHEAD_OF_ANY_RULE + rank
    return by_rule(run, index, setup)
