"""The tuned numbers of nowait's own dispatching rule. `benchmarks/tune_rule.py` finds them.

No one set suits all shops, so there is one for each of several kinds, and trials choose among them. The
formula is in `kernels/own_rule.py`. Times are in typical durations.
"""

from typing import NamedTuple


class RuleWeights(NamedTuple):
    # The time that an order still needs, beyond its work.
    lead_after: float
    lead_congestion: float
    lead_own: float
    lead_next_queue: float
    branch_slack: float
    # How uncertain that time is.
    spread: float
    spread_after: float
    spread_queues: float
    closing_spread: float
    least_urgency: float
    urgency: float
    # The machine time that it takes from other orders.
    cost: float
    cost_backlog: float
    cost_ahead: float
    cost_next: float
    cost_rest: float
    # The queue that it goes to next.
    next_queue: float
    last_step: float
    incoming: float
    own_in_queue: float
    side_branch: float
    assembly: float
    # How much other work wants its people, and those of its successor.
    crew: float
    next_crew: float
    # People who may go home before it ends.
    overrun: float  # the share of its time that is allowed for
    stranded: float
    # A setup, beyond the time that it takes.
    setup: float
    any_setup: float
    # The choice among machines.
    flexible: float
    balance: float
    slow: float
    slowest: float  # times its shortest duration
    # Standing idle for work that is coming.
    idle: float
    idle_wait: float


_KINDS = "jobbing", "staffed", "single machines", "uneven steps", "assembly", "overloaded"
# fmt: off
_TABLE = {
    "lead_after":       (0.28,    0.095,   1.6,     0.082,   0.34,    0.22),
    "lead_congestion":  (0.085,   0.46,    0.17,    1.1,     0.19,    0.26),
    "lead_own":         (0.24,    0.14,    0.16,    0.68,    0.46,    0.41),
    "lead_next_queue":  (0.039,   0.057,   0.054,   0.1,     0.16,    0.17),
    "branch_slack":     (0.89,    5.9,     0.39,    0.069,   1.1,     1.7),
    "spread":           (0.12,    0.23,    0.25,    0.27,    0.12,    0.1),
    "spread_after":     (0.51,    1.1,     2.1,     0.49,    0.35,    1.1),
    "spread_queues":    (0.23,    0.25,    0.17,    1.4,     0.22,    0.02),
    "closing_spread":   (0.84,    0.54,    0.63,    0.59,    1.8,     0.51),
    "least_urgency":    (0.084,   0.036,   0.044,   0.0037,  0.075,   0.13),
    "urgency":          (0.74,    0.64,    0.77,    0.99,    1.0,     0.25),
    "cost":             (0.063,   0.13,    0.023,   0.0011,  0.029,   0.15),
    "cost_backlog":     (0.15,    0.054,   0.038,   0.37,    0.028,   0.1),
    "cost_ahead":       (0.032,   0.011,   0.17,    0.036,   0.029,   0.012),
    "cost_next":        (0.028,   0.0035,  0.02,    0.078,   0.015,   0.071),
    "cost_rest":        (0.014,   0.14,    0.0069,  0.029,   0.064,   0.14),
    "next_queue":       (0.6,     0.37,    1.2,     0.095,   0.72,    0.064),
    "last_step":        (0.29,    0.087,   0.3,     0.034,   0.33,    0.039),
    "incoming":         (0.059,   0.027,   0.89,    0.47,    0.13,    0.42),
    "own_in_queue":     (0.57,    0.12,    0.85,    0.52,    3.3,     1.2),
    "side_branch":      (0.2,     0.41,    0.2,     1.2,     0.2,     0.18),
    "assembly":         (0.05,    0.52,    0.05,    0.013,   0.05,    0.13),
    "crew":             (0.4,     0.13,    0.4,     0.96,    0.4,     0.028),
    "next_crew":        (0.4,     0.089,   0.4,     0.21,    0.4,     0.098),
    "overrun":          (0.1,     0.1,     0.1,     0.1,     0.1,     0.1),
    "stranded":         (1.0,     1.0,     1.0,     1.0,     1.0,     1.0),
    "setup":            (1.5,     1.5,     1.5,     1.5,     1.5,     1.5),
    "any_setup":        (0.3,     0.3,     0.3,     0.3,     0.3,     0.3),
    "flexible":         (0.63,    0.47,    0.65,    0.2,     0.84,    0.16),
    "balance":          (0.23,    0.015,   0.051,   0.23,    0.55,    0.055),
    "slow":             (5.5,     9.3,     3.7,     8.1,     2.9,     1.2),
    "slowest":          (1.6,     1.5,     2.0,     2.0,     2.0,     2.0),
    "idle":             (0.94,    0.72,    0.43,    1.4,     0.33,    0.61),
    "idle_wait":        (2.9,     2.1,     17.0,    0.33,    1.7,     0.37),
}
# fmt: on
RULES = {
    kind: RuleWeights(**{name: row[column] for name, row in _TABLE.items()})
    for column, kind in enumerate(_KINDS)
}
