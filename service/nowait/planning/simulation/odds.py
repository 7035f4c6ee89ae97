"""When orders will really be complete, from futures that the simulated floor plays."""

import numpy as np

from nowait.planning.problem import NEVER, NONE, Integers, Table
from nowait.planning.simulation.policies import policy_named
from nowait.planning.simulation.scenario import Futures, Scenario

_SECONDS = 0.007  # nominal, for one answer
_COUNTS = 4, 6, 9, 12, 16, 24, 32, 48  # of futures; few different ones, so that draws are kept
_COMPARED = 12  # futures
_PLAN_SPAN = 4  # typical durations


def forecast(
    scenario: Scenario, planned: Integers, error_scale: float, policy: str
) -> tuple[Table, Integers]:
    """Each order's chance of being on time, and the completion that holds nine times in ten.

    `planned` is the orders' completions. `error_scale` stretches the futures around their median.
    """
    futures = Futures(scenario)
    count = max(each for each in _COUNTS if each <= max(_COUNTS[0], futures.affordable(_SECONDS)))
    played = policy_named(policy, futures.scenario, _PLAN_SPAN)
    ends = futures.simulator.play(played, *futures.draw(count)[:2])[:, : futures.known]
    is_left = (scenario.begun["option"] == NONE) | (scenario.begun["seconds"] > 0)
    is_open = np.bincount(scenario.problem.operations["order"], is_left) > 0
    delays = np.where((ends < NEVER) & is_open, ends - planned, 0)
    middle = np.median(delays, axis=0)
    delays = middle + error_scale * (delays - middle)
    # A future counts in part when it ends near the due date, the more so the fewer there are.
    blur = delays.std(axis=0) / np.sqrt(count) + 1e-3
    slack = scenario.problem.orders["due"] - planned + 0.5
    chances = np.mean(1 + np.tanh((slack - delays) / blur), axis=0) / 2
    p90 = np.quantile(delays, 0.9, axis=0, method="normal_unbiased")
    return chances, planned + np.maximum(0, np.ceil(p90)).astype(np.int64)


def expected_tardiness(scenario: Scenario, policy: str) -> Table:
    """Each order's mean over futures that are drawn alike for every scenario of the same orders."""
    futures = Futures(scenario)
    played = policy_named(policy, futures.scenario, _PLAN_SPAN)
    ends = futures.simulator.play(played, *futures.draw(_COMPARED)[:2])[:, : futures.known]
    means: Table = np.where(ends < NEVER, np.maximum(ends - scenario.problem.orders["due"], 0), 0).mean(
        axis=0
    )
    return means
