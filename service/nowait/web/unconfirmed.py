"""`GET /page/unconfirmed`: the reports that answer whether an unconfirmed order is finished."""

from functools import partial

from aiohttp import web
from pydantic_core import to_json

from nowait.contract.refusal import quoted
from nowait.live import Service
from nowait.web.declined import Declined
from nowait.web.lookup import Lookup, json_reply
from nowait.workshop.facts import AT_WORK, REPORTS
from nowait.workshop.orders import OpenOperation
from nowait.workshop.workshop import Workshop

Fields = dict[str, object]  # of an event

_SHARE_LEFT = 0.25  # of work that has used up its time and is not finished. The floor can report better
_LEAST_LEFT = 60


def routes(service: Service, lookup: Lookup) -> list[web.RouteDef]:
    async def answers(request: web.Request) -> web.Response:
        name, order = request.query.get("workshop", ""), request.query.get("order", "")
        found = await lookup.inspect(name, partial(_answers, order, service.now()))
        if found is None:
            raise Declined(404, f"order {quoted(order)} is not unconfirmed any more")
        return json_reply(to_json(found))

    return [web.get("/page/unconfirmed", answers)]


def _answers(name: str, now: int, workshop: Workshop) -> dict[str, list[Fields]] | None:
    """Only the last steps need a report, since their finish implies that of all others."""
    floor = workshop.floor
    if (order := floor.orders.get(name)) is None or not floor.is_unconfirmed(order):
        return None
    doubtful = [each for each in order.operations.values() if not (each.feeds or each.end_reported)]
    return {
        "finished": [_finish(each) for each in doubtful],
        "unfinished": [_reopening(each, max(now, floor.now)) for each in doubtful],
    }


def _finish(operation: OpenOperation) -> Fields:
    """It is stamped with the presumed end, so that a late answer does not make the order late."""
    return _report("finished", operation, operation.place.end)


def _reopening(operation: OpenOperation, now: int) -> Fields:
    """A pause keeps the work done and, unlike a resumption, takes the machine from no other work."""
    last = next((each.kind for each in reversed(operation.facts) if each.kind in REPORTS), None)
    if last not in AT_WORK:
        return _report("failed", operation, now)
    remaining = max(_LEAST_LEFT, round(_SHARE_LEFT * operation.whole_duration))
    return _report("paused", operation, now) | {"remaining": remaining}


def _report(kind: str, operation: OpenOperation, time: int) -> Fields:
    names = {"order": operation.order.name, "operation": operation.spec.id}
    return {"type": f"operation.{kind}", "time": time, **names}
