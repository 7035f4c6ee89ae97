"""When orders will really be complete, from sampled futures of a plan.

Each future plays the plan's sequences through with scattered durations. On a busy floor that is the smaller
part of the error, since later plans change which orders go first. So each future also gets a *reshuffle*,
which grows with the time to go and with the share of it spent in queues. Later plans are not blind, though:
they steer an order towards its due date from both sides. They *rescue* one that would be late by taking it
out of queues, as long as few others are late, and *give away* the slack of one that would be early, but no
more than it has.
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
# Fitted to simulated tree plants, shops and lines. Each is for a floor on which all time is spent in queues.
_RESHUFFLE = 0.35  # the standard deviation, as a share of the time to go; it goes by the root of the queues
_HOPELESS_SHARE = 0.25  # of the orders; with so many planned late, none is rescued
# The rest are the most that happens, and any less is as likely.
_QUEUE_RESCUED, _DELAY_RESCUED = 1.2, 2.5  # times its planned queues, and the delay of that future
_SLACK_GIVEN_AWAY = 5.0  # never more than all, nor than the time to go


def forecast(
    problem: Problem,
    starts: Integers,
    planned: Integers,
    now: int,
    scatter: float,
    error_scale: float,
    queues: Table = None,
) -> tuple[Floats, Integers]:
    """Each order's chance of being on time, and the completion that holds nine times in ten.

    Every operation has one option. `planned` is the orders' completions, and `error_scale` widens all errors.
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
    reshuffle, rescue, gift = (each[:, np.arange(len(due)) % _COLUMNS] for each in _draws(futures))
    slack, errors = due - planned, error_scale * errors
    delays = errors + error_scale * _RESHUFFLE * np.sqrt(busy) * to_go * reshuffle
    room = max(0.0, 1 - np.count_nonzero(to_go * (slack < 0)) / (rivals + 1) / _HOPELESS_SHARE)
    rescued = room * rescue * busy * (_QUEUE_RESCUED * queued + _DELAY_RESCUED * np.maximum(errors, 0))
    delays = np.clip(slack, delays - rescued, delays)
    # No plan saves more than all its queues, and no luck much more than one scatter of all its work.
    delays = np.maximum(delays, np.minimum(errors, -queued - scatter * (to_go - queued)))
    delays += gift * min(1.0, _SLACK_GIVEN_AWAY * busy) * np.clip(slack - delays, 0, to_go)
    p90 = np.maximum(0, np.ceil(np.sort(delays, axis=0)[int(0.9 * futures)]).astype(np.int64))
    return np.mean(delays <= slack, axis=0), planned + p90


@lru_cache(maxsize=8)
def _factors(futures: int, scatter: float) -> Floats:
    """Lognormal, with a mean of 1."""
    return np.exp(scatter * _stratified(futures, 0, normal=True) - scatter**2 / 2)


def _draws(futures: int) -> list[Floats]:
    """For the reshuffle, the rescue and the slack given away."""
    return [_stratified(futures, seed, normal=seed == 1) for seed in (1, 2, 3)]


@lru_cache(maxsize=8)  # four for each number of futures
def _stratified(futures: int, seed: int, *, normal: bool) -> Floats:
    """Each column holds every quantile once, in an order of its own: a Latin hypercube."""
    shares = (np.arange(futures) + 0.5) / futures
    values = np.array([NormalDist().inv_cdf(share) for share in shares]) if normal else shares
    return np.random.default_rng(seed).permuted(np.tile(values[:, None], _COLUMNS), axis=0)
