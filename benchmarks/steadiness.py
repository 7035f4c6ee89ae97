"""Whether a searched plan stays good after changes that should cost next to nothing.

    python -m benchmarks.steadiness [LOG or FOLDER ...] [--tries 10] [--seconds 6]

A log's events come at once, on a floor that reports. After the search, each change is made to a copy of that
plan, at once and then two and five minutes later with no start reported. The table has the weighted tardiness
of the worst immediate answer, in hours, and how many answers pass 1.2 times the plan plus 5 h.
"""

import argparse
import json
from collections import defaultdict
from pathlib import Path
from random import Random
from typing import Any

from benchmarks.instances import SCARCE, find_instances, markdown_table
from nowait import Scheduler
from nowait.cli.kernels import load_kernels
from nowait.contract.schedules import Revision
from nowait.contract.times import format_time, parse_time

HOUR = 3600
_DELAYS = 0, 120, 300
_RELIEF = 30 * 24 * HOUR


def changes_to(plan: Revision, rng: Random) -> dict[str, dict[str, Any]]:
    row = rng.choice([each for each in plan.operations if each["state"] == "planned"])
    order = rng.choice(plan.orders)
    later = format_time(parse_time(order["due"], None) + _RELIEF)
    place = {key: value for key, value in row.items() if key in ("order", "operation", "machine", "start")}
    return {
        "pinned where it is": {"type": "operation.pinned", **place},
        "an order cancelled": {"type": "order.cancelled", "order": order["order"]},
        "an order due later": {"type": "order.changed", "order": order["order"], "due": later},
    }


def measure(log: Path, seconds: float, tries: int) -> list[str]:
    events = [json.loads(line) for line in log.read_text().splitlines()]
    now = max(parse_time(event["time"], None) for event in events)
    scheduler = Scheduler(feedback="reported", promise="sequence", window="30m")
    plan = [*scheduler.handle(events, now).revisions, *scheduler.improve(seconds).revisions][-1]
    saved, rng, results = scheduler.save(), Random(0), defaultdict[str, list[float]](list)
    for name, change in (each for _ in range(tries) for each in changes_to(plan, rng).items()):
        for moment in (now + delay for delay in _DELAYS):
            answer = Scheduler.restore(saved).handle([change | {"time": format_time(moment)}], moment)
            results[name].append([plan, *answer.revisions][-1].weighted_tardiness / HOUR)
    hours, answers = plan.weighted_tardiness / HOUR, [each for values in results.values() for each in values]
    beyond = f"{sum(each > 1.2 * hours + 5 for each in answers)} of {len(answers)}"
    return [log.stem, f"{hours:.1f}", *(f"{max(values):.1f}" for values in results.values()), beyond]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("logs", nargs="*", type=Path)
    parser.add_argument("--tries", type=int, default=10)
    parser.add_argument("--seconds", type=float, default=6, help="nominal, of the search")
    arguments = parser.parse_args()
    load_kernels()
    instances = find_instances(arguments.logs or [*map(Path, SCARCE)], static=False)
    rows = [measure(each.path, arguments.seconds, arguments.tries) for each in instances]
    print(markdown_table(["plant", "plan", "pinned", "cancelled", "due later", "answers beyond"], rows))


if __name__ == "__main__":
    main()
