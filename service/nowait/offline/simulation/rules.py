"""The dispatching rules by name, and their variants: on which machine work goes, and how setups count."""

import math
from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

from nowait.contract.events import MachineDefined
from nowait.offline.simulation.scenario import Scenario
from nowait.planning.simulation.kernels import rules

PRIORITIES = {
    "first come, first served": rules.FIRST_COME_FIRST_SERVED,
    "shortest processing time": rules.SHORTEST_PROCESSING_TIME,
    "earliest due date": rules.EARLIEST_DUE_DATE,
    "operation due date": rules.OPERATION_DUE_DATE,
    "least slack": rules.LEAST_SLACK,
    "least slack after queues": rules.LEAST_SLACK_AFTER_QUEUES,
    "slack per operation": rules.SLACK_PER_OPERATION,
    "critical ratio": rules.CRITICAL_RATIO,
    "modified due date": rules.MODIFIED_DUE_DATE,
    "modified operation due date": rules.MODIFIED_OPERATION_DUE_DATE,
    "critical ratio and shortest time": rules.CRITICAL_RATIO_AND_SHORTEST_TIME,
    "cost over time": rules.COST_OVER_TIME,
    "apparent tardiness cost": rules.APPARENT_TARDINESS_COST,
    "PT+WINQ+SL": rules.NEXT_QUEUE_AND_SLACK,
    "2PT+WINQ+NPT": rules.NEXT_QUEUE_AND_NEXT_TIME,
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
BATCHINGS = {
    NO_BATCHING: rules.NO_BATCHING,
    BATCHING: rules.BATCHING,
    BATCHING_UNLESS_LATE: rules.BATCHING_UNLESS_LATE,
}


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
    batchings = list(BATCHINGS) if has_setups else [NO_BATCHING]
    return [Rule(*each) for each in product(PRIORITIES, choices, batchings)]
