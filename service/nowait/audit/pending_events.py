"""One workshop's events, waiting for the revisions that reflect them."""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from nowait.audit.acceptance import Verdict
from nowait.contract import limits
from nowait.contract.events import Event, MachineUp, ResourceUp

_SETTLED = Verdict()  # for an id that a revision has listed


@dataclass(slots=True, eq=False)
class Letter:
    event: Event
    verdict: Verdict | None = None


class PendingEvents:
    def __init__(self, events: list[Event], judge: Callable[[Event], Verdict]) -> None:
        self._judge = judge
        self._unjudged = deque(Letter(event) for event in sorted(events, key=lambda event: event.time))
        self._waiting: dict[str, list[Letter]] = {}
        for letter in self._unjudged:
            self._waiting.setdefault(letter.event.id, []).append(letter)
        self._taken: dict[str, int] = {}  # for each id, how many events had been taken before it
        self._taken_count = 0
        self._last_up: dict[tuple[str, str], int] = {}
        for event in (letter.event for letter in self._unjudged):
            if isinstance(event, MachineUp):
                self._last_up["machine", event.machine] = event.time
            elif isinstance(event, ResourceUp) and event.count is None:
                self._last_up["resource", event.resource] = event.time

    def judge_until(self, moment: int) -> None:
        """Judge the events before `moment` by the ledger as it stands, which is how they found it."""
        while self._unjudged and self._unjudged[0].event.time < moment:
            self._judge_next()

    def _judge_next(self) -> None:
        letter = self._unjudged.popleft()
        letter.verdict = _SETTLED if letter.event.id in self._taken else self._judge(letter.event)

    def was_taken(self, event_id: str) -> bool:
        return event_id in self._taken

    def comes_up_later(self, kind: str, name: str, moment: int) -> bool:
        return self._last_up.get((kind, name), -1) > moment

    def has_later(self, moment: int) -> bool:
        """Whether the log goes on after `moment`."""
        return any(e.event.time > moment and e.event.id not in self._taken for e in self._unjudged)

    def take(self, event_id: str, now: int) -> Event | None:
        """The event that a revision means by this id. A refused event leaves its id free for another."""
        letters = self._waiting.get(event_id)
        forgotten = self._taken_count - limits.REMEMBERED_EVENTS
        if not letters or (event_id in self._taken and self._taken[event_id] > forgotten):
            return None
        letter = letters[0]
        if len(letters) > 1:
            letter = next((each for each in letters if self._verdict(each).accepted), letter)
        letters.remove(letter)
        self._taken[event_id] = self._taken_count
        self._taken_count += 1
        while letter.verdict is None and letter.event.time <= now:
            self._judge_next()  # those of the same instant that came before it
        return letter.event

    def _verdict(self, letter: Letter) -> Verdict:
        return letter.verdict or self._judge(letter.event)

    def left_over(self) -> Iterator[tuple[Event, Verdict]]:
        """For each id that no revision listed, the event with the best claim to have been accepted."""
        for event_id, letters in self._waiting.items():
            if event_id not in self._taken:
                judged = [(letter.event, self._verdict(letter)) for letter in letters]
                yield min(judged, key=lambda pair: (pair[1].refused, bool(pair[1].doubt)))
