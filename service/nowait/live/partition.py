"""The workshops of one partition. Different ones may be planned at once, each on a thread of its own."""

import time
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache

import structlog

from nowait.contract.refusal import Refusal, quoted
from nowait.contract.snapshots import UnreadableSnapshot
from nowait.live.batch import Batch
from nowait.live.durable_workshop import DurableWorkshop
from nowait.live.figures import Figures, figures_of
from nowait.live.improvements import Find
from nowait.live.inbox import behind_their_orders
from nowait.live.letters import Letter, OrderOutline, Subject
from nowait.live.reservation import Reservation
from nowait.live.rules import Rules
from nowait.live.state import StoredWorkshop, read_workshops
from nowait.live.transport import FORWARDED, Lease
from nowait.workshop.garbage import collection_paused

MOST_WORKSHOPS = 10_000
_TOO_LARGE = (
    f"the event came on another partition than its workshop's, and is too large for the topic {FORWARDED}; "
    "raise that topic's max.message.bytes, or key the event by its workshop, and send it again"
)

log = structlog.get_logger()


class Partition:
    def __init__(self, lease: Lease, rules: Rules) -> None:
        self.workshops: dict[str, DurableWorkshop] = {}
        self.unreviewed: set[str] = set()
        self._reservations: dict[str, Reservation] = {}
        self._number, self._rules = lease.partition, rules
        self._too_large_to_forward = lease.too_large_to_forward
        self._home_of = lru_cache(MOST_WORKSHOPS)(lease.home_of)
        self._measured: dict[str, object] = {}  # the revision that each workshop's figures are of

    def restore(self, state: Mapping[str, bytes]) -> Batch:
        """Raises `UnreadableSnapshot`."""
        batch = Batch()
        for stored in read_workshops(state):
            self.workshops[stored.name] = DurableWorkshop(stored, self._rules)
            try:
                self.workshops[stored.name].open(batch)
            except UnreadableSnapshot as error:
                raise UnreadableSnapshot(f"workshop {quoted(stored.name)}: {error}") from None
        self.unreviewed = set(self.workshops)
        return batch

    def misses(self, subject: Subject) -> bool:
        """Whether its workshop belongs here, and would refuse an event that names it."""
        workshop, kind, name = subject
        if kind == "machine" and not self._rules.settings.strict_machines:
            return False
        if workshop not in self.workshops:
            return self._home_of(workshop) == self._number
        floor = self.workshops[workshop].workshop.floor
        if kind == "order":
            return name not in floor.orders and name not in floor.closed_orders
        if kind == "resource":
            return name not in floor.resources
        return not (name in floor.machines and floor.machines[name].definition)

    def reserve(self, reservation: Reservation) -> bool:
        """False if its workshop has accepted another event since, or another reservation is waiting."""
        durable = self.workshops.get(reservation.workshop)
        last_event = durable.workshop.last_event if durable else ""
        if last_event == reservation.last_event and self.seconds_reserved(reservation.workshop) is None:
            self._reservations[reservation.workshop] = reservation
        return self._reservations.get(reservation.workshop) is reservation

    def release(self, reservation: Reservation) -> None:
        if self._reservations.get(reservation.workshop) is reservation:
            self._reservations.pop(reservation.workshop, None)

    def seconds_reserved(self, name: str) -> float | None:
        reservation = self._reservations.get(name)
        left = reservation.lapses_at - time.monotonic() if reservation else 0
        return left if left > 0 else None

    def must_wait(self, name: str, letters: Sequence[Letter]) -> bool:
        """For those of a reservation."""
        reservation = self._reservations.get(name)
        return bool(reservation and self.seconds_reserved(name) and not reservation.has_come(letters))

    def seconds_to_timer(self, name: str) -> float | None:
        """Real seconds until the moment that a workshop waits for."""
        if (durable := self.workshops.get(name)) is None:
            return None
        both = durable.seconds_to_timer(), durable.improvements.seconds_to_wait(durable.workshop)
        return min((wait for wait in both if wait is not None), default=None)

    def due(self) -> list[str]:
        waits = ((name, self.seconds_to_timer(name)) for name in list(self.workshops))
        return [name for name, wait in waits if wait is not None and wait <= 0]

    def sort(self, letters: Iterable[Letter]) -> tuple[Batch, dict[str, list[Letter]]]:
        """What needs no workshop here, and the letters of each workshop."""
        batch, mail = Batch(), defaultdict[str, list[Letter]](list)
        for letter in letters:
            assert letter.content is not None
            if isinstance(letter.content, Refusal):
                batch.reject(letter.delivery.record, letter.content)
            elif (home := self._home_of(letter.content.workshop)) == self._number:
                mail[letter.content.workshop].append(letter)
                continue
            elif letter.delivery.record.derived_id in self._too_large_to_forward:
                batch.reject(letter.delivery.record, Refusal(_TOO_LARGE, "limit"))
            else:
                batch.transaction.forwards.append((home, letter.delivery))
            batch.letters.append(letter)
        return batch, mail

    def plan(self, name: str, letters: list[Letter], finds: Sequence[Find]) -> Batch:
        """One turn of a workshop: its events, its timers and what the search has found."""
        batch = Batch(letters=letters)
        if name not in self.workshops and len(self.workshops) >= MOST_WORKSHOPS:
            refusal = Refusal(f"workshop: over the limit of {MOST_WORKSHOPS:,} on one partition", "limit")
            for letter in letters:
                batch.reject(letter.delivery.record, refusal)
            return batch
        reserved = self._reservations.pop(name, None) if letters else None
        reservation = reserved if reserved and reserved.has_come(letters) else None
        durable = self.workshops.get(name) or DurableWorkshop(StoredWorkshop(name), self._rules)
        durable.attend(behind_their_orders(self._events_among(batch), self.misses), finds, batch, reservation)
        if durable.latest:
            self.workshops[name] = durable
            self.unreviewed.add(name)
        return batch

    def _events_among(self, batch: Batch) -> list[Letter]:
        with collection_paused():
            for letter in batch.letters:
                if isinstance(letter.content, OrderOutline):
                    letter.read(self._rules.timezone)
                if isinstance(letter.content, Refusal):
                    batch.reject(letter.delivery.record, letter.content)
        return [letter for letter in batch.letters if not isinstance(letter.content, Refusal)]

    def review(self, name: str, workers: int) -> Figures | None:
        """What can wait until after the commit: a new search, and the figures if there is a new plan."""
        self.unreviewed.discard(name)
        durable, figures = self.workshops[name], None
        try:
            state = durable.workshop.revision, durable.workshop.floor.exports.last_sync
            if durable.latest and self._measured.get(name) != state:
                self._measured[name] = state
                figures = figures_of(durable.latest.revision, durable.workshop.floor)
            if workers:
                durable.improvements.review(durable.workshop, workers)
        except Exception:
            log.exception("preparing a search tripped a bug; the plan stands", workshop=name)
        return figures
