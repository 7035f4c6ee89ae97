"""The promise to the floor: which work is dispatched, and which must be held still beside it."""

from collections.abc import Callable, Iterable
from itertools import chain

from nowait.workshop.floor import Floor, by_machine, last_stints, stint_of
from nowait.workshop.loads import note_planned_loads, planned_loads
from nowait.workshop.orders import BEGUN, OpenOperation, OpenOrder
from nowait.workshop.setups import show_setups
from nowait.workshop.stock import waits_for_stock

Companions = dict[OpenOperation, list[OpenOperation]]


def dispatch(floor: Floor, *, whole_jobs: bool) -> None:
    """Dispatch what starts in the window, with its no-wait group and all that feeds it."""
    in_turn = floor.settings.promise == "sequence"

    def is_due(operation: OpenOperation) -> bool:
        slot, promise = operation.place, operation.promise
        if slot.start < floor.frozen_until or promise is None or operation.remainder or operation.is_released:
            return slot.start < floor.frozen_until
        keeps_its_turn = in_turn and not (operation.pin and operation.pin.start is not None)
        return promise.machine == slot.machine and (keeps_its_turn or promise.start == slot.start)

    for operation in floor.operations():
        operation.held = False
    note_planned_loads(floor)
    companions = _companions(floor)
    _hold(floor.orders.values(), companions, is_due, whole_jobs=whole_jobs)
    for operation in floor.operations():
        if operation.state not in BEGUN:
            operation.state = "dispatched" if operation.held else "planned"
    if show_setups(floor):
        _hold_for_setups(floor, companions)


def keep_holding(floor: Floor) -> None:
    """After facts, hold whatever is now tied to or feeds work that is held or begun.

    The rest of paused work is no promise, so it is held only for the sake of other work.
    """
    for operation in floor.operations():
        if operation.remainder and operation.paused:
            operation.held = False
    _hold(floor.orders.values(), {})


def _companions(floor: Floor) -> Companions:
    """The work that each operation cannot go without: the rest of its load, and what makes its stock."""
    found = {member: members for members in planned_loads(floor) for member in members}
    for operation, waits in waits_for_stock(floor).items():
        found[operation] = [
            *found.get(operation, ()),
            *(each.source.maker for each in waits if each.source.maker),
        ]
    return found


def _hold(
    orders: Iterable[OpenOrder],
    companions: Companions,
    wanted: Callable[[OpenOperation], bool] | None = None,
    *,
    whole_jobs: bool = False,
) -> None:
    """A job is a chain of operations that goes on until the next assembly."""
    planned = chain.from_iterable(order.operations.values() for order in orders if not order.blocked)
    held = [each for each in planned if each.held or each.state in BEGUN or (wanted and wanted(each))]
    for operation in held:
        operation.held = True
    for operation in held:
        bound = operation.feeders
        if operation.spec.no_wait or (
            whole_jobs and len(operation.feeds) == 1 == len(operation.feeds[0].feeders)
        ):
            bound = bound + operation.feeds
        if operation.awaited and not operation.begun:
            bound = [*bound, *operation.awaited]
        if operation in companions:
            bound = bound + companions[operation]
        for other in bound:
            if not other.held:
                other.held = True
                held.append(other)


def is_behind(operation: OpenOperation, moment: int) -> bool:
    """Whether no new work can go before this held or begun operation, from `moment` on."""
    return operation.begun or (operation.setup_start if operation.setup else operation.place.start) < moment


def _hold_for_setups(floor: Floor, companions: Companions) -> None:
    """Hold work whose setup begins in the window, and work without which held work has no time to set up."""
    wanted = {each for each in floor.operations() if each.setup and is_behind(each, floor.frozen_until)}
    lanes = by_machine(floor, (operation for operation in floor.operations() if not operation.begun))
    while True:
        _hold({operation.order for operation in wanted}, companions, wanted.__contains__)
        if not (wanted := _bridges(floor, lanes)):
            return


def _bridges(floor: Floor, lanes: dict[str, list[OpenOperation]]) -> set[OpenOperation]:
    begun = last_stints(floor, (operation for operation in floor.operations() if operation.begun))
    bridges: set[OpenOperation] = set()
    for name, lane in lanes.items():
        machine, last = floor.machines[name], begun[name]
        between: list[OpenOperation] = []
        for operation in lane:
            if not operation.held:
                between.append(operation)
                continue
            # A setter is booked for just the setup that it has behind the work between.
            if between and (
                machine.setup_needs
                or machine.ready_for(operation.family, last, floor.frozen_until) > operation.place.start
            ):
                bridges.update(between)
            last, between = stint_of(operation), []
    return bridges
