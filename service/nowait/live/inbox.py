"""One partition's records that wait to be planned, merged across its topics by time."""

import time
from collections import deque
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import tzinfo
from itertools import chain
from typing import Literal, NamedTuple

import structlog

from nowait.contract import events as ev
from nowait.contract import limits
from nowait.contract.records import read_event
from nowait.contract.refusal import Refusal
from nowait.contract.topics import MACHINE_STATUS, ORDERS
from nowait.live.transport import FORWARDED, Delivery

TOPIC_BYTES = 10_000_000  # held of each topic; a batch is at most what is held
RECORD_OVERHEAD = 1_000
WAIT_FOR_ORDER = 1.0  # seconds for which an event waits for the order or definition that it names

log = structlog.get_logger()


class Subject(NamedTuple):
    """What one event brings in, and others can name only after that."""

    workshop: str
    kind: Literal["order", "machine", "resource"]
    name: str


Misses = Callable[[Subject], bool]


@dataclass(slots=True, eq=False)
class Letter:
    delivery: Delivery
    arrived: float  # on the monotonic clock
    span: tuple[int, int]  # of offsets: from the end of the letter before it, to its own end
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
    def brings(self) -> Subject | None:
        match self.content:
            case ev.OrderPlaced(workshop=workshop, order=name):
                return Subject(workshop, "order", name)
            case ev.MachineDefined(workshop=workshop, machine=name):
                return Subject(workshop, "machine", name)
            case ev.ResourceDefined(workshop=workshop, resource=name):
                return Subject(workshop, "resource", name)
        return None

    @property
    def may_have_overtaken(self) -> list[Subject]:
        """What it names that travels by another way."""
        event = self.content
        if isinstance(event, ev.OrderPlaced):
            needs = (need for operation in event.operations for need in operation.needs)
            resources = dict.fromkeys(name for need in needs for name in need.any)
            machines = dict.fromkeys(name for operation in event.operations for name in operation.machines)
            return [Subject(event.workshop, "resource", name) for name in resources] + [
                Subject(event.workshop, "machine", name) for name in machines
            ]
        if isinstance(event, ev.Report) or (
            isinstance(event, ev.OrderEvent) and self.delivery.topic == FORWARDED
        ):
            named = (Subject(event.workshop, "resource", name) for name in getattr(event, "resources", ()))
            return [Subject(event.workshop, "order", event.order), *named]
        return []


def weight(delivery: Delivery) -> int:
    return len(delivery.record.value or b"") + RECORD_OVERHEAD


class Inbox:
    def __init__(self, topics: Iterable[str], timezone: tzinfo | None) -> None:
        self._queues: dict[str, deque[Letter]] = {topic: deque() for topic in topics}
        self._timezone = timezone
        self.waits_until: float | None = None  # set when `peek` left a letter to wait for what it names

    def __len__(self) -> int:
        return sum(map(len, self._queues.values()))

    def add(self, letters: Iterable[Letter]) -> None:
        for letter in letters:
            self._queues[letter.delivery.topic].append(letter)

    def peek(self, lag: Mapping[str, int], misses: Misses) -> list[Letter]:
        """What can be planned now, in order. It stops where a topic's unfetched records might come next."""
        coming, taken = self._read_all(), set()
        queues = {topic: queue.copy() for topic, queue in self._queues.items() if queue or lag[topic]}
        letters, now, self.waits_until = [], time.monotonic(), None
        while queues and all(queues.values()):
            letter = min((queue[0] for queue in queues.values()), key=lambda letter: letter.rank)
            if missing := [each for each in letter.may_have_overtaken if each not in taken and misses(each)]:
                patience = letter.arrived + WAIT_FOR_ORDER
                way = queues.get(ORDERS if missing[0].kind == "order" else MACHINE_STATUS)
                if way and way[0].rank[0] <= letter.rank[0] + limits.CLOCK_SKEW:
                    letter = way[0]
                elif not coming.issuperset(missing) and now < patience:
                    self.waits_until = min(patience, self.waits_until or patience)
                    del queues[letter.delivery.topic]
                    continue
            topic = letter.delivery.topic
            letters.append(queues[topic].popleft())
            taken.add(letter.brings)
            if not queues[topic] and not lag[topic]:
                del queues[topic]
        return letters

    def remove(self, letters: Iterable[Letter]) -> None:
        """Take out what `peek` gave, or its beginning."""
        for letter in letters:
            self._queues[letter.delivery.topic].popleft()

    def _read_all(self) -> set[Subject | None]:
        """Gives what the letters bring."""
        brought = set()
        for letter in chain(*self._queues.values()):
            if letter.content is None:
                letter.content = self._read(letter.delivery)
            brought.add(letter.brings)
        return brought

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


def behind_their_orders(letters: Sequence[Letter], misses: Misses) -> list[Letter]:
    """Events in the same order, but that one which has overtaken its order comes straight after it."""
    orders = (subject for letter in letters if (subject := letter.brings) and subject.kind == "order")
    early: dict[Subject | None, list[Letter]] = {order: [] for order in orders if misses(order)}
    ordered = []
    for letter in letters:
        if early and (awaited := [each for each in letter.may_have_overtaken if each in early]):
            early[awaited[0]].append(letter)
        else:
            ordered += [letter, *early.pop(letter.brings, [])]
    return ordered
