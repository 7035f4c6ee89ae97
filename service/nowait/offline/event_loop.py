"""Runs a coroutine to its end for a caller that is not async."""

import asyncio
from collections.abc import Coroutine
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from typing import Any, TypeVar

_Result = TypeVar("_Result")


def run_to_end(work: Coroutine[Any, Any, _Result]) -> _Result:
    """As `asyncio.run`, but also where a loop is running already, as in a notebook."""
    if not _has_running_loop():
        return asyncio.run(work)
    started: Future[asyncio.Task[_Result]] = Future()

    async def run() -> _Result:
        task = asyncio.create_task(work)
        started.set_result(task)
        return await task

    with ThreadPoolExecutor(1, "nowait-solve") as thread:
        ended = thread.submit(asyncio.run, run())
        try:
            return ended.result()
        finally:
            if not ended.done():  # an interrupt reaches only the caller's thread
                with suppress(RuntimeError):  # the loop has closed meanwhile
                    started.result().get_loop().call_soon_threadsafe(started.result().cancel)


def _has_running_loop() -> bool:
    try:
        asyncio.get_running_loop()
    except RuntimeError:
        return False
    return True
