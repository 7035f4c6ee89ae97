"""The time of a quote, at the moment when a log has the most open operations.

    python -m benchmarks.quote LOG [--rounds N]

Each order of the workshop is quoted as a repeat. The time runs from taking the snapshot to the answer's JSON.
"""

import argparse
import json
import statistics
import time

from nowait.advice import quote
from nowait.advice.copies import Original
from nowait.cli.kernels import load_kernels
from nowait.contract.events import OrderPlaced
from nowait.contract.schedules import Revision
from nowait.offline.logs import Log, read_log
from nowait.offline.replay import Observers, Replay
from nowait.workshop.settings import Settings
from nowait.workshop.workshop import Workshop

MOST_ORDERS = 20


def busiest_workshop(log: Log) -> Workshop:
    sizes: list[tuple[int, str, int]] = []

    def note(revision: Revision, _: bytes) -> None:
        now = first_run.workshops[revision.workshop].floor.now
        sizes.append((len(revision.operations), revision.workshop, now))

    first_run = Replay(Settings(), time_limit=0, observers=Observers(note))
    first_run.play(log)
    _, name, moment = max(sizes, key=lambda size: size[0])
    second_run = Replay(Settings(), time_limit=0)
    second_run.play(Log([entry for entry in log.entries if entry.event.time <= moment]))
    return second_run.workshops[name]


def milliseconds_to_quote(workshop: Workshop, order: OrderPlaced) -> float:
    now = workshop.floor.now
    repeat = order.model_copy(update={"time": now, "release": None})
    began = time.perf_counter()
    quote(Original.of(workshop, now), repeat).to_json()
    return 1000 * (time.perf_counter() - began)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("log")
    parser.add_argument("--rounds", type=int, default=3, help="how often each order is quoted")
    arguments = parser.parse_args()
    load_kernels()
    workshop = busiest_workshop(read_log(arguments.log))
    orders = [order.placed for order in workshop.floor.orders.values()][:MOST_ORDERS]
    times = [milliseconds_to_quote(workshop, order) for order in orders * arguments.rounds]
    figures = {
        "open_operations": sum(1 for _ in workshop.floor.operations()),
        "quotes": len(times),
        "median_ms": round(statistics.median(times), 1),
        "max_ms": round(max(times), 1),
    }
    print(json.dumps(figures))


if __name__ == "__main__":
    main()
