"""How long answers take on a floor that reports, for `benchmarks.staffed`."""

import json
import time
from dataclasses import replace
from random import Random
from statistics import median
from typing import Any

from benchmarks.instances import SCARCE, markdown_table
from nowait import Scheduler
from nowait.contract.records import write_event
from nowait.contract.schedules import Revision
from nowait.contract.times import format_time, parse_time
from nowait.generator import PRESETS, Recipe, generate

_SIZES = ("experiment-2", 1, 20), ("staffed", 1, 20), ("staffed", 40, 5)  # a preset, times, and reports
_ORDERS, _PINS, _BETWEEN = 3, 60, 240


class _Floor:
    """A plant on its first morning, with its last few orders still to come."""

    def __init__(self, recipe: Recipe, seed: int) -> None:
        events = [json.loads(write_event(each)) for each in generate(replace(recipe, static=True), seed)]
        self.scheduler = Scheduler(feedback="reported", promise="sequence", window="30m")
        self.now, self.orders = parse_time(events[-1]["time"], None) + 6 * 3600, events[-_ORDERS:]
        self.plan: Revision = self.scheduler.handle(events[:-_ORDERS], self.now).revisions[-1]
        self.refused = 0

    def send(self, *events: dict[str, Any]) -> float:
        """The seconds up to the JSON of the last revision. The clock has been dealt with before."""
        self.now += _BETWEEN
        if events[0]["type"] == "order.placed":
            self.scheduler.handle([{"type": "order.cancelled", "order": "none", "time": self.now}], self.now)
        began = time.perf_counter()
        answer = self.scheduler.handle([each | {"time": format_time(self.now)} for each in events], self.now)
        self.plan, self.refused = [self.plan, *answer.revisions][-1], len(answer.rejections)
        self.plan.to_json()
        return time.perf_counter() - began

    def report_a_start(self) -> float:
        row = min((each for each in self.plan.operations if each["state"] == "dispatched"), key=_start)
        return self.send({"type": "operation.started", **_place(row)})


def _start(row: Any) -> str:
    return str(row["start"])


def _place(row: Any) -> dict[str, Any]:
    return {key: row[key] for key in ("order", "operation", "machine")}


def answers_by_size(plants: int) -> str:
    times: dict[tuple[str, int], tuple[list[float], list[float]]] = {each[:2]: ([], []) for each in _SIZES}
    for seed in range(1, plants + 1):
        for name, factor, count in _SIZES:
            preset, (reports, orders) = PRESETS[name], times[name, factor]
            sizes = {
                key: factor * getattr(preset, key)
                for key in ("machines", "orders", "operations", "people", "tools")
            }
            floor = _Floor(replace(preset, **sizes), seed)
            reports += [floor.report_a_start() for _ in range(count)]
            orders += map(floor.send, floor.orders)
    rows, before = [], None
    for (name, factor), kinds in times.items():
        medians = list(map(median, kinds))
        cells = (
            f"{1000 * now:,.0f} ({now / was:.1f}x)"
            for now, was in zip(medians, before or medians, strict=True)
        )
        rows.append([name, f"{factor * PRESETS[name].operations:,}", *cells])
        before = medians
    return markdown_table(["plant", "operations", "a report (ms, and over the row above)", "an order"], rows)


def many_pins(plants: int) -> str:
    """Half are where the plan has the work. The others take the place of other work, and may be refused."""
    rows = []
    for seed in range(1, plants + 1):
        recipes = {
            "staffed": replace(SCARCE["staffed"], orders=14, operations=500),
            "jobbing": replace(SCARCE["jobbing"], orders=92, operations=410),
        }
        for name, recipe in recipes.items():
            floor, rng = _Floor(recipe, seed), Random(seed)
            planned = [each for each in floor.plan.operations if each["state"] == "planned"]
            pins = [
                {
                    "type": "operation.pinned",
                    **_place(row),
                    "start": _start(row if number % 2 else rng.choice(planned)),
                }
                for number, row in enumerate(rng.sample(planned, _PINS))
            ]
            seconds = floor.send(*pins)
            rows.append(
                [f"{name} {seed}", str(len(floor.plan.operations)), f"{seconds:.1f}", str(floor.refused)]
            )
    return markdown_table(["plant", "operations", f"{_PINS} pins (s)", "refused"], rows)
