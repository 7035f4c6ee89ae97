"""The two experiments of Xie et al. 2021, with every engine. docs/paper.md explains them.

python -m benchmarks.paper [--quick]
"""

import argparse
import json
import platform
import sys
import time
from dataclasses import asdict, dataclass, replace
from functools import partial
from itertools import product
from pathlib import Path

from benchmarks.paper_plots import plot_experiment_1, plot_experiment_2
from benchmarks.paper_report import ENGINES, HOUR, WINDOWS, Best, Run, report
from nowait.cli.engines import engine_named
from nowait.contract.records import Record, write_event
from nowait.generator import PRESETS, generate
from nowait.offline.compare import Trial, run_trials
from nowait.offline.logs import Log, log_of
from nowait.offline.solve import solve_log
from nowait.solvers.pool import usable_cores
from nowait.workshop.settings import Settings


@dataclass(frozen=True)
class Scale:
    repeats: int
    instances: int
    scale_1: float
    scale_2: float
    optimum_seconds: float


FULL = Scale(repeats=2, instances=10, scale_1=0.25, scale_2=1.2, optimum_seconds=20)
QUICK = Scale(repeats=1, instances=10, scale_1=0.08, scale_2=0.3, optimum_seconds=4)
_HELP = {
    "repeats": "runs of each case, with seeds from 0",
    "instances": "of experiment 1",
    "scale_1": "seconds of search for each simulated hour of experiment 1; the paper has 3600",
    "scale_2": "the same for experiment 2",
    "optimum_seconds": "of search for each best-known plan of experiment 1",
}


def read_flags() -> tuple[Scale, Path]:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.paper", description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="smaller defaults, for about 5 minutes")
    parser.add_argument("--out", type=Path, default=Path("out/paper"), help="the folder for the results")
    for name, kind in Scale.__annotations__.items():
        defaults = f"default {getattr(FULL, name)}, quick {getattr(QUICK, name)}"
        parser.add_argument(f"--{name.replace('_', '-')}", type=kind, help=f"{_HELP[name]} ({defaults})")
    flags = parser.parse_args()
    given = {name: value for name in _HELP if (value := getattr(flags, name)) is not None}
    if not all(0 < value < 1e6 for value in given.values()):
        parser.error("counts, scales and seconds must be positive, and under a million")
    return replace(QUICK if flags.quick else FULL, **given), flags.out


def instance_log(experiment: int, instance: int, *, static: bool = False) -> Log:
    events = generate(replace(PRESETS[f"experiment-{experiment}"], static=static), seed=instance)
    return log_of(Record(write_event(event), event.id, event.id) for event in events)


def run_experiments(scale: Scale) -> list[Run]:
    # The long runs go first, so that no core idles at the end.
    instances = [(2, 1), *((1, instance) for instance in range(1, scale.instances + 1))]
    logs = {each: instance_log(*each) for each in instances}
    cases = list(product(instances, WINDOWS, range(scale.repeats), ENGINES))
    trials = [
        Trial(
            logs[instance],
            partial(engine_named, engine),
            Settings(window=window * HOUR, seed=seed),
            seconds_per_hour=scale.scale_1 if instance[0] == 1 else scale.scale_2,
            checked=True,
        )
        for instance, window, seed, engine in cases
    ]
    runs = []
    for (instance, window, seed, engine), result in zip(
        cases, run_trials(trials, usable_cores()), strict=True
    ):
        tally = result.tally
        faults = [*(result.faults or []), *(rejection.reason for rejection in tally.rejections)]
        faults += [f"{order.row['order']} is unfinished" for order in tally.orders if not order.finished]
        figures = tally.total_tardiness, tally.improvements, tally.response_seconds, result.seconds
        runs.append(run := Run(*instance, engine, window, seed, *figures, faults, result.notices))
        print(f"{len(runs)}/{len(cases)} {run}: {run.tardiness / HOUR:.1f} h", file=sys.stderr)
    return runs


def best_known(instance: int, runs: list[Run], seconds: float) -> Best:
    """With every order known from the start. Each replay's schedule is also a plan of that problem."""
    solution = solve_log(instance_log(1, instance, static=True), Settings(), engine_named("default"), seconds)
    replayed = [run.tardiness for run in runs if (run.experiment, run.instance) == (1, instance)]
    best = Best(instance, min(solution.tally.total_tardiness, *replayed), solution.lower_bound)
    print(f"best known of instance {instance}: {best.tardiness / HOUR:.1f} h", file=sys.stderr)
    return best


def main() -> int:
    scale, folder = read_flags()
    folder.mkdir(parents=True, exist_ok=True)
    engine_named("hacp")  # compiles every kernel before any clock starts
    began = time.monotonic()
    runs = run_experiments(scale)
    bests = [best_known(instance, runs, scale.optimum_seconds) for instance in range(1, scale.instances + 1)]
    machine = f"{usable_cores()} cores, {platform.machine()}, Python {platform.python_version()}"
    setting = (
        f"Repeats: {scale.repeats}. Search for each simulated hour: {scale.scale_1:g} s in experiment 1 and"
        f" {scale.scale_2:g} s in experiment 2, which is 1/{HOUR / scale.scale_1:,.0f} and"
        f" 1/{HOUR / scale.scale_2:,.0f} of the paper's. Best-known plans: {scale.optimum_seconds:g} s each."
        f" It took {(time.monotonic() - began) / 60:.1f} minutes on {machine}."
    )
    results = {"version": 1, "scale": asdict(scale), "machine": machine}
    results |= {"runs": list(map(asdict, runs)), "best_known": list(map(asdict, bests))}
    (folder / "results.json").write_text(json.dumps(results, indent=1) + "\n", encoding="utf-8")
    text = report(runs, bests, setting)
    (folder / "results.md").write_text(text, encoding="utf-8")
    print(text)
    plot_experiment_1(runs, bests, folder / "experiment-1.png")
    plot_experiment_2(runs, folder / "experiment-2.png")
    print(f"The tables, every run and the plots are in {folder}.", file=sys.stderr)
    return int(any(run.faults for run in runs))


if __name__ == "__main__":
    sys.exit(main())
