"""`nowait solve` beside PyJobShop, one after the other on the same cores, with every plan validated.

    python -m benchmarks.engine [LOG or FOLDER ...] [--seconds 1,10] [--peer-seconds 10,60] [--plot FILE]

With no logs it makes its own: plants, and shops of many shapes, which `shapes` or a family's name also asks
for. Gaps are to the values of a `best-known.json` beside the logs. The peer runs once a seed for its longest
time, and its shorter times are read from the improvements that it reported on the way.
"""

import argparse
import json
import math
import os
import subprocess
import sys
import time
from collections import defaultdict
from dataclasses import dataclass, field
from importlib.util import find_spec
from pathlib import Path
from statistics import mean

from benchmarks.instances import OUT, RECIPES, Instance, find_instances, markdown_table, with_a_crew
from nowait.audit import check
from nowait.offline.logs import read_log
from nowait.offline.schedule_files import read_revisions
from nowait.offline.solve import plan_openly
from nowait.planning.default_engine import DefaultEngine
from nowait.planning.warm_up import warm_up
from nowait.solvers.pool import usable_cores
from nowait.workshop.settings import Settings

HOUR = 3600


@dataclass
class Result:
    """The weighted tardiness of each seed, by column."""

    instance: Instance
    late: dict[str, list[float]] = field(default_factory=lambda: defaultdict(list))
    peer_traces: list[list[tuple[float, float]]] = field(default_factory=list)
    bound: float = 0  # the greatest lower bound that a run gave
    proofs: int = 0
    overrun: float = -math.inf
    mebibytes: float = 0


def run_nowait(result: Result, seconds: float, seed: int) -> None:
    plan, log = OUT / "plan.jsonl", str(result.instance.path)
    flags = ["--time-limit", str(seconds), "--seed", str(seed), "--out", str(plan), "--json"]
    began = time.monotonic()
    with subprocess.Popen(
        [sys.executable, "-m", "nowait", "solve", log, *flags], stdout=subprocess.PIPE
    ) as run:
        assert run.stdout
        figures = json.load(run.stdout)
        usage = os.wait4(run.pid, 0)[2]  # its peak memory is that of the largest of its processes
    result.overrun = max(result.overrun, time.monotonic() - began - seconds)
    result.mebibytes = max(result.mebibytes, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10))
    if faults := check([entry.event for entry in read_log(log).entries], read_revisions(str(plan))).faults:
        raise SystemExit(f"{log}: {faults[0]}")
    result.late[f"nowait {seconds:g} s"].append(figures["weighted_tardiness"])
    result.bound = max(result.bound, figures["lower_bound"])
    result.proofs += figures["optimal"]


def run_peer(result: Result, marks: list[float], threads: int, seed: int) -> None:
    from benchmarks import peer

    (workshop,) = plan_openly(
        read_log(str(result.instance.path)), Settings(), DefaultEngine()
    ).workshops.values()
    request = workshop.search_request()
    trace = peer.run_peer(request.problem, max(marks), threads, seed) if request else [(0.0, 0.0)]
    result.peer_traces.append(trace)
    for mark in marks:
        reached = (late for seconds, late in trace if seconds <= mark or mark == max(marks))
        result.late[f"peer {mark:g} s"].append(min(reached, default=math.inf))


def _hours(values: list[float]) -> str:
    found = [value for value in values if value < math.inf]
    missing = f" ({len(values) - len(found)} without a plan)" if len(found) < len(values) else ""
    return f"{mean(found) / HOUR:,.2f}{missing}" if found else "no plan"


def _gap(values: list[float], known: float | None) -> str:
    return f" ({mean(values) / known - 1:+.2%})" if known and max(values) < math.inf else ""


def _range(by_seed: list[float]) -> str:
    best, worst = min(by_seed), max(by_seed)
    return f"{_hours([best])} to {_hours([worst])}" + (f" ({worst / best - 1:+.0%})" if best else "")


def _longest(result: Result) -> list[float]:
    """nowait's seeds at its longest time."""
    return [late for column, late in result.late.items() if column.startswith("nowait")][-1]


def case_table(results: list[Result]) -> str:
    rows = [
        [
            result.instance.name,
            "" if result.instance.known is None else _hours([result.instance.known]),
            _hours([result.bound]),
            *(_hours(late) + _gap(late, result.instance.known) for late in result.late.values()),
            _range(_longest(result)),
            *(str(result.proofs), f"{result.overrun:+.1f}", f"{result.mebibytes:.0f}"),
        ]
        for result in results
    ]
    figures = ["known", "bound", *results[0].late, "nowait's seeds"]
    return markdown_table(["case", *figures, "proofs", "exit (s past limit)", "MiB"], rows)


def family_table(results: list[Result]) -> str:
    rows = []
    for family in dict.fromkeys(result.instance.family for result in results):
        members = [result for result in results if result.instance.family == family]
        cells = []
        for column in results[0].late:
            means = [mean(member.late[column]) for member in members]
            gaps = [
                late / known - 1
                for late, each in zip(means, members, strict=True)
                if (known := each.instance.known)
            ]
            cells.append(
                _hours([sum(means)]) + (f" ({mean(gaps):+.2%})" if gaps and max(gaps) < math.inf else "")
            )
        rows.append([family, *cells, _range([*map(sum, zip(*map(_longest, members), strict=True))])])
    headers = ["family: total hours (mean gap to known)", *results[0].late, "nowait's seeds"]
    return markdown_table(headers, rows)


def _numbers(text: str) -> list[float]:
    return [float(number) for number in text.split(",") if number]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("logs", nargs="*", type=Path)
    parser.add_argument("--seconds", type=_numbers, default=[1, 10], help="0 gives the first answer")
    parser.add_argument("--peer-seconds", type=_numbers, default=[10])
    parser.add_argument("--no-peer", dest="peer_seconds", action="store_const", const=[])
    parser.add_argument("--peer-threads", type=int, default=8, help="8 gives CP-SAT its whole portfolio")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--crew", action="store_true", help="add a crew that is never short to every log")
    parser.add_argument("--plot", type=Path, help="tardiness over time on the first log")
    arguments = parser.parse_args()
    if arguments.peer_seconds and not find_spec("pyjobshop"):
        print("PyJobShop is not installed, so there is no peer; it comes with the `bench` extra.")
        arguments.peer_seconds = []
    OUT.mkdir(parents=True, exist_ok=True)
    warm_up()

    # All of ours first: a process inherits its parent's peak memory, which the peer would raise.
    logs = arguments.logs or [Path(name) for name in (*RECIPES, "shapes")]
    results = [
        Result(with_a_crew(each) if arguments.crew else each) for each in find_instances(logs, static=True)
    ]
    runs = [(result, seed) for result in results for seed in range(arguments.seeds)]
    for result, seed in runs:
        print(f"nowait: {result.instance.name}, seed {seed}", file=sys.stderr)
        for seconds in arguments.seconds:
            run_nowait(result, seconds, seed)
    for result, seed in runs if arguments.peer_seconds else []:
        print(f"peer: {result.instance.name}, seed {seed}", file=sys.stderr)
        run_peer(result, arguments.peer_seconds, arguments.peer_threads, seed)
    print(f"Weighted tardiness in hours, mean of {arguments.seeds} seeds, on {usable_cores()} cores.\n")
    print(case_table(results), family_table(results), sep="\n")
    if arguments.plot:
        from benchmarks.engine_plot import plot_progress

        plot_progress(results[0].instance, max(arguments.seconds), results[0].peer_traces, arguments.plot)


if __name__ == "__main__":
    main()
