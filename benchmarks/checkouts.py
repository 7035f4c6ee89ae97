"""This checkout of the project beside another, in turns on the same cores: did a change cost anything?

    git worktree add ../before COMMIT
    python -m benchmarks.checkouts ../before [LOG or FOLDER ...] [--seeds 3] [--only answers|solve]

Each log is replayed with the heuristic alone and with the repeatable search, and its static form is solved.
Both checkouts run in this environment. With no logs it makes plants of machines alone.
"""

import argparse
import json
import os
import subprocess
import sys
import time
from collections import defaultdict
from pathlib import Path
from statistics import geometric_mean, mean, median
from typing import Any

from benchmarks.instances import find_instances, markdown_table

HOUR = 3600
_HERE = Path(__file__).parents[1]

Figures = dict[str, float]


def _python(checkout: Path, *arguments: str) -> str:
    environment = os.environ | {"PYTHONPATH": str(checkout / "service")}
    run = subprocess.run([sys.executable, *arguments], env=environment, capture_output=True, text=True)
    if run.returncode:
        raise SystemExit(f"{checkout}: {' '.join(arguments)} failed:\n{run.stderr}")
    return run.stdout


def _nowait(checkout: Path, *arguments: object) -> Any:
    return json.loads(_python(checkout, "-m", "nowait", *map(str, arguments), "--json"))


def _prepare(checkout: Path, log: Path) -> None:
    """Makes sure whose code runs, and has it compile its kernels before anything is timed."""
    found = Path(_python(checkout, "-c", "import nowait; print(nowait.__file__)").strip())
    if found.resolve().parents[2] != checkout.resolve():
        raise SystemExit(f"{checkout}: is not a checkout of the project")
    _nowait(checkout, "solve", log, "--time-limit", 0.5)


def measure_answers(checkout: Path, log: Path, seed: int) -> Figures:
    alone = _nowait(checkout, "replay", log, "--seed", seed, "--time-limit", 0)
    return {
        "answer, p50 (ms)": alone["response_ms"]["p50"],
        "answer, p99 (ms)": alone["response_ms"]["p99"],
        "tardiness, heuristic alone (h)": alone["weighted_tardiness"] / HOUR,
    }


def measure_search(checkout: Path, log: Path, seed: int) -> Figures:
    began = time.monotonic()
    searched = _nowait(checkout, "replay", log, "--seed", seed)
    elapsed = time.monotonic() - began
    return {
        "replay with search and start-up (s)": elapsed,
        "tardiness, with search (h)": searched["weighted_tardiness"] / HOUR,
    }


def measure_solve(checkout: Path, static: Path, seed: int, seconds: float) -> Figures:
    solved = _nowait(checkout, "solve", static, "--seed", seed, "--time-limit", seconds)
    return {f"tardiness, solve {seconds:g} s (h)": solved["weighted_tardiness"] / HOUR}


def table(runs: dict[str, tuple[list[Figures], list[Figures]]]) -> str:
    """Times are medians over the seeds, since a stray delay is no news. Tardiness is the mean."""
    rows, ratios = [], defaultdict(list)
    for name, sides in runs.items():
        for column in sides[0][0]:
            average = mean if column.startswith("tardiness") else median
            other, this = (average([figures[column] for figures in side]) for side in sides)
            rows.append(
                [name, column, f"{other:,.1f}", f"{this:,.1f}", f"{this / other - 1:+.1%}" if other else ""]
            )
            if other and this:
                ratios[column].append(this / other)
    rows += [
        ["geometric mean", key, "", "", f"{geometric_mean(each) - 1:+.1%}"] for key, each in ratios.items()
    ]
    return markdown_table(["case", "measure", "the other", "this", "change"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("other", type=Path, help="the root of the other checkout")
    parser.add_argument("logs", nargs="*", type=Path)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--seconds", type=float, default=5, help="of each solve")
    parser.add_argument("--only", choices=["answers", "solve"])
    parser.add_argument("--plants", type=int, nargs="+", default=[1], help="seeds of the made-up plants")
    arguments = parser.parse_args()
    logs, statics = (
        find_instances(arguments.logs, static=static, seeds=arguments.plants) for static in (False, True)
    )
    checkouts = arguments.other, _HERE
    for checkout in checkouts:
        _prepare(checkout, statics[0].path)
    runs: dict[str, tuple[list[Figures], list[Figures]]] = defaultdict(lambda: ([], []))
    for log, static in zip(logs, statics, strict=True):
        for seed in range(arguments.seeds):
            print(f"{log.name}, seed {seed}", file=sys.stderr)
            # In turns, so that a drift in the machine's speed favours neither.
            for side in (1, 0) if seed % 2 else (0, 1):
                figures: Figures = {}
                if arguments.only != "solve":
                    figures |= measure_answers(checkouts[side], log.path, seed)
                if not arguments.only:
                    figures |= measure_search(checkouts[side], log.path, seed)
                if arguments.only != "answers":
                    figures |= measure_solve(checkouts[side], static.path, seed, arguments.seconds)
                runs[log.name][side].append(figures)
    print(table(runs))


if __name__ == "__main__":
    main()
