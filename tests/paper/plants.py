"""Small plants for the tests of the paper's engines."""

import json
from dataclasses import replace

from nowait.contract.records import write_event
from nowait.generator import PRESETS, generate
from nowait.generator.recipe import HOUR, START
from nowait.offline.logs import parse_log
from nowait.workshop.settings import Settings
from nowait.workshop.workshop import Workshop


def step(name, feeds=None, no_wait=False, **hours):
    machines = {machine: length * HOUR for machine, length in hours.items()}
    return {"id": name, "machines": machines} | ({"next": feeds, "no_wait": no_wait} if feeds else {})


def orders_log(**orders):
    """Orders that all arrive, and are due, at the start."""
    placed = {"type": "order.placed", "time": START, "due": START}
    lines = [json.dumps(placed | {"order": name, "operations": steps}) for name, steps in orders.items()]
    return parse_log("\n".join(lines).encode(), "orders")


def generated_bytes(preset, seed=1, **changes):
    return b"\n".join(map(write_event, generate(replace(PRESETS[preset], **changes), seed)))


def generated_log(preset, seed=1, **changes):
    return parse_log(generated_bytes(preset, seed, **changes), preset)


def request_of(log):
    """The whole log as one problem, with a valid plan."""
    workshop, events = Workshop("default", Settings()), [entry.event for entry in log.entries]
    assert not workshop.plan_openly(events, events[-1].time).refused
    return workshop.search_request()
