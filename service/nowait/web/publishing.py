"""`POST /events?plan=TOKEN`: events that publish the plan which was shown for them."""

import asyncio
from collections.abc import Sequence
from contextlib import suppress

from nowait.advice.shown import OTHER_EVENTS, ShownPlan
from nowait.contract.events import Event
from nowait.contract.records import Record, read_event
from nowait.contract.refusal import Refusal
from nowait.live import Service
from nowait.live.posting import Posting, Receipt
from nowait.live.reservation import Reservation
from nowait.web.lookup import Lookup, WorkshopLocks
from nowait.web.shown_plans import UNKNOWN, ShownPlans, outdated

_ATTEMPTS = 3  # an event may come between the check and the reservation


class Publisher:
    def __init__(self, service: Service, lookup: Lookup, plans: ShownPlans) -> None:
        self._service, self._lookup, self._plans = service, lookup, plans
        self._turns = WorkshopLocks()

    async def post(self, token: str, postings: Sequence[Posting]) -> list[Receipt]:
        """Raises `Declined` and `CannotPost`."""
        async with self._turns.of(postings[0].workshop):
            taken = await asyncio.to_thread(self._read, token, postings)
            events = [event for event, _ in taken]
            if await self._are_repeats(events):  # the first reply was lost
                return await self._service.post(postings)
            if (shown := self._plans.find(token)) is None:
                raise outdated(UNKNOWN)
            if not shown.is_for(events, self._service.now()):
                raise outdated(OTHER_EVENTS)
            receipts = await self._publish(shown, events, [value for _, value in taken], postings)
            self._plans.forget(token)
            return receipts

    def _read(self, token: str, postings: Sequence[Posting]) -> list[tuple[Event, bytes | None]]:
        """Those that are events, in the order in which the service takes them."""
        found, now = [], self._service.now()
        for number, (_, workshop, value) in enumerate(postings):
            with suppress(Refusal):
                record = Record(value, "", f"{token[:20]}-{number}", workshop)
                found.append((read_event(record, self._service.timezone), value))
        return sorted(found, key=lambda each: min(each[0].time, now))

    async def _are_repeats(self, events: Sequence[Event]) -> bool:
        if not (events and self._service.latest(events[0].workshop)):
            return False
        ids = {event.id for event in events}
        return await self._lookup.inspect(events[0].workshop, lambda workshop: workshop.seen.keys() >= ids)

    async def _publish(
        self, shown: ShownPlan, events: list[Event], values: list[bytes | None], postings: Sequence[Posting]
    ) -> list[Receipt]:
        for _ in range(_ATTEMPTS):
            original = await self._lookup.original(shown.workshop, may_be_new=True)
            if cause := await asyncio.to_thread(shown.why_outdated, original, events):
                raise outdated(cause)
            reservation = Reservation(shown.workshop, original.last_event, values, shown.preview_for(events))
            if (receipts := await self._service.post_with_plan(postings, reservation)) is not None:
                return receipts
        raise outdated("events keep coming faster than the plan can be checked")
