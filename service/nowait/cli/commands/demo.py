"""`nowait demo`: the real service, with a made-up plant in place of Kafka and a clock that runs fast."""

import asyncio
import time
from collections.abc import Iterable
from itertools import chain
from typing import Annotated

import typer

from nowait.cli.demo_floor import DemoFloor
from nowait.cli.demo_week import endless_weeks
from nowait.cli.floor_flags import takes_floor_flags
from nowait.cli.kafka_flags import split_address
from nowait.cli.kernels import load_floor_kernels
from nowait.cli.logging_setup import set_up_logging
from nowait.cli.signals import on_stop_signals
from nowait.cli.terminal import errors, fail
from nowait.contract.events import Event
from nowait.live import FastClock, MemoryTransport, Rules, Service
from nowait.scheduler.options import Configuration
from nowait.solvers.pool import Worker
from nowait.web.server import CannotListen, serving
from nowait.workshop.settings import Settings

_IMPROVEMENT_INTERVAL = 1.0  # real seconds; a window lasts only a few of them here
_TICK = 0.05  # real seconds between the floors' turns


# The made-up plant reports all its work and gives every time its offset, so it leaves no choice in these.
@takes_floor_flags(
    without=["feedback", "strict_machines", "timezone", "engine"],
    feedback="reported",
    promise="sequence",
    window="30m",
    learn="true",
)
def run(
    http: Annotated[
        str, typer.Option(metavar="HOST:PORT", help="For the page and the metrics.")
    ] = "127.0.0.1:8000",
    speed: Annotated[
        int, typer.Option(min=1, max=36_000, metavar="N", help="Seconds in the plant for each real one.")
    ] = 900,
    workers: Annotated[int, typer.Option(min=0, max=256, help="Solver processes; 0 for no search.")] = 1,
    *,
    floor: Configuration,
) -> None:
    """Watch the service plan a made-up plant in your browser. It needs no Kafka."""
    try:
        host, port = split_address(http)
    except ValueError as error:
        raise typer.BadParameter(str(error), param_hint="--http") from None
    set_up_logging("warning", "auto")
    load_floor_kernels()
    try:
        asyncio.run(_demonstrate(host, port, speed, floor.settings, [Worker() for _ in range(workers)]))
    except CannotListen as error:
        fail(str(error))


async def _demonstrate(host: str, port: int, speed: int, settings: Settings, pool: list[Worker]) -> None:
    events = endless_weeks(int(time.time()))
    first = next(events)
    clock, transport = FastClock(first.time, speed), MemoryTransport(kept=1)
    rules = Rules(settings=settings, clock=clock, improvement_interval=_IMPROVEMENT_INTERVAL)
    service = Service(transport, rules, pool)
    async with serving(service, host, port) as url:
        on_stop_signals(service.stop)
        errors.print(f"Open {url} to watch the plan, at {speed:,} times real speed.")
        errors.print(f"Metrics are at {url}/metrics. Ctrl-C stops the demo.")
        clock.set(first.time)
        async with asyncio.TaskGroup() as group:
            feeding = group.create_task(_feed(chain([first], events), transport, service, settings))
            await service.run()
            feeding.cancel()


async def _feed(
    events: Iterable[Event], transport: MemoryTransport, service: Service, settings: Settings
) -> None:
    floors: dict[str, DemoFloor] = {}

    def work_until(moment: int) -> None:
        for name, floor in floors.items():
            if published := service.latest(name):
                floor.follow(published.revision)
            for report in floor.work_until(moment):
                transport.send(report)

    for event in events:
        while (now := service.now()) < event.time:
            work_until(now)
            await asyncio.sleep(_TICK)
        work_until(event.time)
        if event.workshop not in floors:
            floors[event.workshop] = DemoFloor(event.workshop, event.time, settings)
        floors[event.workshop].admit(event)
        transport.send(event)
