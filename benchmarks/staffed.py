"""A plant with people, tools, waits and overlaps: how fast it is answered, and how well it is planned.

    python -m benchmarks.staffed [--only answers|scale|pins|peer] [--plants 3] [--peer-seconds 60]

`answers` replays the presets `staffed` and `staffed10` in turn, and checks every revision. `scale` times
the answers to reports and orders on a plain plant, a staffed one, and one of 40 times its size.
`pins` sends 60 pins in one request. `peer` gives
`nowait solve` and PyJobShop the part of `staffed` that PyJobShop can state, and validates both plans.
"""

import argparse
import sys
from dataclasses import replace
from importlib.util import find_spec

from benchmarks.dynamic import replay
from benchmarks.engine import Result, case_table, family_table, run_nowait, run_peer
from benchmarks.instances import Instance, markdown_table, write_generated
from benchmarks.live_answers import answers_by_size, many_pins
from nowait.cli.kernels import load_kernels
from nowait.generator import PRESETS
from nowait.offline.logs import read_log
from nowait.offline.tally import Tally
from nowait.solvers.pool import usable_cores
from nowait.workshop.settings import Settings

_OUTAGES = 12  # so that some answers have dispatched work to repair
# The peer holds a resource for a whole task, and has no lag that depends on the machine chosen.
_STATABLE = replace(PRESETS["staffed"], static=True, loading=0, overlaps=0, attended=0.2)
# Breaks make the peer's model far larger, so it also gets the plant with one shift's people always there.
_PAPER = PRESETS["experiment-2"]
_ALWAYS_OPEN = replace(_STATABLE, shifts=0, people=6, arrivals=_PAPER.arrivals, allowed=_PAPER.allowed)


def answer_times(presets: list[str], plants: int, time_limit: float) -> str:
    tallies, openings = {name: Tally() for name in presets}, dict.fromkeys(presets, 0.0)
    for seed in range(1, plants + 1):
        for name, tally in tallies.items():
            print(f"answers: {name}, plant {seed}", file=sys.stderr)
            log = read_log(str(write_generated(name, replace(PRESETS[name], outages=_OUTAGES), seed)))
            run = replay(log, Settings().window, time_limit, seed=0)
            if run.rejections or not all(order.finished for order in run.orders):
                raise SystemExit(f"{name}, plant {seed}: an event was refused or an order never finished")
            # The first answer is to one batch of every definition and the first orders, so it stands apart.
            openings[name] = max(openings[name], run.response_seconds[0])
            tally.response_seconds += run.response_seconds[1:]
    first = tallies[presets[0]].response_ms()
    rows = [
        [
            *(name, f"{PRESETS[name].operations:,}", str(len(tally.response_seconds))),
            *(f"{ms:,.0f} ({ms / first[rank]:.1f}x)" for rank, ms in tally.response_ms().items()),
            f"{1000 * openings[name]:,.0f}",
        ]
        for name, tally in tallies.items()
    ]
    times = ["p50 (ms)", "p99 (ms)", "most (ms)", "slowest opening batch (ms)"]
    return markdown_table(["plant", "operations", "answers", *times], rows)


def beside_the_peer(plants: int, seconds: float, peer_seconds: float, threads: int) -> str:
    results = [
        Result(Instance(write_generated(name, recipe, seed)))
        for name, recipe in {"two_shifts": _STATABLE, "always_open": _ALWAYS_OPEN}.items()
        for seed in range(1, plants + 1)
    ]
    for result in results:
        print(f"nowait: {result.instance.name}", file=sys.stderr)
        run_nowait(result, seconds, seed=0)
    for result in results:
        print(f"peer: {result.instance.name}", file=sys.stderr)
        run_peer(result, [peer_seconds], threads, seed=0)
    return f"Total tardiness in hours.\n\n{case_table(results)}\n{family_table(results)}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--only", choices=["answers", "scale", "pins", "peer"])
    parser.add_argument("--plants", type=int, default=3, help="how many seeds of the generator")
    parser.add_argument("--presets", nargs="+", choices=PRESETS, default=["staffed", "staffed10"])
    parser.add_argument("--search", type=float, default=0, help="seconds for each window of a replay")
    parser.add_argument("--seconds", type=float, default=1)
    parser.add_argument("--peer-seconds", type=float, default=60)
    parser.add_argument("--peer-threads", type=int, default=8, help="8 gives CP-SAT its whole portfolio")
    arguments = parser.parse_args()
    if arguments.only in (None, "peer") and not find_spec("pyjobshop"):
        parser.error("PyJobShop is not installed; it comes with the `bench` extra. Or give --only answers")
    load_kernels()
    print(f"{arguments.plants} plants of each kind, on {usable_cores()} cores.\n")
    if arguments.only in (None, "answers"):
        print(answer_times(arguments.presets, arguments.plants, arguments.search), flush=True)
    if arguments.only in (None, "scale"):
        print(answers_by_size(arguments.plants), flush=True)
    if arguments.only in (None, "pins"):
        print(many_pins(arguments.plants), flush=True)
    if arguments.only in (None, "peer"):
        budgets = arguments.seconds, arguments.peer_seconds, arguments.peer_threads
        print(beside_the_peer(arguments.plants, *budgets))


if __name__ == "__main__":
    main()
