"""What users live with: the final tardiness of replayed logs, and how fast each event is answered.

    python -m benchmarks.dynamic [LOG or FOLDER ...] [--windows 15m,1h,2h,3h]

Each log is replayed with the heuristic alone and with the default search, and every revision is checked. The
static plan knows every order and outage from the start. With no logs it makes its own.
"""

import argparse
import sys
from pathlib import Path
from statistics import mean

from benchmarks.instances import Instance, find_instances, markdown_table
from nowait.audit import check
from nowait.cli.kernels import load_kernels
from nowait.contract.events import Event, MachineDown, OrderPlaced
from nowait.contract.schedules import Revision
from nowait.contract.times import parse_flag_duration
from nowait.offline.logs import Log, read_log
from nowait.offline.replay import Observers, Replay
from nowait.offline.solve import solve_log
from nowait.offline.tally import Tally
from nowait.planning.default_engine import DefaultEngine
from nowait.scheduler.inputs import Entry
from nowait.workshop.settings import Settings

HOUR = 3600


def replay(log: Log, window: int, time_limit: float | None, seed: int) -> Tally:
    lines: list[bytes] = []
    observers = Observers(lambda _, line: lines.append(line))
    tally = Replay(Settings(window, seed=seed), time_limit, observers=observers).run(log)
    events = [entry.event for entry in log.entries]
    if faults := check(events, map(Revision.model_validate_json, lines)).faults:
        raise SystemExit(faults[0])
    return tally


def _known_from(start: int, event: Event) -> Event:
    if isinstance(event, OrderPlaced):
        return event.model_copy(update={"time": start, "release": event.release or event.time})
    if isinstance(event, MachineDown):
        return event.model_copy(update={"time": start, "from_": event.begins})
    return event.model_copy(update={"time": start})


def static_hours(log: Log, seconds: float) -> float:
    start = log.entries[0].event.time
    foreseen = Log([Entry(_known_from(start, entry.event), entry.record) for entry in log.entries])
    solution = solve_log(foreseen, Settings(), DefaultEngine(), seconds)
    return solution.tally.total_tardiness / HOUR


def measure(instance: Instance, windows: list[str], seeds: int, static_seconds: float) -> list[list[str]]:
    log, rows = read_log(str(instance.path)), []
    static = static_hours(log, static_seconds)
    for window in windows:
        print(f"{instance.name}, window {window}", file=sys.stderr)
        alone, searched = (
            [replay(log, parse_flag_duration(window), limit, seed) for seed in range(seeds)]
            for limit in (0, None)
        )
        hours = [mean(tally.total_tardiness for tally in tallies) / HOUR for tallies in (alone, searched)]
        response = Tally(response_seconds=[each for tally in searched for each in tally.response_seconds])
        times = [f"{response.response_ms()[rank]:.0f}" for rank in ("p50", "p99")]
        rows.append([instance.name, window, *(f"{each:,.1f}" for each in (*hours, static)), *times])
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("logs", nargs="*", type=Path)
    parser.add_argument("--windows", default="15m,1h,2h,3h")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--static-seconds", type=float, default=10)
    arguments = parser.parse_args()
    load_kernels()
    windows = arguments.windows.split(",")
    rows = [
        row
        for instance in find_instances(arguments.logs, static=False)
        for row in measure(instance, windows, arguments.seeds, arguments.static_seconds)
    ]
    print(f"Total tardiness in hours, mean of {arguments.seeds} seeds.\n")
    headers = ["case", "window", "heuristic alone", "with search", "static", "p50 (ms)", "p99 (ms)"]
    print(markdown_table(headers, rows))


if __name__ == "__main__":
    main()
