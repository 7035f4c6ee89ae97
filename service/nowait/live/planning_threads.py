"""The threads on which workshops are touched, so that planning never blocks the event loop.

Python runs one thread at a time, so quick calls do best one after another. A call that takes long gives up
its turn and runs on beside the later ones, which keeps a slow workshop from holding up the others.
"""

import asyncio
import time
from collections.abc import AsyncIterator, Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager
from threading import Lock
from typing import TypeVar

_Result = TypeVar("_Result")
_THREADS = 16
_TURN_SECONDS = 0.1


class PlanningThreads:
    def __init__(self) -> None:
        self._executor = ThreadPoolExecutor(_THREADS, thread_name_prefix="planning")
        self._turn, self._waiting = asyncio.Lock(), 0
        self._guard = Lock()
        self._began: list[float] = []  # of the calls under way, the oldest first
        self._busy_since = self._busy_before = 0.0

    @property
    def are_awaited(self) -> bool:
        return self._waiting > 0

    @property
    def busy_seconds(self) -> float:
        """For which any call has been under way."""
        with self._guard:
            return self._busy_before + (time.monotonic() - self._busy_since if self._began else 0.0)

    @property
    def seconds_on_oldest_call(self) -> float:
        with self._guard:
            return time.monotonic() - self._began[0] if self._began else 0.0

    async def run(self, function: Callable[..., _Result], *arguments: object) -> _Result:
        async with self.turn():
            return await self.call(function, *arguments)

    @asynccontextmanager
    async def turn(self) -> AsyncIterator[None]:
        """For a `call` whose arguments should be gathered as late as can be. Turns go in order."""
        self._waiting += 1
        try:
            await self._turn.acquire()
        finally:
            self._waiting -= 1

        def pass_on() -> None:
            if not timer.cancelled():
                timer.cancel()
                self._turn.release()

        timer = asyncio.get_running_loop().call_later(_TURN_SECONDS, pass_on)
        try:
            yield
        finally:
            pass_on()

    async def call(self, function: Callable[..., _Result], *arguments: object) -> _Result:
        def timed() -> _Result:
            with self._guard:
                self._began.append(began := time.monotonic())
                self._busy_since = began if len(self._began) == 1 else self._busy_since
            try:
                return function(*arguments)
            finally:
                with self._guard:
                    self._began.remove(began)
                    self._busy_before += 0.0 if self._began else time.monotonic() - self._busy_since

        return await asyncio.get_running_loop().run_in_executor(self._executor, timed)

    def close(self) -> None:
        self._executor.shutdown(wait=False, cancel_futures=True)
