"""nowait's own dispatching rule: the least cost for the most urgency goes first.

*Urgency* is what an hour's delay is expected to cost: the chance that the order will be late, given the
queues on its way, and the chance that the delay carries it over a night or a weekend. *Cost* is the machine
time that the order takes from others, here and later. Corrections favour work that feeds an idle machine, and
leave flexible work to the machine that suits it. All times are in typical durations, on the working clock.
"""

import math

from nowait.planning.kernels.compiling import inlined, int64, step
from nowait.planning.kernels.machine_time import has_calendar
from nowait.planning.problem import NONE, Row
from nowait.planning.simulation.kernels.state import Simulation

_CLOSINGS = 3  # that an order's end may cross


@inlined
def _mean_backlog(run: Simulation) -> float:
    return float(max(run.floor.clock[0].backlog, 0.0) / run.policy.rule[0].machines + 1.0)


@step
def survey(run: Simulation, index: int) -> None:
    """Notes how busy the machines on an operation's way are. That changes slowly, so it is done once."""
    task, tickets, at = run.floor.tasks[index], run.policy.tickets, int64(index)
    mean, task.congestion, task.load_ahead = _mean_backlog(run), 0.0, 0.0
    for _ in range(min(tickets[index].steps, 12)):
        operation, backlog = run.problem.operations[at], 0.0
        choices = operation.end_option - operation.first_option
        for option in range(operation.first_option, operation.end_option):
            backlog += run.floor.stations[run.problem.options[option].machine].backlog
        backlog /= choices * mean
        if at == index:
            task.own_backlog = backlog
        else:
            task.congestion += backlog / choices
            task.load_ahead += backlog * tickets[at].own
        at = int64(tickets[at].successor)
    task.congestion *= max(1.0, (tickets[index].steps - 1) / 11)


@step
def by_own_rule(run: Simulation, index: int, choice: int, setup: int) -> float:
    rule, weights, ticket = run.policy.rule[0], run.policy.weights[0], run.policy.tickets[index]
    operation, task, clock = run.problem.operations[index], run.floor.tasks[index], run.floor.clock[0]
    order, unit = run.floor.orders[operation.order], 1.0 / rule.typical
    own, after = ticket.own * unit, ticket.after * unit
    queues = math.sqrt(max(clock.queued, 0.0) * unit / rule.machines + 0.1)
    next_queue, next_time = _next_queue(run, ticket) * unit, 0.0
    if ticket.successor != NONE:
        next_time = run.policy.tickets[ticket.successor].own * unit

    lead = own + after * (1 + weights.lead_after) + weights.lead_congestion * task.congestion * queues
    lead += weights.lead_own * min(own, 2.0) + weights.lead_next_queue * min(next_queue, 3.0)
    spread = weights.spread + weights.spread_after * math.sqrt(after) + weights.spread_queues * queues
    slack = (ticket.due + order.shift - clock.working_time) * unit - lead
    # A branch that is shorter than another of its order can wait, however late that order is.
    branch_slack = weights.branch_slack * (order.longest * unit - own - after)
    if branch_slack > 1e-6:
        slack = max(slack, branch_slack)
    urgency = 1 / (1 + math.exp(min(slack / spread, 50.0)))
    if has_calendar(run.problem.shop.machines[rule.calendar]):
        urgency += _closings(run, ticket.due + order.shift, slack, spread * weights.closing_spread)
    urgency += weights.least_urgency / (1 + 0.1 * max(slack / spread, 0.0))

    backlog = run.floor.stations[run.problem.options[choice].machine].backlog / _mean_backlog(run)
    duration = (run.policy.offers[choice].duration + setup) * unit
    cost = duration * max(0.1, 1 + weights.cost_backlog * (backlog - 1)) + weights.cost
    cost += weights.cost_ahead * task.load_ahead * unit + weights.cost_next * next_time
    cost += weights.cost_rest * max(0.0, order.work * unit - own)

    value = math.log(cost) - weights.urgency * math.log(urgency * ticket.weight)
    is_last = ticket.successor == NONE
    value += weights.last_step if is_last else weights.next_queue * next_queue / (next_queue + 2)
    if branch_slack > 1e-6:
        value += weights.side_branch * branch_slack / (branch_slack + 3)
    if operation.first_need < operation.end_need:
        value += weights.crew * _crew_pressure(run, operation)
    if not is_last:
        value += weights.next_crew * _crew_pressure(run, run.problem.operations[ticket.successor])
        value += weights.assembly * (run.floor.tasks[ticket.successor].missing > 1)
    if setup:
        value += weights.setup * setup * unit + weights.any_setup
    value += weights.flexible * (1 - 1 / (operation.end_option - operation.first_option))
    value += weights.balance * (backlog - task.own_backlog)
    return float(value + weights.slow * (run.policy.offers[choice].duration / ticket.own - 1))


@inlined
def _next_queue(run: Simulation, ticket: Row) -> float:
    """The work that will be ahead of the successor on its least busy machine."""
    if ticket.successor == NONE:
        return 0.0
    weights, successor, least = run.policy.weights[0], run.problem.operations[ticket.successor], math.inf
    for option in range(successor.first_option, successor.end_option):
        station = run.floor.stations[run.problem.options[option].machine]
        ahead = station.queued + weights.incoming * station.incoming
        if station.room <= 0:
            ahead += max(0.0, station.free_at - run.floor.clock[0].working_time)
        least = min(least, ahead * station.share)
    return float(max(0.0, least + weights.own_in_queue * ticket.own))


@inlined
def _crew_pressure(run: Simulation, operation: Row) -> float:
    """From 0 to 1, by how much waiting work wants the least wanted of those who can meet its first need."""
    if operation.first_need == operation.end_need:
        return 0.0
    need, least = run.problem.plant.needs[operation.first_need], math.inf
    for candidate in range(need.first_candidate, need.end_candidate):
        least = min(least, run.floor.pools[run.problem.plant.candidates[candidate]].wanted)
    return float(1 - 4 / (least + 4))


@inlined
def _closings(run: Simulation, due: float, slack: float, spread: float) -> float:
    """Lateness counts by the wall clock, so an end that slips past a closing costs all the closed time."""
    rule, shop, now = run.policy.rule[0], run.problem.shop, run.floor.clock[0].working_time
    machine, unit, total = shop.machines[rule.calendar], 1.0 / rule.typical, 0.0
    low, high = int64(machine.first_opening), int64(machine.end_opening - 1)
    since = max(due, now, due - (slack + 2 * spread) * rule.typical)
    while low < high:
        middle = (low + high) >> 1
        if shop.openings[middle + 1].open_before < since:
            low = middle + 1
        else:
            high = middle
    for at in range(low, min(low + _CLOSINGS, machine.end_opening - 1)):
        away = abs((shop.openings[at + 1].open_before - due) * unit + slack) / spread
        if away < 12:
            odds, closed = math.exp(-away), shop.openings[at + 1].start - shop.openings[at].end
            total += closed * unit * odds / ((1 + odds) ** 2 * spread)
    return total


@inlined
def price_of_waiting(run: Simulation, wait: float, duration: float) -> float:
    """By how much coming work must rank better than the work at hand, for a machine to stand idle for it."""
    weights = run.policy.weights[0]
    return float(weights.idle + weights.idle_wait * wait / min(run.policy.rule[0].typical, duration))
