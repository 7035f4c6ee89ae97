"""A log into a data file, and back out. Both work beside a running service."""

import asyncio
from collections.abc import Callable, Sequence
from contextlib import suppress

from nowait.live.transports.recording import Recording
from nowait.live.transports.sending import Line, Pace, bursts
from nowait.live.transports.sqlite.data_file import DataFile

_LOOK_EVERY = 0.1


async def send(lines: Sequence[Line], file: DataFile, pace: Pace, on_sent: Callable[[int], None]) -> None:
    """`on_sent` gets the number of lines in each transaction, once that is stored."""
    async for burst in bursts(lines, pace):
        file.append([posting for _, posting in burst])
        on_sent(len(burst))


async def record(file: DataFile, recording: Recording, finish: asyncio.Event) -> None:
    """Copy from the beginning. Once `finish` is set, go on to the present end. It is safe to cancel."""
    copied = reached = 0
    while True:
        is_last = finish.is_set()
        reach = file.last_revision()  # first, so that the log has every event that a recorded revision names
        last = file.last_event()
        while deliveries := file.events(copied + 1, last):
            for delivery in deliveries:
                recording.add_event(delivery.record)
            copied = deliveries[-1].offset
            await asyncio.sleep(0)
        while recording.schedules and (parts := file.revisions(reached, reach)):
            for _, value in parts:
                recording.add_part(value)
            reached = parts[-1][0]
            await asyncio.sleep(0)
        recording.flush()
        if is_last:
            return
        with suppress(TimeoutError):
            await asyncio.wait_for(finish.wait(), _LOOK_EVERY)
