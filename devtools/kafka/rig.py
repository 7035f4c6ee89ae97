"""Real `nowait serve` processes on a broker, with ways to feed and watch them. For tests and benchmarks.

async with Rig(broker.address, folder) as rig:
    service = await rig.serve("--workers", "1")
    await rig.send(*events)
    await rig.reflected(events)
    await service.get("/metrics")
"""

import asyncio
import json
import os
import signal
import subprocess
import sys
import time
import uuid
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from contextlib import AsyncExitStack, suppress
from pathlib import Path
from typing import Any

import aiohttp
from aiokafka import TopicPartition
from prometheus_client.parser import text_string_to_metric_families

from devtools.kafka.broker import HOST, free_port
from nowait import audit
from nowait.contract.events import Event
from nowait.contract.parts import join
from nowait.contract.records import write_event
from nowait.contract.schedules import Revision
from nowait.contract.topics import REJECTED, SCHEDULE
from nowait.live.transports.kafka import clients
from nowait.live.transports.kafka.connection import Connection
from nowait.live.transports.kafka.metadata import survey
from nowait.live.transports.kafka.topics import Layout, prepare_for_events

NOWAIT = (sys.executable, "-m", "nowait")


async def until(condition: Callable[[], Any], seconds: float = 120, what: str = "a condition") -> Any:
    """Wait for a function, plain or async, to give something true, and give that."""
    began = time.monotonic()
    while True:
        value = condition()
        if value := await value if asyncio.iscoroutine(value) else value:
            return value
        if (waited := time.monotonic() - began) > seconds:
            raise TimeoutError(f"waited {seconds:g} s for {what}")
        await asyncio.sleep(min(0.2, 0.02 + waited / 10))  # asking often slows what is waited for


def is_alive(pid: int) -> bool:
    state = subprocess.run(["ps", "-o", "stat=", "-p", str(pid)], capture_output=True, text=True, check=False)
    return state.stdout.strip()[:1] not in ("", "Z")


class ServiceProcess:
    def __init__(
        self, flags: Iterable[str], log: Path, environment: Mapping[str, str], port: int = 0
    ) -> None:
        self.port, self.log = port or free_port(), log
        self.url = f"http://{HOST}:{self.port}"
        with log.open("wb") as file:
            command = [*NOWAIT, "serve", "--http", f"{HOST}:{self.port}", *flags]
            self.process = subprocess.Popen(
                command, stdout=file, stderr=file, env={**os.environ, **environment}
            )

    async def get(self, path: str) -> tuple[int, str]:
        """The status and the body; status 0 while nothing answers."""
        with suppress(aiohttp.ClientError, TimeoutError):
            async with aiohttp.request("GET", self.url + path, timeout=aiohttp.ClientTimeout(10)) as reply:
                return reply.status, await reply.text()
        return 0, ""

    async def is_ready(self) -> bool:
        if self.process.poll() is not None:
            raise RuntimeError(f"the service ended with {self.process.returncode}:\n{self.log.read_text()}")
        return (await self.get("/readyz"))[0] == 200

    async def metric(self, name: str, **labels: str) -> float:
        """The sum of the series that have these labels."""
        lines = (await self.get("/metrics"))[1].splitlines(keepends=True)
        families = text_string_to_metric_families("".join(line for line in lines if line.startswith(name)))
        samples = (sample for family in families for sample in family.samples if sample.name == name)
        return sum(sample.value for sample in samples if labels.items() <= sample.labels.items())

    def log_lines(self) -> list[dict[str, Any]]:
        return [json.loads(line) for line in self.log.read_text().splitlines()]

    def workers(self) -> list[int]:
        listing = subprocess.run(["ps", "-A", "-o", "pid=,ppid="], capture_output=True, text=True, check=True)
        pairs = (map(int, line.split()) for line in listing.stdout.splitlines())
        return [pid for pid, parent in pairs if parent == self.process.pid]

    async def end(self, number: int | None = signal.SIGTERM) -> int:
        """Send a signal, if any, and give the exit status."""
        if number:
            self.process.send_signal(number)
        await until(lambda: self.process.poll() is not None, what="the service to end")
        return self.process.returncode


class Rig:
    """Topics of its own on a broker. It sees what a `read_committed` consumer sees."""

    def __init__(self, brokers: str, folder: Path, name: str = "t") -> None:
        self.connection = Connection(brokers, f"{name}{uuid.uuid4().hex[:8]}.")
        self.flags = ["--kafka", brokers, "--topic-prefix", self.connection.prefix]
        self.folder = folder
        self.services: list[ServiceProcess] = []
        self.sent: list[Event] = []
        self.revisions: list[Revision] = []  # whole
        self.received_at: list[float] = []  # for each of them, on the monotonic clock
        self.part_sizes: list[int] = []
        self.rejections: list[dict[str, Any]] = []
        self._reflected: set[tuple[str, str]] = set()
        self._parts: dict[str, list[Revision]] = defaultdict(list)
        self._positions: dict[TopicPartition, int] = {}
        self._clients = AsyncExitStack()
        self._producer: Any = None
        self._watching: asyncio.Task[None] | None = None

    async def __aenter__(self) -> "Rig":
        return self

    async def __aexit__(self, *_: object) -> None:
        for service in self.services:
            await service.end(signal.SIGKILL)
        await self.disconnect()

    def launch(self, *flags: str, **environment: str) -> ServiceProcess:
        """With no search and a short session, unless the flags say otherwise."""
        log = self.folder / f"{self.connection.prefix}service-{len(self.services)}.log"
        defaults = ["--workers", "0", "--session-timeout", "6"]
        self.services.append(ServiceProcess([*self.flags, *defaults, *flags], log, environment))
        return self.services[-1]

    async def serve(self, *flags: str, watch: bool = True, **environment: str) -> ServiceProcess:
        service = self.launch(*flags, **environment)
        await until(service.is_ready, 240, "the service to be ready")
        if watch:
            self.watch()
        return service

    async def command(self, *arguments: str) -> subprocess.CompletedProcess[str]:
        """Run `nowait send` or `nowait record` on these topics."""
        command = [*NOWAIT, arguments[0], *self.flags, *arguments[1:]]
        return await asyncio.to_thread(subprocess.run, command, capture_output=True, text=True, timeout=120)

    async def create_input_topics(self, partitions: int | None = None) -> None:
        async with clients.admin(self.connection) as admin:
            await prepare_for_events(admin, self.connection, Layout(partitions))

    async def send(self, *events: Event) -> None:
        self.sent += events
        await self.send_records((each.topic, write_event(each), each.workshop.encode()) for each in events)

    async def send_records(self, records: Iterable[tuple[str, bytes | None, bytes | None]]) -> None:
        """Each is a topic, a value and a key."""
        if self._producer is None:
            self._producer = await self._clients.enter_async_context(clients.producer(self.connection))
        async with asyncio.timeout(120):
            named = self.connection.topic
            receipts = [await self._producer.send(named(topic), value, key) for topic, value, key in records]
            await asyncio.gather(*receipts)

    def watch(self) -> None:
        self._watching = self._watching or asyncio.create_task(self._watch())

    async def disconnect(self) -> None:
        """Drop this rig's clients, as before a broker is killed. `watch` goes on from where it was."""
        if watching := self._watching:
            self._watching = None
            watching.cancel()
            with suppress(asyncio.CancelledError):
                await watching
        self._producer = None
        await self._clients.aclose()

    def has_reflected(self, events: Iterable[Event]) -> bool:
        if self._watching and self._watching.done():
            self._watching.result()
        return all((event.workshop, event.id) in self._reflected for event in events)

    async def reflected(self, events: Iterable[Event] | None = None) -> None:
        """Wait until revisions name all these events; by default, all that `send` was given."""
        waiting = list(self.sent if events is None else events)
        await until(lambda: self.has_reflected(waiting), what="revisions of all the events")

    def faults(self, **terms: Any) -> list[str]:
        """What `nowait check` finds, which includes gaps, repeats, and events in no revision or in two."""
        return audit.check(self.sent, self.revisions, audit.Terms(**terms)).faults

    async def _watch(self) -> None:
        counts: dict[str, int] = {}
        async with clients.admin(self.connection) as admin:
            while not counts.keys() >= {SCHEDULE, REJECTED}:
                await asyncio.sleep(0.05)
                counts = (await survey(admin, self.connection)).partitions
        named = self.connection.topic
        logs = [TopicPartition(named(name), n) for name in (SCHEDULE, REJECTED) for n in range(counts[name])]
        async with clients.consumer(self.connection) as reader:
            reader.assign(logs)
            for each, position in self._positions.items():
                reader.seek(each, position)
            while True:
                for each, messages in (await reader.getmany(timeout_ms=1000)).items():
                    self._positions[each] = messages[-1].offset + 1
                    for message in messages:
                        if each.topic == named(REJECTED):
                            self.rejections.append(json.loads(message.value))
                        else:
                            self._take_part(message.value)

    def _take_part(self, value: bytes) -> None:
        received, part = time.monotonic(), Revision.model_validate_json(value)
        self.part_sizes.append(len(value))
        self._parts[part.workshop].append(part)
        if part.part == part.parts:
            revision = join(self._parts.pop(part.workshop))
            self.revisions.append(revision)
            self.received_at.append(received)
            self._reflected.update((revision.workshop, each) for each in revision.events)
