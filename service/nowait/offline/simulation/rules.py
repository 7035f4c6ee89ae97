"""The dispatching rules: which waiting work goes first, on which machine, and how setups count."""

import math
from collections.abc import Callable, Sequence
from itertools import product
from typing import NamedTuple

from nowait.contract.events import MachineDefined
from nowait.offline.simulation.scenario import Scenario

_LEAD = 2  # work takes this multiple of its own time to pass through, with its queue
_LOOK_AHEAD = 2.5  # of apparent tardiness cost, in typical durations
_SETUP_LOOK_AHEAD = 0.3  # likewise


class Ticket(NamedTuple):
    """What a rule knows of waiting work. Durations are standard times, stretched by closed time."""

    waited: int
    time_left: int  # until the order is due
    weight: float
    own: float  # its duration on its fastest machine
    after: float  # the work on its way from here to the order's end
    steps: int  # the operations on that way, with this one
    setup: float  # the least on a free machine
    typical: float  # the mean duration of the waiting work

    @property
    def slack(self) -> float:
        return self.time_left - self.own - self.after

    @property
    def slack_after_queues(self) -> float:
        return self.time_left - self.own - _LEAD * self.after


def _apparent_tardiness_cost(t: Ticket) -> float:
    """As a logarithm, so that far due dates do not all come out as zero."""
    urgency = max(0, t.slack_after_queues) / _LOOK_AHEAD + t.setup / _SETUP_LOOK_AHEAD
    return math.log(t.own / t.weight) + urgency / t.typical


def _cost_over_time(t: Ticket) -> tuple[float, float]:
    expected_wait = _LEAD * (t.own + t.after)
    return -t.weight / (t.own + t.setup) * max(0, 1 - max(0, t.slack) / expected_wait), t.slack


# The least goes first.
PRIORITIES: dict[str, Callable[[Ticket], float | tuple[float, float]]] = {
    "first come, first served": lambda t: -t.waited,
    "shortest processing time": lambda t: (t.own + t.setup) / t.weight,
    "earliest due date": lambda t: (t.time_left, -t.own - t.after),
    "operation due date": lambda t: t.time_left - _LEAD * t.after,
    "least slack": lambda t: t.slack,
    "least slack after queues": lambda t: t.slack_after_queues - (_LEAD - 1) * t.own,
    "slack per operation": lambda t: t.slack / t.steps if t.slack > 0 else t.slack * t.steps,
    "critical ratio": lambda t: t.time_left / (t.own + t.after),
    "modified due date": lambda t: max(t.time_left, t.own + t.after) / t.weight,
    "modified operation due date": lambda t: max(t.time_left - 1.5 * t.after, t.own + t.setup) / t.weight,
    "critical ratio and shortest time": lambda t: t.own * max(1, t.time_left / (t.own + t.after)) / t.weight,
    "cost over time": _cost_over_time,
    "apparent tardiness cost": _apparent_tardiness_cost,
}

ANY_FREE, EARLIEST_FINISH = "any free machine", "the machine that ends it first"
# How much slower than its fastest a free machine may be. The last choice may also wait for a busy one.
MACHINE_CHOICES = {
    ANY_FREE: math.inf,
    "a machine within 15% of the fastest": 1.15,
    "a machine within 30% of the fastest": 1.3,
    EARLIEST_FINISH: math.inf,
}
NO_BATCHING, BATCHING, BATCHING_UNLESS_LATE = "", "same family first", "same family first, unless late"


class Rule(NamedTuple):
    priority: str
    machine_choice: str = ANY_FREE
    batching: str = NO_BATCHING

    @property
    def variant(self) -> str:
        return "; ".join(filter(None, self[1:]))


def rules_for(scenarios: Sequence[Scenario]) -> list[Rule]:
    """Every rule, in each variant that can make a difference on this plant."""
    times = [step.machines.values() for scenario in scenarios for step in scenario.operations]
    events = (event for scenario in scenarios for event in scenario.events)
    has_setups = any(isinstance(event, MachineDefined) and event.setups for event in events)
    if any(min(each) != max(each) for each in times):
        choices = list(MACHINE_CHOICES)
    else:
        choices = [ANY_FREE, EARLIEST_FINISH] if any(len(each) > 1 for each in times) else [ANY_FREE]
    batchings = [NO_BATCHING, BATCHING, BATCHING_UNLESS_LATE] if has_setups else [NO_BATCHING]
    return [Rule(*each) for each in product(PRIORITIES, choices, batchings)]
