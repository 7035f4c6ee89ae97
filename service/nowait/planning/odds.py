"""When orders will really be complete, from sampled futures of a plan.

Each future plays the plan's sequences through with scattered durations. On a busy floor that is the smaller
part of the error: later plans change which orders go first, and give an order's slack to others. So each
future also gets a *reshuffle*, which grows with the time to go and with the share of it spent in queues.
"""

from functools import lru_cache
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from nowait.planning.kernels.futures import sample_completions
from nowait.planning.kernels.paths import earliest_ends
from nowait.planning.objective import completions
from nowait.planning.problem import Integers, Plan, Problem, Table, make_problem

Floats = NDArray[np.float64]

_FUTURES, _FUTURES_OF_A_LARGE_PLAN, _LARGE_PLAN = 128, 32, 3_000
_COLUMNS = 1_021
# Fitted to simulated tree plants and jobbing shops. Each is for a floor on which all time is spent in queues.
_RESHUFFLE_BY_HORIZON = 0.45  # the standard deviation, as a share of the time to go
_RESHUFFLE_BY_QUEUE = 0.14  # and of the order's own time in queues
_MOST_QUEUE_SAVED = 0.8
_SLACK_GIVEN_AWAY = 1.5  # at most, and evenly likely; never more than all


def forecast(
    problem: Problem,
    starts: Integers,
    planned: Integers,
    now: int,
    scatter: float,
    doubt: float,
    queues: Table = None,
) -> tuple[Floats, Integers]:
    """Each order's chance of being on time, and the completion that holds nine times in ten.

    Every operation has one option. `planned` is the orders' completions, and `doubt` widens all errors.
    `queues` are more edges, for the turns that the plan takes on resources.
    """
    count, due = len(problem.operations), problem.orders["due"]
    futures = _FUTURES if count <= _LARGE_PLAN else _FUTURES_OF_A_LARGE_PLAN
    durations, sequence = problem.options["duration"], np.argsort(starts, kind="stable")
    scattered = durations * _factors(futures, round(scatter, 2))[:, np.arange(count) % _COLUMNS]
    played = problem
    if queues is not None and len(queues):
        edges = np.append(problem.edges, queues)
        played = make_problem(problem.orders, problem.operations.copy(), problem.options, edges, problem.shop)
    # In one layout whatever their number, or the kernel would be compiled again.
    ends = sample_completions(played, sequence, np.vstack([durations, scattered]).astype(np.int64, order="C"))
    errors = ends[1:] - np.minimum(ends[0], planned)

    soonest = earliest_ends(problem)
    to_go = np.maximum(planned - now, 0)
    queued = np.clip(planned - completions(problem, Plan(soonest, soonest, soonest)), 0, to_go)
    rivals = max(0, int(np.count_nonzero(to_go)) - 1)
    busy = queued.sum() / max(1, to_go.sum()) * rivals / (rivals + 1)
    normal, even = (each[:, np.arange(len(due)) % _COLUMNS] for each in _reshuffles(futures))
    reshuffle = normal * (_RESHUFFLE_BY_HORIZON * busy * to_go + _RESHUFFLE_BY_QUEUE * queued * bool(rivals))
    errors = errors + np.maximum(reshuffle, -_MOST_QUEUE_SAVED * queued)
    given_away = even * min(1.0, _SLACK_GIVEN_AWAY * busy * doubt) * np.clip(due - planned, 0, to_go)
    outcomes = np.sort(planned + doubt * errors + given_away, axis=0)
    p90 = np.maximum(planned, np.ceil(outcomes[int(0.9 * futures)]).astype(np.int64))
    return np.mean(outcomes <= due, axis=0), p90


@lru_cache(maxsize=8)
def _factors(futures: int, scatter: float) -> Floats:
    """Lognormal, with a mean of 1."""
    return np.exp(scatter * _stratified(futures, 0, normal=True) - scatter**2 / 2)


def _reshuffles(futures: int) -> tuple[Floats, Floats]:
    return _stratified(futures, 1, normal=True), _stratified(futures, 2, normal=False)


@lru_cache(maxsize=8)
def _stratified(futures: int, seed: int, *, normal: bool) -> Floats:
    """Each column holds every quantile once, in an order of its own: a Latin hypercube."""
    shares = (np.arange(futures) + 0.5) / futures
    values = np.array([NormalDist().inv_cdf(share) for share in shares]) if normal else shares
    return np.random.default_rng(seed).permuted(np.tile(values[:, None], _COLUMNS), axis=0)
