"""Tunes the weights of nowait's own dispatching rule on generated shops, by an evolution strategy.

Each shop is played whole on the compiled floor, with orders unseen until they arrive. Its score is the rule's
tardiness over that of the best textbook rule. The weights are printed with their scores on other seeds.
"""

import argparse
from dataclasses import replace

import numpy as np

from nowait.contract.events import OrderPlaced
from nowait.generator import PRESETS, Recipe, generate
from nowait.generator.recipe import START
from nowait.planning.simulation.kernels import rules
from nowait.planning.simulation.simulator import Simulator
from nowait.planning.simulation.weights import RuleWeights
from nowait.workshop.drafting import draft_problem
from nowait.workshop.settings import Settings
from nowait.workshop.workshop import Workshop

_JOBBING = replace(
    PRESETS["jobbing"], centres=11, load=0.95, allowance=2.3, minutes=(5, 600), skew=0.8, operations=1000
)
_TREES = replace(PRESETS["experiment-2"], no_wait=0)
SHOPS: dict[str, tuple[Recipe, float]] = {  # each with the scatter of its durations
    "jobbing": (_JOBBING, 0.3),
    "large centres": (replace(_JOBBING, centres=7), 0.3),
    "one shift": (replace(_JOBBING, shifts=1), 0.3),
    "people": (replace(_JOBBING, people=18, load=0.75, attended=1, loading=0), 0.3),
    "classic": (replace(_JOBBING, machines=10, centres=10, minutes=(5, 100), skew=0, allowance=3), 0.3),
    "machine shop": (PRESETS["machine-shop"], 0.65),
    "trees": (_TREES, 0.3),
    "staffed trees": (replace(_TREES, people=21, attended=1, loading=0), 0.3),
}
_RULES = (
    rules.MODIFIED_OPERATION_DUE_DATE,
    rules.LEAST_SLACK_AFTER_QUEUES,
    rules.CRITICAL_RATIO_AND_SHORTEST_TIME,
    rules.COST_OVER_TIME,
    rules.APPARENT_TARDINESS_COST,
    rules.NEXT_QUEUE_AND_SLACK,
    rules.NEXT_QUEUE_AND_NEXT_TIME,
)
_STEP, _RATE, _PAIRS = 0.2, 0.08, 30  # the first two are on a log scale


class Shop:
    def __init__(self, recipe: Recipe, scatter: float, seed: int) -> None:
        events = [
            each.model_copy(update={"time": START, "release": each.time})
            if isinstance(each, OrderPlaced)
            else each
            for each in generate(recipe, seed)
        ]
        workshop = Workshop("shop", Settings())
        workshop.plan_openly(events, START)
        self.floor, self.scatter = Simulator(draft_problem(workshop.floor, START).problem, START), scatter
        policies = (self.floor.policy(rule, slower) for rule in _RULES for slower in (1.15, 1.3))
        self.yardstick = min(self.tardiness(policy, seed=0, futures=8) for policy in policies)

    def tardiness(self, policy: object, seed: int, futures: int) -> float:
        problem, sigma = self.floor.problem, self.scatter
        factors = np.random.default_rng(seed).lognormal(
            -(sigma**2) / 2, sigma, (futures, len(problem.operations))
        )
        ends = self.floor.play(policy, factors, np.zeros((futures, len(problem.orders)), np.int64))
        return float((np.maximum(ends - problem.orders["due"], 0) @ problem.orders["weight"]).mean()) + 1

    def score(self, weights: RuleWeights, seed: int, futures: int = 1, looks_ahead: bool = True) -> float:
        policy = self.floor.own_policy(looks_ahead=looks_ahead, weights=weights)
        return self.tardiness(policy, seed, futures) / self.yardstick


def tune(shops: list[Shop], weights: RuleWeights, steps: int) -> RuleWeights:
    """Each step tries opposite changes on the same draws. The result is the mean of the last third."""
    rng, point, path = np.random.default_rng(0), np.log(weights), []
    for _ in range(steps):
        slope = np.zeros(len(point))
        for _ in range(_PAIRS):
            change, seed = rng.normal(size=len(point)), int(rng.integers(2**31))
            tried = [(shops[at], rng.random() < 0.7) for at in rng.integers(len(shops), size=3)]
            up, down = (
                sum(np.log(shop.score(_weights(each), seed, 1, ahead) + 0.2) for shop, ahead in tried)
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
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--steps", type=int, default=200)
    parser.add_argument("--seeds", type=int, default=12, help="shops of each kind to tune on")
    args = parser.parse_args()
    shops = [Shop(*kind, seed) for kind in SHOPS.values() for seed in range(args.seeds)]
    tuned = tune(shops, RuleWeights(), args.steps)
    print({name: float(f"{value:.2g}") for name, value in tuned._asdict().items()})
    for name, kind in SHOPS.items():
        others = [Shop(*kind, 1000 + seed) for seed in range(5)]
        before, after = (
            np.mean([shop.score(each, 0, 8) for shop in others]) for each in (RuleWeights(), tuned)
        )
        print(f"{name}: {before:.2f} before, {after:.2f} after")


if __name__ == "__main__":
    main()
