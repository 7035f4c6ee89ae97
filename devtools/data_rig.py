"""Real `nowait serve --data` processes, with ways to feed and check them. For tests and benchmarks.

async with DataRig(folder) as rig:
    service = await rig.serve("--workers", "1")
    reply = await rig.post(*events)
"""

import asyncio
import json
import signal
import subprocess
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import aiohttp

from devtools.kafka.broker import HOST, free_port
from devtools.kafka.rig import NOWAIT, ServiceProcess, until
from nowait.contract.events import Event
from nowait.contract.records import write_event
from nowait.contract.schedules import Revision
from nowait.offline.logs import read_log


class DataRig:
    """One data file and one port, which each new service takes over."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.data, self.port = folder, folder / "plant.db", free_port()
        self.services: list[ServiceProcess] = []

    async def __aenter__(self) -> "DataRig":
        self.session = aiohttp.ClientSession(f"http://{HOST}:{self.port}")
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.session.close()
        for service in self.services:
            await service.end(signal.SIGKILL)

    def launch(self, *flags: str) -> ServiceProcess:
        """With no search, unless the flags say otherwise."""
        log = self.folder / f"service-{len(self.services)}.log"
        every = ["--data", str(self.data), "--workers", "0", *flags]
        self.services.append(ServiceProcess(every, log, {}, self.port))
        return self.services[-1]

    async def serve(self, *flags: str) -> ServiceProcess:
        service = self.launch(*flags)
        await until(service.is_ready, 300, "the service to be ready")
        return service

    async def post(self, *events: Event) -> dict[str, Any]:
        """The reply. Raises `aiohttp.ClientError` unless the events were acknowledged."""
        body, headers = b"[%b]" % b",".join(map(write_event, events)), {"Content-Type": "application/json"}
        async with self.session.post("/events", data=body, headers=headers, raise_for_status=True) as reply:
            return dict(json.loads(await reply.read()))

    async def recorded(self) -> tuple[Sequence[Event], list[Revision]]:
        """What `nowait record` finds in the file."""
        log, schedules = self.folder / "log.jsonl", self.folder / "schedules.jsonl"
        command = [*NOWAIT, "record", "--data", self.data, "--out", log, "--schedules", schedules, "--to-end"]
        await asyncio.to_thread(subprocess.run, command, capture_output=True, check=True)
        return read_log(str(log)), list(
            map(Revision.model_validate_json, schedules.read_bytes().splitlines())
        )
