"""Solver processes. Deadlines are enforced from outside, and a dead or overrunning worker is replaced."""

import asyncio
import os
import pickle
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal

import psutil

from nowait.planning.engine import Outcome, Round
from nowait.solvers.worker import HEADER, frame

MEMORY_LIMIT = 2 << 30
OVERRUN_SECONDS = 5.0
START_SECONDS = 300.0  # with no cache that it can use, a worker compiles the kernels itself

# Ctrl-C is for the owner. A new session would escape the owner's low priority, so it is only a new group.
if sys.platform == "win32":
    _OWN_GROUP: dict[str, Any] = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
    _LOW_PRIORITY: int = subprocess.BELOW_NORMAL_PRIORITY_CLASS
    _MOST_PROCESSES = 61  # that a `ProcessPoolExecutor` takes there
else:
    _OWN_GROUP: dict[str, Any] = {"process_group": 0}
    _LOW_PRIORITY = 10
    _MOST_PROCESSES = sys.maxsize


class WorkerLost(Exception):
    """A worker died or overran. It has been killed, and starts again when it is next needed."""

    def __init__(self, fate: Literal["died", "overran"]) -> None:
        super().__init__(fate)
        self.fate = fate


def usable_cores() -> int:
    """The cores that this process may use, within its container's quota if it has one."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    with suppress(OSError, ValueError):
        quota, period = map(int, Path("/sys/fs/cgroup/cpu.max").read_text().split())
        cores = min(cores, max(1, quota // period))
    return min(cores, _MOST_PROCESSES)


class Worker:
    """One spawned process, which runs one round at a time."""

    def __init__(self, preload: Sequence[str] = (), overrun: float = OVERRUN_SECONDS) -> None:
        self._preload, self._overrun = preload, overrun
        self._process: asyncio.subprocess.Process | None = None
        self._ready = False
        self._lowered: int | None = None
        self._deadline: asyncio.Timeout | None = None

    @property
    def pid(self) -> int | None:
        return self._process.pid if self._process else None

    async def spawn(self) -> None:
        """Start the process if there is none alive, without waiting for it. Raises `WorkerLost`."""
        if self._process and self._process.returncode is None:
            return
        self._ready = False
        environment = os.environ | {
            "PYTHONPATH": os.pathsep.join(filter(None, sys.path)),
            "OPENBLAS_NUM_THREADS": "1",
        }
        try:
            self._process = await asyncio.create_subprocess_exec(
                *(sys.executable, "-P", "-m", "nowait.solvers.worker", str(MEMORY_LIMIT), *self._preload),
                stdin=asyncio.subprocess.PIPE,
                stdout=asyncio.subprocess.PIPE,
                env=environment,
                **_OWN_GROUP,
            )
        except OSError as error:
            raise WorkerLost("died") from error

    async def start(self) -> None:
        """Wait until the process has its kernels loaded. Raises `WorkerLost`."""
        await self.spawn()
        if not self._ready:
            try:
                await asyncio.wait_for(self._reply(), START_SECONDS)
            except TimeoutError:
                await self.close()
                raise WorkerLost("overran") from None
            self._ready = True

    def lower_priority(self) -> None:
        """Let answers to events go before this worker's search."""
        if self.pid and self.pid != self._lowered:
            self._lowered = self.pid
            with suppress(psutil.Error):
                process = psutil.Process(self.pid)
                for each in process, *process.children():  # on Windows, a venv's python starts the real one
                    each.nice(_LOW_PRIORITY)

    async def run(self, work: Round) -> Outcome:
        """Run a round on a started worker. Raises `WorkerLost`."""
        self._send(frame(work))
        try:
            async with asyncio.timeout(work.seconds + self._overrun) as self._deadline:
                outcome: Outcome = await self._reply()
                return outcome
        except TimeoutError:
            await self.close()
            raise WorkerLost("overran") from None
        finally:
            self._deadline = None

    def interrupt(self) -> None:
        """Ask the round in progress, if there is one, to end with what it has."""
        if self._deadline and not self._deadline.expired():
            self._send(HEADER.pack(0))
            soon = asyncio.get_running_loop().time() + self._overrun
            self._deadline.reschedule(min(soon, self._deadline.when() or soon))

    async def close(self) -> None:
        if process := self._process:
            self._process = None
            with suppress(ProcessLookupError):
                process.kill()
            await process.communicate()

    def _send(self, data: bytes) -> None:
        if self._process and self._process.stdin and not self._process.stdin.is_closing():
            self._process.stdin.write(data)

    async def _reply(self) -> Any:
        assert self._process and self._process.stdout
        replies = self._process.stdout
        try:
            (size,) = HEADER.unpack(await replies.readexactly(HEADER.size))
            return pickle.loads(await replies.readexactly(size))
        except asyncio.IncompleteReadError:
            await self.close()
            raise WorkerLost("died") from None
