"""The dispatching rules. Each gives waiting work a priority, and the least goes first.

Rules see stated times only, on the working clock. The two that look at the next queue are from Holthaus and
Rajendran, "Efficient dispatching rules for scheduling in a job shop" (1997), with weights added.
"""

import math

from nowait.planning.kernels.compiling import inlined
from nowait.planning.problem import NONE, Row
from nowait.planning.simulation.kernels.state import Simulation

(
    MODIFIED_OPERATION_DUE_DATE,
    FIRST_COME_FIRST_SERVED,
    SHORTEST_PROCESSING_TIME,
    EARLIEST_DUE_DATE,
    OPERATION_DUE_DATE,
    LEAST_SLACK,
    LEAST_SLACK_AFTER_QUEUES,
    SLACK_PER_OPERATION,
    CRITICAL_RATIO,
    MODIFIED_DUE_DATE,
    CRITICAL_RATIO_AND_SHORTEST_TIME,
    COST_OVER_TIME,
    APPARENT_TARDINESS_COST,
    NEXT_QUEUE_AND_SLACK,  # PT+WINQ+SL
    NEXT_QUEUE_AND_NEXT_TIME,  # 2PT+WINQ+NPT
) = range(15)
NO_BATCHING, BATCHING, BATCHING_UNLESS_LATE = range(3)  # whether work that needs no setup goes first

_LEAD = 2.0  # work takes this multiple of its own time to pass through, with its queue
_LOOK_AHEAD = 2.5  # of apparent tardiness cost, in typical durations
_SETUP_LOOK_AHEAD = 0.3  # likewise
_URGENT, _DEFERRED = -1e11, 1e10  # beyond any rule's own values
_TIE_BREAK = 1e-12  # of the time left, so that the earlier due date wins a tie


@inlined
def by_rule(run: Simulation, index: int, setup: int) -> float:
    """The priority of an operation on a machine where it needs that setup."""
    rule, ticket = run.policy.rule[0], run.policy.tickets[index]
    delay = run.floor.orders[run.problem.operations[index].order].shift
    time_left = ticket.due + delay - run.floor.clock[0].working_time
    value = _value(run, index, time_left, setup) + _TIE_BREAK * time_left
    if ticket.is_urgent:
        return float(value + _URGENT)
    has_slack = time_left > ticket.own + ticket.after
    if setup and (rule.batching == BATCHING or (rule.batching == BATCHING_UNLESS_LATE and has_slack)):
        return float(value + _DEFERRED)
    return float(value)


@inlined
def _value(run: Simulation, index: int, time_left: float, setup: int) -> float:
    rule, ticket = run.policy.rule[0], run.policy.tickets[index]
    own: float = ticket.own
    after: float = ticket.after
    weight: float = ticket.weight
    number, slack = rule.number, time_left - own - after
    if number == MODIFIED_OPERATION_DUE_DATE:
        value = max(time_left - 1.5 * after, own + setup) / weight
    elif number == FIRST_COME_FIRST_SERVED:
        value = float(run.floor.tasks[index].ready - run.floor.clock[0].now - ticket.waited)
    elif number == SHORTEST_PROCESSING_TIME:
        value = (own + setup) / weight
    elif number == EARLIEST_DUE_DATE:
        value = time_left + 1 / (1 + own + after)  # within an order, the longest way goes first
    elif number == OPERATION_DUE_DATE:
        value = time_left - _LEAD * after
    elif number == LEAST_SLACK:
        value = slack
    elif number == LEAST_SLACK_AFTER_QUEUES:
        value = time_left - _LEAD * (own + after)
    elif number == SLACK_PER_OPERATION:
        value = slack / ticket.steps if slack > 0 else slack * ticket.steps
    elif number == CRITICAL_RATIO:
        value = time_left / (own + after)
    elif number == MODIFIED_DUE_DATE:
        value = max(time_left, own + after) / weight
    elif number == CRITICAL_RATIO_AND_SHORTEST_TIME:
        value = own * max(1.0, time_left / (own + after)) / weight
    elif number == COST_OVER_TIME:
        urgency = 1 - max(0.0, slack) / (_LEAD * (own + after))
        value = -urgency * weight * rule.typical / (own + setup) if urgency > 0 else slack
    elif number == APPARENT_TARDINESS_COST:  # as a logarithm, or far due dates would all come out as zero
        spare = max(0.0, time_left - own - _LEAD * after) / _LOOK_AHEAD + setup / _SETUP_LOOK_AHEAD
        value = math.log(own / weight) + spare / rule.typical
    elif number == NEXT_QUEUE_AND_SLACK:
        value = (own + setup + work_in_next_queue(run, ticket)) / weight + min(0.0, slack)
    else:
        next_time = run.policy.tickets[ticket.successor].own if ticket.successor != NONE else 0.0
        value = (2 * (own + setup) + work_in_next_queue(run, ticket) + next_time) / weight
    return value


@inlined
def work_in_next_queue(run: Simulation, ticket: Row) -> float:
    """The work that waits at the successor's least busy machine."""
    if ticket.successor == NONE:
        return 0.0
    successor, least = run.problem.operations[ticket.successor], math.inf
    for option in range(successor.first_option, successor.end_option):
        least = min(least, run.floor.stations[run.problem.options[option].machine].queued)
    return least
