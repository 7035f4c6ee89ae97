"""The one thread on which workshops are touched, so that planning never blocks the event loop."""

import asyncio
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

_Result = TypeVar("_Result")


class PlanningThread:
    def __init__(self) -> None:
        self._executor = ThreadPoolExecutor(1, thread_name_prefix="planning")
        self._busy_since: float | None = None
        self.busy_seconds = 0.0

    @property
    def seconds_on_this_call(self) -> float:
        since = self._busy_since
        return 0.0 if since is None else time.monotonic() - since

    async def run(self, function: Callable[..., _Result], *arguments: object) -> _Result:
        """Calls take their turns in the order in which they come."""

        def timed() -> _Result:
            self._busy_since = time.monotonic()
            try:
                return function(*arguments)
            finally:
                self.busy_seconds += self.seconds_on_this_call
                self._busy_since = None

        return await asyncio.get_running_loop().run_in_executor(self._executor, timed)

    def close(self) -> None:
        self._executor.shutdown(wait=False, cancel_futures=True)
