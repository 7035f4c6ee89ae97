"""The workshops of one partition. All of this runs on the planning thread, or while that leaves it alone."""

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
from nowait.live.inbox import Letter, Subject, behind_their_orders
from nowait.live.reservation import Reservation
from nowait.live.rules import Rules
from nowait.live.state import StoredWorkshop, read_workshops
from nowait.live.transport import FORWARDED, Lease

MOST_WORKSHOPS = 10_000
_TOO_LARGE = (
    f"the event came on another partition than its workshop's, and is too large for the topic {FORWARDED}; "
    "raise that topic's max.message.bytes, or key the event by its workshop, and send it again"
)

log = structlog.get_logger()


class Partition:
    def __init__(self, lease: Lease, rules: Rules) -> None:
        self.workshops: dict[str, DurableWorkshop] = {}
        self.reservation: Reservation | None = None
        self._number, self._rules = lease.partition, rules
        self._too_large_to_forward = lease.too_large_to_forward
        self._home_of = lru_cache(MOST_WORKSHOPS)(lease.home_of)
        self._unreviewed: set[str] = set()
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
        self._unreviewed = set(self.workshops)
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
        if last_event == reservation.last_event and self.seconds_reserved() is None:
            self.reservation = reservation
        return self.reservation is reservation

    def seconds_reserved(self) -> float | None:
        left = self.reservation.lapses_at - time.monotonic() if self.reservation else 0
        return left if left > 0 else None

    def must_wait(self, letters: Sequence[Letter]) -> bool:
        """For those of a reservation."""
        reservation = self.reservation
        return bool(reservation and self.seconds_reserved() and not reservation.has_come(letters))

    def timers(self) -> dict[str, float]:
        """For each workshop that waits for a moment, the real seconds until then."""
        waits = {}
        for name, durable in self.workshops.items():
            both = durable.seconds_to_timer(), durable.improvements.seconds_to_wait(durable.workshop)
            if both != (None, None):
                waits[name] = min(wait for wait in both if wait is not None)
        return waits

    def plan(self, letters: list[Letter], due: Iterable[str], finds: Mapping[str, Sequence[Find]]) -> Batch:
        """Give each workshop that has events, a timer or finds one turn."""
        batch = Batch(letters=letters)
        mail, reservations = self._sort(letters, batch), {}
        if letters and (reservation := self.reservation):
            self.reservation = None
            reservations = {reservation.workshop: reservation} if reservation.has_come(letters) else {}
        for name in dict.fromkeys([*mail, *due, *finds]):
            if name not in self.workshops and len(self.workshops) >= MOST_WORKSHOPS:
                for letter in mail[name]:
                    reason = f"workshop: over the limit of {MOST_WORKSHOPS:,} on one partition"
                    batch.reject(letter, Refusal(reason, "limit"))
                continue
            durable = self.workshops.get(name) or DurableWorkshop(StoredWorkshop(name), self._rules)
            own = behind_their_orders(mail[name], self.misses)
            durable.attend(own, finds.get(name, ()), batch, reservations.get(name))
            if durable.latest:
                self.workshops[name] = durable
                self._unreviewed.add(name)
        return batch

    def _sort(self, letters: Iterable[Letter], batch: Batch) -> dict[str, list[Letter]]:
        mail: dict[str, list[Letter]] = defaultdict(list)
        for letter in letters:
            batch.transaction.offsets[letter.delivery.topic] = letter.delivery.offset + 1
            if isinstance(letter.content, Refusal):
                batch.reject(letter, letter.content)
            elif (home := self._home_of(letter.event.workshop)) == self._number:
                mail[letter.event.workshop].append(letter)
            elif letter.delivery.record.derived_id in self._too_large_to_forward:
                batch.reject(letter, Refusal(_TOO_LARGE, "limit"))
            else:
                batch.transaction.forwards.append((home, letter.delivery))
        return mail

    @property
    def needs_review(self) -> bool:
        return bool(self._unreviewed)

    def review(self, workers: int) -> dict[str, Figures | None]:
        """What can wait until after the commit: new searches, and figures for workshops with a new plan."""
        reviewed: dict[str, Figures | None] = dict.fromkeys(self._unreviewed)
        self._unreviewed = set()
        for name in reviewed:
            durable = self.workshops[name]
            try:
                state = durable.workshop.revision, durable.workshop.floor.exports.last_sync
                if durable.latest and self._measured.get(name) != state:
                    self._measured[name] = state
                    reviewed[name] = figures_of(durable.latest.revision, durable.workshop.floor)
                if workers:
                    durable.improvements.review(durable.workshop, workers)
            except Exception:
                log.exception("preparing a search tripped a bug; the plan stands", workshop=name)
        return reviewed
