"""Which waiting work a machine takes first: the least priority does.

A policy has *offers*, which say which machines may take each operation and with what rank, and a *rule* for
the work that has no rank. Rules see stated times only, on the working clock.
"""

import numpy as np

from nowait.planning.kernels.compiling import inlined
from nowait.planning.problem import record_type
from nowait.planning.simulation.kernels.state import Simulation

MODIFIED_OPERATION_DUE_DATE, COST_AND_URGENCY = range(2)

RULE = record_type(
    number=np.int64,
    calendar=np.int64,  # the machine whose open time is the working clock
    typical=np.float64,  # the mean of the tickets' `own`
    ranks_until=np.int64,  # after that, the rule alone decides
    has_instants=np.bool_,  # some work has no length, and so needs no room on its machine
)
TICKET = record_type(
    due=np.float64,  # its order's
    weight=np.float64,
    own=np.float64,  # its shortest duration
    after=np.float64,  # the longest path from its end to its order's
    successor=np.int64,  # on that path, or NONE
)
OFFER = record_type(
    rank=np.float64,  # or UNRANKED
    is_open=np.bool_,  # the machine may take it
)
UNRANKED = np.inf
_AHEAD_OF_ANY_RULE = -1e12


@inlined
def priority(run: Simulation, index: int, option: int, setup: int) -> float:
    rule, ticket, clock = run.policy.rule[0], run.policy.tickets[index], run.floor.clock[0]
    rank: float = run.policy.offers[option].rank
    if rank != UNRANKED and clock.now < rule.ranks_until:
        return _AHEAD_OF_ANY_RULE + rank
    time_left = ticket.due + run.draws.delays[run.problem.operations[index].order] - clock.working_time
    return float(max(time_left - 1.5 * ticket.after, ticket.own + setup) / ticket.weight)
