"""Rules on the planner's pins: each holds, or is dropped for a fact and listed."""

from nowait.audit.orders import Order, Pin
from nowait.audit.plan import Key, named
from nowait.audit.scene import Faults, Rule, Scene
from nowait.contract.refusal import quoted
from nowait.contract.times import format_time


def only_pinned_work_says_so(scene: Scene) -> Faults:
    for row, order, step in scene.work:
        if row.pinned and step.id not in order.pins:
            yield f"{row} is shown as pinned, but has no pin"


def pins_hold_or_are_dropped(scene: Scene) -> Faults:
    for name, order in scene.ledger.orders.items():
        for step, pin in order.pins.items():
            yield from _judge_pin(scene, (name, step), order, pin)


def _judge_pin(scene: Scene, key: Key, order: Order, pin: Pin) -> Faults:
    row = scene.plan.rows.get(key)
    if row and row.pinned:
        if pin.machine not in (None, row.machine):
            yield f"{row} is on machine {quoted(row.machine)}, but is pinned to {quoted(pin.machine)}"
        is_done_again = pin.has_begun and pin.machine and order.touched
        if pin.start not in (None, row.start) and not is_done_again:
            yield f"{row} starts at {row.fields['start']}, but is pinned to {format_time(pin.start)}"
    elif key in scene.plan.moved:
        if row and pin.start is None and not _may_free_a_machine(scene, key, order):
            yield f"{row} has lost its pin on machine {quoted(pin.machine)}, which nothing has broken"
    elif not pin.has_begun and not (pin.fits(row) and row.begun if row else pin.start is None):
        yield f"{named(key)} has lost its pin without being listed in `moved`"


def _may_free_a_machine(scene: Scene, key: Key, order: Order) -> bool:
    return order.touched or scene.news.redefined or order.pins[key[1]].has_begun


RULES: tuple[Rule, ...] = (only_pinned_work_says_so, pins_hold_or_are_dropped)
