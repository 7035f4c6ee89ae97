"""The compiled floor does just what the plain one does, whether it is played whole or in steps."""

from functools import cache
from random import Random

import numpy as np
import pytest

from nowait.planning.problem import NEVER, NONE
from nowait.planning.simulation.kernels import rules
from nowait.planning.simulation.simulator import Simulator
from nowait.planning.simulation.stepping import SteppedSimulator
from tests.planning.plain_floor import PlainFloor
from tests.planning.random_floors import DAY, as_problem, random_plant

UNTIL = 10 * DAY  # some work never finds its people
SEEDS = range(40)


@cache
def own(operation):
    return max(1, min(operation.durations.values()))


@cache
def after(operation):
    def reach(successor):
        time = (
            -(-own(successor) * operation.share // 1)
            if operation.share
            else operation.min_lag + own(successor)
        )
        return time + after(successor)

    return max(map(reach, operation.successors), default=0)


def successor_of(operation):
    """On the longest path."""
    ranked = sorted(operation.successors, key=lambda each: own(each) + after(each))
    return ranked[-1] if ranked else None


def next_queue(floor, operation):
    def queue(machine):
        return sum(own(each) / len(each.durations) for each in floor.waiting() if machine in each.durations)

    successor = successor_of(operation)
    return min(map(queue, successor.durations)) if successor else 0


def next_time(operation):
    return own(successor) if (successor := successor_of(operation)) else 0


RULES = {
    rules.SHORTEST_PROCESSING_TIME: lambda floor, work, left, setup: own(work) + setup,
    rules.LEAST_SLACK: lambda floor, work, left, setup: left - own(work) - after(work),
    rules.MODIFIED_OPERATION_DUE_DATE: lambda floor, work, left, setup: max(
        left - 1.5 * after(work), own(work) + setup
    ),
    rules.NEXT_QUEUE_AND_SLACK: lambda floor, work, left, setup: (
        own(work) + setup + next_queue(floor, work) + min(0, left - own(work) - after(work))
    ),
    rules.NEXT_QUEUE_AND_NEXT_TIME: lambda floor, work, left, setup: (
        2 * (own(work) + setup) + next_queue(floor, work) + next_time(work)
    ),
}


def plain_runs(plant, priority):
    """Each operation's machine, crew, start and end, if it has ended."""
    runs = PlainFloor(*plant, priority).play(UNTIL)
    ended = {
        index: runs[each]
        for index, each in enumerate(plant[2])
        if each in runs and runs[each].end is not None
    }
    return {index: (run.machine, run.crew, run.start, run.end) for index, run in ended.items()}


def compiled_runs(simulator):
    problem, floor, runs = simulator.problem, simulator.floor, {}
    for index, (task, operation) in enumerate(zip(floor.tasks, problem.operations, strict=True)):
        if task["end"] <= UNTIL and task["start"] < UNTIL:
            crew = floor.picks[operation["first_need"] : operation["end_need"]] if task["seconds"] else ()
            runs[index] = problem.options["machine"][task["option"]], tuple(crew), task["start"], task["end"]
    return runs


def play(simulator, policy, operations):
    factors = np.array([[each.factor for each in operations]], float)
    simulator.play(policy, factors, np.zeros((1, len(simulator.problem.orders)), np.int64), UNTIL)
    return compiled_runs(simulator)


def with_random_ranks(policy, rng):
    policy.offers["rank"] = rng.sample(range(len(policy.offers)), len(policy.offers))
    policy.rule["ranks_until"] = NEVER
    return policy


@pytest.mark.parametrize("seed", SEEDS)
def test_both_floors_work_alike_from_ranked_queues(seed):
    plant = random_plant(rng := Random(seed))
    simulator = Simulator(as_problem(*plant), 0)
    policy = with_random_ranks(simulator.policy(rules.LEAST_SLACK), rng)
    options = [(each, machine) for each in plant[2] for machine in each.durations]
    ranks = dict(zip(options, policy.offers["rank"], strict=True))
    expected = plain_runs(plant, lambda floor, work, machine, setup: ranks[work, machine])
    assert play(simulator, policy, plant[2]) == expected != {}


@pytest.mark.parametrize("seed", SEEDS)
def test_both_floors_work_alike_by_a_rule(seed):
    plant, rule = random_plant(Random(-seed), one_calendar=True), list(RULES)[seed % len(RULES)]

    def priority(floor, work, machine, setup):
        clock = floor.machines[machine].open_seconds
        left = clock(work.due) - clock(floor.now)
        return RULES[rule](floor, work, left, setup) + 1e-6 * left

    simulator = Simulator(as_problem(*plant), 0)
    assert play(simulator, simulator.policy(rule), plant[2]) == plain_runs(plant, priority) != {}


@pytest.mark.parametrize("seed", SEEDS)
def test_a_floor_that_is_stopped_and_taken_up_again_ends_the_same(seed):
    plant = random_plant(rng := Random(seed + 1000))
    whole, stepped = Simulator(problem := as_problem(*plant), 0), SteppedSimulator(problem, 0)
    policy = with_random_ranks(whole.policy(rules.LEAST_SLACK), rng)
    stepped.draws.factors[:] = [each.factor for each in plant[2]]
    now, tasks = 0, stepped.floor.tasks
    while now < UNTIL:
        running = np.flatnonzero((tasks["option"] != NONE) & (tasks["end"] > now))
        now = stepped.step(policy, running, now, min(UNTIL, now + rng.randint(0, 9)))
    assert compiled_runs(stepped) == play(whole, policy, plant[2]) != {}
