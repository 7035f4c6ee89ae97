"""What each method of the search earns: every log is solved with all methods, and then without each in turn.

    python -m benchmarks.ablation [LOG or FOLDER ...] [--seconds 4] [--seeds 1] [--methods tabu,beam]

Each run has one core to itself. A method is switched off only where the portfolio would have used it.
The table has, for each family, the mean change in weighted tardiness without the method.
"""

import argparse
import time
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from pathlib import Path
from statistics import mean

import numpy as np

from benchmarks.instances import RECIPES, SCARCE, find_instances, markdown_table
from nowait.offline.logs import read_log
from nowait.offline.processes import load_solvers, prepare_process
from nowait.offline.solve import plan_openly
from nowait.planning.default_engine import DefaultEngine
from nowait.planning.engine import SearchOptions
from nowait.planning.objective import tardiness
from nowait.planning.portfolio import Portfolio
from nowait.planning.problem import Plan, Problem
from nowait.planning.tactics import Tactics
from nowait.solvers.pool import usable_cores
from nowait.workshop.settings import Settings

_LEAST_BASE = 3600  # seconds; a change from next to no tardiness is no ratio


@cache
def first_plan(log: Path) -> tuple[Problem, Plan]:
    (workshop,) = plan_openly(read_log(str(log)), Settings(), DefaultEngine()).workshops.values()
    request = workshop.search_request()
    assert request is not None
    return request.problem, request.plan


def methods_for(log: Path) -> list[str]:
    tactics = Tactics(
        *first_plan(log), SearchOptions(0, rolling=False), np.random.default_rng(0), frozenset()
    )
    contenders = tactics.contenders if len(tactics.contenders) > 1 else []
    return list(dict.fromkeys(each.name for each in [*contenders, *tactics.finishers]))


def solve_without(log: Path, method: str, seconds: float, seed: int) -> float:
    problem, plan = first_plan(log)
    search = Portfolio(problem, plan, SearchOptions(seed, rolling=False), frozenset([method]))
    ends_at = time.monotonic() + seconds
    while not search.optimal and (work := search.next_round(ends_at - time.monotonic())):
        search.take(work, work.run(lambda: False))
    return tardiness(problem, search.best)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("logs", nargs="*", type=Path)
    parser.add_argument("--seconds", type=float, default=4)
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--methods", type=lambda text: text.split(","), help="default: all")
    arguments = parser.parse_args()
    instances = find_instances(arguments.logs or [*map(Path, [*RECIPES, *SCARCE, "shapes"])], static=True)
    load_solvers()
    seeds, changes = (
        range(arguments.seeds),
        defaultdict[str, dict[str, list[float]]](lambda: defaultdict(list)),
    )
    with ProcessPoolExecutor(usable_cores(), initializer=prepare_process) as pool:
        chosen = {
            each: [name for name in methods_for(each.path) if name in (arguments.methods or [name])]
            for each in instances
        }
        runs = {
            (each, name): [
                pool.submit(solve_without, each.path, name, arguments.seconds, seed) for seed in seeds
            ]
            for each, names in chosen.items()
            for name in ["", *names] * bool(names)
        }
        late = {key: mean(run.result() for run in futures) for key, futures in runs.items()}
    for (instance, name), value in late.items():
        if name:
            changes[instance.family][name].append(
                (value - late[instance, ""]) / max(_LEAST_BASE, late[instance, ""])
            )
    names = list(dict.fromkeys(name for family in changes.values() for name in family))
    rows = [
        [family, *(f"{mean(each[name]):+.1%}" if name in each else "" for name in names)]
        for family, each in changes.items()
    ]
    print(markdown_table(["without", *names], rows))


if __name__ == "__main__":
    main()
