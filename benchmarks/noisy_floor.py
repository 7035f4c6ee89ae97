"""nowait beside the best dispatching rule, on floors that are never on time.

    python -m benchmarks.noisy_floor [LOG or FOLDER ...] [--seeds 5] [--set promise=times ...]

Each figure is a total over the seeds and the logs of one shape, and the rule is the best on each floor. A
log's shape is its name up to the first hyphen. With no logs it makes its own, of three shapes.
"""

import argparse
import sys
from collections import defaultdict
from dataclasses import dataclass, replace
from pathlib import Path

from benchmarks.instances import find_instances, markdown_table
from nowait.cli.kernels import load_kernels
from nowait.generator import PRESETS, generate
from nowait.offline.logs import Log, as_log, read_events
from nowait.offline.simulation.forecasts import calibration
from nowait.offline.simulation.noise import Noise
from nowait.offline.simulation.rules import rules_for
from nowait.offline.simulation.runs import SEARCH, WINNING, SeedResult, Study, run_study
from nowait.offline.simulation.scenario import read_scenarios
from nowait.offline.tally import Tally
from nowait.scheduler.options import OPTIONS, read_options
from nowait.solvers.pool import usable_cores

HOUR = 3600
SHAPES = {
    "tree plants": PRESETS["experiment-2"],
    "jobbing shops": PRESETS["jobbing"],
    "overloaded shops": replace(PRESETS["jobbing"], orders=120, operations=540, load=1.25, allowance=2),
}
PARTS = ("usual", "wide", "exact", "no-wait", "learn")
NONE = "n/a"


@dataclass(frozen=True)
class Bench:
    """The logs of one shape, and how to run them."""

    shape: str
    logs: list[Log]
    options: dict[str, str]
    seeds: int
    search: float
    workers: int


def simulate(
    bench: Bench, noise: Noise, *, no_wait: bool = False, learn: bool | None = None
) -> list[SeedResult]:
    chosen = read_options(bench.options | ({} if learn is None else {"learn": learn}))
    results = []
    for number, log in enumerate(bench.logs):
        print(f"{bench.shape}, log {number + 1}: scatter {noise.scatter}, bias {noise.bias}", file=sys.stderr)
        scenarios, _ = read_scenarios(log, chosen.settings.repair_time, no_wait=no_wait)
        rules = [] if no_wait or learn is not None else rules_for(scenarios)
        # Made-up logs share their orders' names, so each gets seeds of its own.
        seeds = range(number * bench.seeds, (number + 1) * bench.seeds)
        study = Study(scenarios, noise, chosen.settings, rules, seeds, bench.search, chosen.engine)
        results += run_study(study, bench.workers)
    return results


def tardiness(results: list[SeedResult]) -> float:
    return sum(result.scheduler.weighted_tardiness for result in results) / HOUR


def ratio(ours: float, theirs: float) -> str:
    return f"{f'{ours / theirs:.2f}' if theirs else NONE} ({ours:,.0f} h / {theirs:,.0f} h)"


def against_rule(results: list[SeedResult]) -> str:
    best = (min((each.unfinished, each.weighted_tardiness) for each in r.rules.values()) for r in results)
    return ratio(tardiness(results), sum(seconds for _, seconds in best) / HOUR)


def usual_measures(results: list[SeedResult]) -> dict[str, str]:
    forecasts = calibration([forecast for result in results for forecast in result.forecasts]) or {}
    odds, p90 = forecasts.get("odds"), forecasts.get("p90_held")
    operations = sum(result.scheduler.operations for result in results)
    answers = Tally(response_seconds=[each for result in results for each in result.response_seconds])
    return {
        "tardiness against the best rule, scatter 0.3": against_rule(results),
        "dispatched work that changes machine or is overtaken": (
            f"{sum(result.upset for result in results) / max(1, operations):.1%}"
        ),
        "error of the odds over that of the plan": (
            f"{odds['odds_error'] / odds['plan_error']:.2f}" if odds and odds["plan_error"] else NONE
        ),
        "planned completions that held": f"{forecasts['completion_held']:.2f}" if forecasts else NONE,
        "`completion_p90` that held": NONE if p90 is None else f"{p90:.2f}",
        "an answer, p99": f"{answers.response_ms()['p99']:.0f} ms",
    }


def no_wait_measure(bench: Bench) -> str:
    steps = (step for log in bench.logs for event in log for step in getattr(event, "operations", ()))
    if not any(step.no_wait for step in steps):
        return NONE
    results = simulate(bench, Noise(0.15), no_wait=True)
    waited, handovers = (sum(getattr(r.scheduler, name) for r in results) for name in ("waited", "handovers"))
    return f"{waited / max(1, handovers):.1%}, with {tardiness(results):,.0f} h of tardiness"


def measure(bench: Bench, parts: list[str]) -> dict[str, str]:
    rows = usual_measures(simulate(bench, Noise())) if "usual" in parts else {}
    for part, scatter in ("wide", 0.65), ("exact", 0):
        if part in parts:
            # Exact durations make every seed's floor the same.
            results = simulate(bench if scatter else replace(bench, seeds=1), Noise(scatter))
            rows[f"tardiness against the best rule, scatter {scatter}"] = against_rule(results)
    if "no-wait" in parts:
        rows["no-wait handovers that waited, scatter 0.15"] = no_wait_measure(bench)
    for bias in (0.25, 0) if "learn" in parts and "learn" in OPTIONS else ():
        pair = (tardiness(simulate(bench, Noise(bias=bias), learn=learn)) for learn in (True, False))
        rows[f"tardiness with learning against none, bias {bias}"] = ratio(*pair)
    return rows


def find_logs(paths: list[Path], shapes: list[str], count: int) -> dict[str, list[Log]]:
    if not paths:
        return {
            shape: [as_log(generate(recipe, seed)) for seed in range(1, count + 1)]
            for shape, recipe in SHAPES.items()
            if shape.split()[0] in shapes
        }
    logs = defaultdict(list)
    for instance in find_instances(paths, static=False):
        logs[instance.family].append(read_events(instance.path))
    return logs


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("logs", nargs="*", type=Path)
    parser.add_argument("--seeds", type=int, default=5, help="floors for each log")
    parser.add_argument("--plants", type=int, default=3, help="made-up logs of each shape")
    names = [shape.split()[0] for shape in SHAPES]
    parser.add_argument("--shapes", nargs="+", choices=names, default=names, help="of the made-up logs")
    parser.add_argument("--set", nargs="+", action="extend", default=[], metavar="OPTION=VALUE")
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument(
        "--search", type=float, default=SEARCH, help="nominal seconds for each simulated hour"
    )
    parser.add_argument("--workers", type=int, default=usable_cores())
    arguments = parser.parse_args()
    options = WINNING | dict(text.partition("=")[::2] for text in arguments.set)
    try:
        read_options(options)
        shapes = find_logs(arguments.logs, arguments.shapes, arguments.plants)
    except (OSError, TypeError, ValueError) as error:
        parser.error(str(error))
    if min(arguments.seeds, arguments.plants, len(shapes)) < 1:
        parser.error("there must be at least one log and one seed")
    load_kernels()
    columns = [
        measure(
            Bench(shape, logs, options, arguments.seeds, arguments.search, arguments.workers), arguments.only
        )
        for shape, logs in shapes.items()
    ]
    settings = " ".join(f"{name}={value}" for name, value in options.items())
    print(f"{settings}; search {arguments.search:g}; seeds for each log: {arguments.seeds}.\n")
    headers = ["measure", *(f"{shape} ({len(logs)})" for shape, logs in shapes.items())]
    print(markdown_table(headers, [[name, *(column[name] for column in columns)] for name in columns[0]]))


if __name__ == "__main__":
    main()
