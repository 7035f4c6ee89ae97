"""Tunes the weights of nowait's own dispatching rule for each kind of shop, by an evolution strategy.

    python -m benchmarks.tune_rule [KIND ...] [--steps 300]

Each generated shop is played whole on the compiled floor, with orders unseen until they arrive. Its score is
the rule's tardiness over that of the best textbook rule. The weights are printed with their scores on other
shops, and belong in `planning/simulation/weights.py`.
"""

import argparse
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from nowait.contract.events import Event, OrderPlaced
from nowait.generator import PRESETS, Recipe, generate
from nowait.generator.recipe import START
from nowait.offline.simulation.additions import with_additions
from nowait.offline.simulation.habits import Habits
from nowait.offline.simulation.scenario import Scenario
from nowait.planning.simulation.kernels import rules
from nowait.planning.simulation.kernels.state import Policy
from nowait.planning.simulation.simulator import Simulator
from nowait.planning.simulation.weights import RULES, RuleWeights
from nowait.workshop.drafting import draft_problem
from nowait.workshop.settings import Settings
from nowait.workshop.workshop import Workshop


@dataclass(frozen=True)
class Kind:
    recipe: Recipe
    scatter: float = 0.3
    hours: int = 0
    people: int = 0
    dropped: float = 0  # the chance that a step cannot use one more machine of its work centre
    slower: float = 1  # the most by which a step's other machines are slower than its first
    backlog: float = 0  # the share of the orders that are there at the outset


_CENTRES = replace(PRESETS["jobbing"], minutes=(5, 600), skew=0.8, operations=1000, allowance=2.3, load=0.92)
_JOBBING = Kind(_CENTRES, dropped=0.3, backlog=0.1)
_SINGLE = replace(_CENTRES, machines=10, centres=10, orders=170, minutes=(10, 120), skew=0, allowance=3.3)
_MIXED = replace(_JOBBING, recipe=replace(_CENTRES, load=0.8), slower=4)
_SETUPS = replace(_JOBBING, recipe=replace(_CENTRES, load=0.75, families=5))
_TREES = Kind(replace(PRESETS["experiment-2"], no_wait=0))
KINDS = {
    "jobbing": [_JOBBING, _JOBBING, replace(_JOBBING, hours=8), _MIXED, _SETUPS],
    "staffed": [
        replace(_JOBBING, people=18),
        replace(_JOBBING, people=17, hours=16),
        replace(_MIXED, people=16),
    ],
    "single machines": [Kind(_SINGLE, backlog=0.1)],
    "uneven steps": [Kind(PRESETS["machine-shop"], scatter=0.65)],
    "assembly": [_TREES],
    "overloaded": [replace(_TREES, people=22, hours=16)],
}
_TEXTBOOK = (
    rules.MODIFIED_OPERATION_DUE_DATE,
    rules.MODIFIED_DUE_DATE,
    rules.LEAST_SLACK_AFTER_QUEUES,
    rules.CRITICAL_RATIO_AND_SHORTEST_TIME,
    rules.COST_OVER_TIME,
    rules.APPARENT_TARDINESS_COST,
    rules.NEXT_QUEUE_AND_SLACK,
    rules.NEXT_QUEUE_AND_NEXT_TIME,
)
_STEP, _RATE, _PAIRS = 0.25, 0.08, 30  # the first two are on a log scale


def _events(kind: Kind, seed: int) -> list[Event]:
    """All at the outset. An order's arrival becomes its release."""
    rng, orders = np.random.default_rng(seed), []
    events = generate(kind.recipe, seed)
    placed = [each for each in events if isinstance(each, OrderPlaced)]
    outset = placed[int(kind.backlog * len(placed))].time
    for order in placed:
        steps = []
        for step in order.operations:
            kept = max(1, len(step.machines) - rng.binomial(len(step.machines), kind.dropped))
            names = rng.permutation(list(step.machines))[:kept].tolist()
            paces = [1, *kind.slower ** rng.random(kept - 1)]
            machines = {
                name: int(step.machines[name] * pace) for name, pace in zip(names, paces, strict=True)
            }
            steps.append(step.model_copy(update={"machines": machines}))
        time = START + max(0, order.time - outset)
        changes = {"operations": tuple(steps), "time": time, "due": order.due + time - order.time}
        orders.append(order.model_copy(update=changes))
    scenario = Scenario(
        placed[0].workshop, START, [each for each in events if not isinstance(each, OrderPlaced)] + orders
    )
    return [
        each.model_copy(update={"time": START, "release": each.time})
        if isinstance(each, OrderPlaced)
        else each
        for each in with_additions(scenario, Habits(hours=kind.hours, people=kind.people)).events
    ]


class Shop:
    def __init__(self, kind: Kind, seed: int) -> None:
        workshop = Workshop("shop", Settings())
        workshop.plan_openly(_events(kind, seed), START)
        self.floor, self.scatter = (
            Simulator(draft_problem(workshop.floor, START).problem, START),
            kind.scatter,
        )
        batchings = (rules.NO_BATCHING, rules.BATCHING, rules.BATCHING_UNLESS_LATE)[
            : 3 if kind.recipe.families else 1
        ]
        policies = (self.floor.policy(*each) for each in product(_TEXTBOOK, (1.15, 1.3), batchings))
        self.yardstick = min(self.tardiness(policy, seed=0, futures=8) for policy in policies)

    def tardiness(self, policy: Policy, seed: int, futures: int) -> float:
        problem, sigma = self.floor.problem, self.scatter
        size = futures, len(problem.operations)
        factors = np.random.default_rng(seed).lognormal(-(sigma**2) / 2, sigma, size)
        ends = self.floor.play(policy, factors, np.zeros((futures, len(problem.orders)), np.int64))
        return float((np.maximum(ends - problem.orders["due"], 0) @ problem.orders["weight"]).mean()) + 1

    def score(self, weights: RuleWeights, seed: int, futures: int = 1) -> float:
        policy = self.floor.own_policy(looks_ahead=True, weights=weights)
        return self.tardiness(policy, seed, futures) / self.yardstick


def tune(shops: list[Shop], weights: RuleWeights, steps: int) -> RuleWeights:
    """Each step tries opposite changes on the same draws. The result is the mean of the last third."""
    rng, point, path = np.random.default_rng(0), np.log(weights), []
    for _ in range(steps):
        slope = np.zeros(len(point))
        for _ in range(_PAIRS):
            change, seed = rng.normal(size=len(point)), int(rng.integers(2**31))
            tried = [shops[at] for at in rng.integers(len(shops), size=2)]
            up, down = (
                sum(np.log(shop.score(_weights(each), seed) + 0.2) for shop in tried)
                for each in (point + _STEP * change, point - _STEP * change)
            )
            slope += change * np.clip(up - down, -1, 1)
        point = point - _RATE * slope / np.sqrt(np.mean(slope**2))
        path.append(point)
    return _weights(np.mean(path[-max(1, steps // 3) :], axis=0)) if steps else weights


def _weights(logarithms: np.ndarray) -> RuleWeights:
    weights = RuleWeights(*np.exp(logarithms).tolist())
    return weights._replace(slowest=max(1.0, weights.slowest))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("kinds", nargs="*", metavar="KIND", default=list(KINDS), help=", ".join(KINDS))
    parser.add_argument("--steps", type=int, default=300)
    parser.add_argument("--shops", type=int, default=24, help="of each kind, to tune on")
    args = parser.parse_args()
    for name in args.kinds:
        kinds = KINDS[name]
        shops = [Shop(kinds[seed % len(kinds)], seed) for seed in range(args.shops)]
        others = [Shop(kinds[seed % len(kinds)], 1000 + seed) for seed in range(12)]
        tuned = tune(shops, RULES[name], args.steps)
        before, after = (
            np.mean([shop.score(each, 0, 8) for shop in others]) for each in (RULES[name], tuned)
        )
        rounded = tuple(float(f"{value:.2g}") for value in tuned)
        print(f"{name}: {before:.2f} before and {after:.2f} after, with {rounded}", flush=True)


if __name__ == "__main__":
    main()
