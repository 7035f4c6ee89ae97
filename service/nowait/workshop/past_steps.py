"""The steps of closed orders, for an export that lists more work under such a name, as after a hold."""

from typing import NamedTuple

from nowait.workshop.archive import ClosedOrder, unpack
from nowait.workshop.floor import Floor
from nowait.workshop.orders import OpenOrder

_MOST_ORDERS = 1_000


class KnownStep(NamedTuple):
    product: str
    line: str
    is_done: bool


def steps_of(order: OpenOrder) -> dict[str, KnownStep]:
    """With those that it has dropped. A step in lots is done once all of them are."""
    found: dict[str, KnownStep] = {}
    for work in order.all_operations():
        name = work.spec.id.rpartition("#")[0] or work.spec.id if order.placed.lot else work.spec.id
        metas = (None if work.is_dropped else order.meta, work.step.meta)
        said = {key: str(value) for each in metas if isinstance(each, dict) for key, value in each.items()}
        is_done = work.state == "done" and not (work.guessed or (work.is_dropped and not work.end_reported))
        is_done &= name not in found or found[name].is_done
        found[name] = KnownStep(said.get("product", ""), said.get("line", ""), is_done)
    return found


def past_steps(floor: Floor, name: str) -> dict[str, KnownStep]:
    """Of the closed orders of that name."""
    steps = {key: KnownStep(*each) for key, each in floor.exports.past.get(name, {}).items()}
    for closed in floor.archive.named(name):
        steps |= steps_of(unpack(closed))
    return steps


def remember(floor: Floor, closed: ClosedOrder) -> None:
    """Of an order that leaves the archive, if it has lines or left work undone."""
    past = floor.exports.past
    if closed.name in floor.exports.orders:
        steps = past.pop(closed.name, {}) | steps_of(unpack(closed))
        if any(line or not is_done for _, line, is_done in steps.values()):
            past[closed.name] = steps
        for name in list(past)[:-_MOST_ORDERS]:
            del past[name]
