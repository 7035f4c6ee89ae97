"""A running service on the in-memory transport, and small events to feed it.

async with running() as live:
    live.send(order("P1"))
    await live.settled()
    live.service.latest("default")
"""

import asyncio
import json
import time
from contextlib import asynccontextmanager
from dataclasses import dataclass

import structlog

from nowait.audit import Terms, check
from nowait.contract.events import BaseEvent
from nowait.contract.records import build_event
from nowait.contract.schedules import Revision
from nowait.live import FastClock, MemoryTransport, Rules, Service

START = 1_767_600_000  # 2026-01-05T08:00:00Z
HOUR = 3600

# By default a traceback is drawn with every local variable, which takes seconds.
structlog.configure(
    [structlog.dev.ConsoleRenderer(colors=False, exception_formatter=structlog.dev.plain_traceback)]
)


def order(name, *, at=START, due=HOUR, steps=2, duration=HOUR, machine="M1", **more):
    """A chain of operations on one machine. `due` counts from `at`."""
    operations = [
        {"id": f"op{n}", "machines": {machine: duration}, "next": f"op{n + 1}" if n < steps else None}
        for n in range(1, steps + 1)
    ]
    fields = {"id": f"place-{name}", "time": at, "order": name, "due": at + due, "operations": operations}
    return build_event({"type": "order.placed", **fields, **more})


def event(kind, id, *, at=START, **more):
    return build_event({"type": kind, "id": id, "time": at, **more})


async def until(condition, seconds=90):
    """Wait for a condition, and give its value."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        await asyncio.sleep(0.01)
    return value


class StillClock:
    """Moves only when it is set."""

    speed = 1.0

    def __init__(self, moment=START):
        self.moment = moment

    def set(self, moment):
        self.moment = moment

    def time(self):
        return self.moment


@dataclass
class Live:
    service: Service
    transport: MemoryTransport
    clock: FastClock | StillClock
    task: asyncio.Task

    def send(self, *events: BaseEvent):
        for each in events:
            self.transport.send(each)

    async def until(self, condition):
        def holds():
            if self.task.done():
                self.task.result()
            return condition()

        return await until(holds)

    async def settled(self):
        """Wait until all that was sent is committed, and shows in the metrics."""
        await self.until(lambda: self.transport.drained)
        for name in self.service.workshop_names():
            await self.service.inspect(name, lambda _: None)

    async def one_by_one(self, *events: BaseEvent):
        for each in events:
            self.send(each)
            await self.settled()

    def revisions(self, workshop=None):
        every = map(Revision.model_validate_json, self.transport.schedules)
        return [revision for revision in every if workshop in (None, revision.workshop)]

    def rejections(self):
        return [json.loads(each) for each in self.transport.rejections]

    def metric(self, name, **labels):
        return self.service.registry.get_sample_value(name, labels)

    def faults(self, events, **terms):
        return check(list(events), self.revisions(), Terms(**terms)).faults


@asynccontextmanager
async def running(transport=None, *, clock=None, workers=(), wait=True, **rules):
    """Other keywords go to `Rules`. The clock stands at START unless another is given."""
    transport, clock = transport or MemoryTransport(kept=None), clock or StillClock()
    service = Service(transport, Rules(clock=clock, **rules), workers)
    live = Live(service, transport, clock, asyncio.create_task(service.run()))
    try:
        if wait:
            await live.until(lambda: service.not_ready is None)
        yield live
    finally:
        service.stop()
        await asyncio.wait_for(live.task, 60)
