"""The tuned numbers of nowait's own dispatching rule. `benchmarks/tune_rule.py` finds them."""

from typing import NamedTuple


class RuleWeights(NamedTuple):
    """`kernels/own_rule.py` has the formula. Times are in typical durations."""

    # The time that an order still needs, beyond its work.
    lead_after: float = 0.3
    lead_congestion: float = 0.44
    lead_own: float = 0.4
    lead_next_queue: float = 0.2
    branch_slack: float = 1.3
    # How uncertain that time is.
    spread: float = 0.55
    spread_after: float = 0.65
    spread_queues: float = 0.45
    closing_spread: float = 0.5
    least_urgency: float = 0.05
    urgency: float = 1.2
    # The machine time that it takes from other orders.
    cost: float = 0.07
    cost_backlog: float = 0.43
    cost_ahead: float = 0.1
    cost_next: float = 0.02
    cost_rest: float = 0.1
    # The queue that it goes to next.
    next_queue: float = 0.73
    last_step: float = 0.2
    incoming: float = 0.3
    own_in_queue: float = 0.5
    # The choice among machines.
    flexible: float = 0.68
    balance: float = 0.55
    slow: float = 2.7
    slowest: float = 1.3  # times its shortest duration
    # Standing idle for work that is coming.
    idle: float = 0.3
    idle_wait: float = 2.5
