"""One partition's records that wait to be planned, merged across its topics by time."""

import time
from collections import deque
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import tzinfo
from itertools import chain

import structlog

from nowait.contract import events as ev
from nowait.contract import limits
from nowait.contract.records import read_event
from nowait.contract.refusal import Refusal
from nowait.contract.topics import ORDERS
from nowait.live.transport import FORWARDED, Delivery

TOPIC_BYTES = 10_000_000  # held of each topic; a batch is at most what is held
RECORD_OVERHEAD = 1_000
WAIT_FOR_ORDER = 1.0  # seconds for which an event waits for the order that it names

log = structlog.get_logger()


@dataclass(slots=True, eq=False)
class Letter:
    delivery: Delivery
    arrived: float  # on the monotonic clock
    content: ev.Event | Refusal | None = None  # None until it is read

    @property
    def event(self) -> ev.Event:
        assert isinstance(self.content, ev.BaseEvent)
        return self.content

    @property
    def rank(self) -> tuple[int, int, bool]:
        """When it happened, though no later than it was sent: a wild stamp must not hold up its topic."""
        sent = self.delivery.sent_ms
        happened = min(self.content.time, sent // 1000) if isinstance(self.content, ev.BaseEvent) else 0
        return happened, sent, self.delivery.topic != ORDERS

    @property
    def may_have_overtaken(self) -> bool:
        """Whether it names an order that travels by another way."""
        if self.delivery.topic == FORWARDED and isinstance(self.content, ev.OrderChanged | ev.OrderCancelled):
            return True
        return isinstance(self.content, ev.Report)

    @property
    def order(self) -> tuple[str, str]:
        return self.event.workshop, getattr(self.content, "order", "")


def weight(delivery: Delivery) -> int:
    return len(delivery.record.value or b"") + RECORD_OVERHEAD


class Inbox:
    def __init__(self, topics: Iterable[str], timezone: tzinfo | None) -> None:
        self._queues: dict[str, deque[Letter]] = {topic: deque() for topic in topics}
        self._timezone = timezone
        self.waits_until: float | None = None  # set when `peek` left a letter to wait for its order

    def __len__(self) -> int:
        return sum(map(len, self._queues.values()))

    def add(self, letters: Iterable[Letter]) -> None:
        for letter in letters:
            self._queues[letter.delivery.topic].append(letter)

    def peek(self, lag: Mapping[str, int], misses_order: Callable[[str, str], bool]) -> list[Letter]:
        """What can be planned now, in order. It stops where a topic's unfetched records might come next."""
        coming, taken = self._read_all(), set()
        queues = {topic: queue.copy() for topic, queue in self._queues.items() if queue or lag[topic]}
        letters, now, self.waits_until = [], time.monotonic(), None
        while queues and all(queues.values()):
            letter = min((queue[0] for queue in queues.values()), key=lambda letter: letter.rank)
            if letter.may_have_overtaken and letter.order not in taken and misses_order(*letter.order):
                patience = letter.arrived + WAIT_FOR_ORDER
                if ORDERS in queues and queues[ORDERS][0].rank[0] <= letter.rank[0] + limits.CLOCK_SKEW:
                    letter = queues[ORDERS][0]
                elif letter.order not in coming and now < patience:
                    self.waits_until = min(patience, self.waits_until or patience)
                    del queues[letter.delivery.topic]
                    continue
            topic = letter.delivery.topic
            letters.append(queues[topic].popleft())
            if isinstance(letter.content, ev.OrderPlaced):
                taken.add(letter.order)
            if not queues[topic] and not lag[topic]:
                del queues[topic]
        return letters

    def remove(self, letters: Iterable[Letter]) -> None:
        """Take out what `peek` gave, or its beginning."""
        for letter in letters:
            self._queues[letter.delivery.topic].popleft()

    def _read_all(self) -> set[tuple[str, str]]:
        """Gives the orders that are placed among the letters."""
        placed = set()
        for letter in chain(*self._queues.values()):
            if letter.content is None:
                letter.content = self._read(letter.delivery)
            if isinstance(letter.content, ev.OrderPlaced):
                placed.add(letter.order)
        return placed

    def _read(self, delivery: Delivery) -> ev.Event | Refusal:
        try:
            return read_event(delivery.record, self._timezone)
        except Refusal as refusal:
            return refusal.with_traceback(None)
        except Exception as error:
            log.exception("a record tripped a bug", source=delivery.record.source)
            return internal_refusal(error)


def internal_refusal(error: Exception) -> Refusal:
    cause = f"{type(error).__name__}: {error}"[:500]
    return Refusal(f"the event tripped a fault in nowait and was set aside ({cause})", "internal")


def behind_their_orders(letters: Sequence[Letter], misses_order: Callable[[str, str], bool]) -> list[Letter]:
    """Events in the same order, but that one which has overtaken its order comes straight after it."""
    early: dict[tuple[str, str], list[Letter]] = {
        letter.order: []
        for letter in letters
        if isinstance(letter.content, ev.OrderPlaced) and misses_order(*letter.order)
    }
    ordered = []
    for letter in letters:
        if early and letter.may_have_overtaken and letter.order in early:
            early[letter.order].append(letter)
            continue
        ordered.append(letter)
        if isinstance(letter.content, ev.OrderPlaced):
            ordered += early.pop(letter.order, [])
    return ordered
