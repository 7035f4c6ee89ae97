"""The committed revisions of this instance's workshops, for anyone to look at."""

import asyncio
from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

from nowait.contract.schedules import Revision, Source

HISTORY_LENGTH = 500


@dataclass(frozen=True, slots=True)
class Published:
    revision: Revision
    json: bytes  # whole, never a part


class HistoryEntry(NamedTuple):
    revision: int
    time: str
    source: Source
    total_tardiness: int
    weighted_tardiness: int | float


class LatestRevisions:
    def __init__(self) -> None:
        self.latest: dict[str, Published] = {}
        self.history: dict[str, deque[HistoryEntry]] = {}
        self.changes = 0
        self._change = asyncio.Event()

    def post(self, published: Published) -> None:
        revision = published.revision
        self.latest[revision.workshop] = published
        entry = HistoryEntry._make(getattr(revision, name) for name in HistoryEntry._fields)
        self.history.setdefault(revision.workshop, deque(maxlen=HISTORY_LENGTH)).append(entry)

    def remove(self, workshop: str) -> None:
        self.latest.pop(workshop, None)
        self.history.pop(workshop, None)

    def announce(self) -> None:
        self.changes += 1
        self._change.set()
        self._change = asyncio.Event()

    async def changed(self) -> None:
        await self._change.wait()
