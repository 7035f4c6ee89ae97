"""One partition's records that wait to be planned, merged across its topics by time."""

from collections import deque
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import tzinfo
from itertools import chain

from nowait.contract import limits
from nowait.contract.events import EventWithdrawn
from nowait.contract.topics import MACHINE_STATUS, ORDERS
from nowait.live.letters import Letter, Subject
from nowait.live.transport import Delivery

TOPIC_BYTES = 10_000_000  # of each topic, that the inbox holds
RECORD_OVERHEAD = 1_000
WAIT_FOR_ORDER = 1.0  # seconds for which an event waits for the order or definition that it names

Misses = Callable[[Subject], bool]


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

    def peek(self, lag: Mapping[str, int], lag_checked_at: float, misses: Misses) -> list[Letter]:
        """What can be planned now, in order. It stops where a topic's unfetched records might come next.

        An event is given up on what it names only once the topics have been asked whether that is there.
        """
        coming, taken = self._read_all(), set()
        queues = {topic: queue.copy() for topic, queue in self._queues.items() if queue or lag[topic]}
        letters, self.waits_until = [], None
        while queues and all(queues.values()):
            letter = min((queue[0] for queue in queues.values()), key=lambda letter: letter.rank)
            if missing := [each for each in letter.may_have_overtaken if each not in taken and misses(each)]:
                patience = letter.arrived + WAIT_FOR_ORDER
                other = ORDERS if missing[0].kind == "order" else MACHINE_STATUS
                way = queues.get(other) if lag[other] or not coming.isdisjoint(missing) else None
                if way and way[0].rank[0] <= letter.rank[0] + limits.CLOCK_SKEW:
                    letter = way[0]
                elif coming.issuperset(missing):
                    if self.waits_until:  # what it names stands behind another that waits
                        del queues[letter.delivery.topic]
                        continue
                elif lag_checked_at < patience:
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
                letter.read(self._timezone, in_outline=True)
            brought.add(letter.brings)
        return brought


def behind_their_orders(letters: Sequence[Letter], misses: Misses) -> list[Letter]:
    """Events in the same order, but that one which has overtaken its order comes straight after it."""
    orders = (subject for letter in letters if (subject := letter.brings) and subject.kind == "order")
    early: dict[Subject | None, list[Letter]] = {order: [] for order in orders if misses(order)}
    ordered, moved = [], dict[str, Subject]()
    for letter in letters:
        event, awaited = (
            letter.event,
            [each for each in letter.may_have_overtaken if each in early] if early else [],
        )
        if isinstance(event, EventWithdrawn) and moved.get(event.event) in early:
            awaited = [moved[event.event]]
        if awaited:
            early[awaited[0]].append(letter)
            moved[event.id] = awaited[0]
        else:
            ordered += [letter, *early.pop(letter.brings, [])]
    return ordered
