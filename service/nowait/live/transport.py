"""What the service asks of whatever carries its records and keeps its state."""

import asyncio
from collections.abc import Callable, Container, Coroutine, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

from nowait.contract.envelopes import read_key
from nowait.contract.records import Record
from nowait.contract.topics import MACHINE_STATUS, ORDERS
from nowait.live.posting import Posting, Receipt
from nowait.live.state import Bookmark

STATE = "nowait-state"
FORWARDED = "nowait-forwarded"  # events that came on another partition than their workshop's


class CannotServe(Exception):
    """Trying again will not help. The message says what an operator must change."""


def input_topics(partitions: int) -> tuple[str, ...]:
    return (ORDERS, MACHINE_STATUS, FORWARDED) if partitions > 1 else (ORDERS, MACHINE_STATUS)


def record_at(
    topic: str, partition: int, offset: int, key: bytes | None, value: bytes | None, prefix: str = ""
) -> Record:
    """A record of an input topic, with the id that its event gets if it has none."""
    source = f"{prefix}{topic}:{partition}:{offset}"
    return Record(value, source, f"{topic}-{partition}-{offset}", read_key(key))


@dataclass(frozen=True, slots=True)
class Delivery:
    topic: str  # without the prefix
    offset: int
    sent_ms: int
    record: Record


@dataclass(slots=True)
class Transaction:
    """What is committed together or not at all."""

    schedules: list[tuple[str, bytes]] = field(default_factory=list)  # by workshop; a part each
    rejections: list[tuple[str, bytes]] = field(default_factory=list)
    forwards: list[tuple[int, Delivery]] = field(default_factory=list)  # by the partition to go to
    state: dict[str, bytes | None] = field(default_factory=dict)  # None deletes the key
    sources: list[str] = field(default_factory=list)  # of the records that it answers
    # By topic, as in a `Bookmark`: the next offset to read, and the spans beyond it that are answered.
    offsets: dict[str, tuple[int, list[tuple[int, int]]]] = field(default_factory=dict)

    def apply_to(self, state: dict[str, bytes]) -> None:
        for key, value in self.state.items():
            if value is None:
                state.pop(key, None)
            else:
                state[key] = value


class Lease(Protocol):
    """The right to work on one partition. Whatever a call raises, the lease is of no more use."""

    partition: int
    partitions: int
    ending: asyncio.Event  # set when the owner should finish its transaction and return
    too_large_to_forward: Container[str]  # derived ids of records

    def home_of(self, workshop: str) -> int:
        """The partition that holds a workshop."""

    async def take_over(self) -> dict[str, bytes]:
        """Fence all earlier owners, and read the state that they committed."""

    async def seek(self, bookmark: Bookmark) -> dict[str, int]:
        """Read on from there, or from a topic's beginning, and give each input topic's lag.

        The bookmark is corrected if a topic is no longer the one that it was made in.
        """

    async def fetch(self, topic: str) -> tuple[list[Delivery], int]:
        """Wait for a topic's next records, perhaps in vain. Gives them, and how many more there are."""

    async def present_lag(self) -> dict[str, int]:
        """Asked anew of each input topic. A fetch that gives nothing may only be cut off from its broker."""

    async def commit(self, transaction: Transaction) -> None: ...


Own = Callable[[Lease], Coroutine[Any, Any, None]]


class Transport(Protocol):
    not_ready: str | None
    failures: int  # how often it had to start afresh

    async def run(self, own: Own, stopping: asyncio.Event) -> None:
        """Call `own` with each lease, and again after a failure, until `stopping`. Raises `CannotServe`."""

    async def post(self, postings: Sequence[Posting]) -> list[Receipt]:
        """Store some records in order, and wait until their answers are committed. Raises `CannotPost`."""
