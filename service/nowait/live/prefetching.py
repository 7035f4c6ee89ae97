"""Fetches one partition's records ahead of the planning, up to a bound.

Records that wait for their workshop have a wider bound than those in the inbox. So the largest request that a
slow workshop can get leaves room to read on for the others.
"""

import asyncio
import time
from collections.abc import Callable, Iterable

from nowait.live.inbox import TOPIC_BYTES, weight
from nowait.live.letters import Letter
from nowait.live.state import Bookmark
from nowait.live.transport import Lease

_HELD_BATCHES = 4


class Prefetcher:
    def __init__(
        self, lease: Lease, bookmark: Bookmark, lag: dict[str, int], wake: Callable[[], None]
    ) -> None:
        self._bookmark = bookmark.model_copy(deep=True)  # as it was found
        self.lag = lag  # records not fetched yet, by topic
        self.lag_checked_at = 0.0  # on the monotonic clock; `lag` counts all that was sent before
        self._lease, self._wake = lease, wake
        self._arrived: list[Letter] = []
        self._unsorted = dict.fromkeys(lag, 0)  # bytes
        self._bytes = dict.fromkeys(lag, 0)
        self._counts = dict.fromkeys(lag, 0)
        self._room = {topic: asyncio.Event() for topic in lag}

    @property
    def is_filling(self) -> bool:
        """Whether more of a backlog is on its way, and should get the same answer."""
        return any(lag and self._has_room(topic) for topic, lag in self.lag.items())

    def uncommitted(self) -> dict[str, int]:
        return {topic: lag + self._counts[topic] for topic, lag in self.lag.items()}

    def collect(self) -> list[Letter]:
        letters, self._arrived = self._arrived, []
        return letters

    def hand_on(self, letters: Iterable[Letter]) -> None:
        for letter in letters:
            self._unsorted[letter.delivery.topic] -= weight(letter.delivery)
        for room in self._room.values():
            room.set()

    def release(self, letters: Iterable[Letter]) -> None:
        for letter in letters:
            self._bytes[letter.delivery.topic] -= weight(letter.delivery)
            self._counts[letter.delivery.topic] -= 1
        for room in self._room.values():
            room.set()

    async def check_lag(self) -> None:
        began = time.monotonic()
        self.lag |= await self._lease.present_lag()
        self.lag_checked_at = began
        self._wake()

    async def read(self, topic: str) -> None:
        reached = self._bookmark.offsets.get(topic, 0)
        while True:
            while not self._has_room(topic):
                self._room[topic].clear()
                await self._room[topic].wait()
            deliveries, lag = await self._lease.fetch(topic)
            if deliveries or lag != self.lag[topic]:
                now = time.monotonic()
                for each in deliveries:
                    if not self._bookmark.has_answered(topic, each.offset):
                        self._arrived.append(Letter(each, now, (reached, reached := each.offset + 1)))
                        self._unsorted[topic] += weight(each)
                        self._bytes[topic] += weight(each)
                        self._counts[topic] += 1
                self.lag[topic] = lag
                self._wake()

    def _has_room(self, topic: str) -> bool:
        return self._unsorted[topic] < TOPIC_BYTES and self._bytes[topic] < _HELD_BATCHES * TOPIC_BYTES
