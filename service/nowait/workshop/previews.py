"""A plan that was worked out on a copy of the workshop, so that the workshop itself can publish it."""

from collections.abc import Mapping
from typing import NamedTuple

from nowait.workshop.floor import Change, Floor
from nowait.workshop.move_reasons import Was
from nowait.workshop.orders import OpenOperation, meets
from nowait.workshop.slots import Setter, Slot

Key = tuple[str, str]  # an order, and one of its operations


class Place(NamedTuple):
    slot: Slot
    crew: tuple[str, ...]
    setup: tuple[int, int, int, tuple[Setter, ...]]  # its seconds, its start and end, and its setters


class Preview(NamedTuple):
    places: Mapping[Key, Place]  # of the work that has not begun
    held: Mapping[Key, Slot]  # where the workshop had its dispatched work when the copy was made

    def renamed(self, old: str, new: str) -> "Preview":
        """With another name for one order."""
        places = {(new if name == old else name, step): each for (name, step), each in self.places.items()}
        return Preview(places, self.held)


def key_of(operation: OpenOperation) -> Key:
    return operation.order.name, operation.spec.id


def held_slots(floor: Floor) -> dict[Key, Slot]:
    return {key_of(each): each.slot for each in floor.operations() if each.held and each.slot}


def places_of(floor: Floor) -> dict[Key, Place]:
    return {
        key_of(each): Place(
            each.slot, each.crew, (each.setup, each.setup_start, each.setup_end, each.setters)
        )
        for each in floor.operations()
        if each.slot and not each.begun
    }


def fitting_place(operation: OpenOperation, places: Mapping[Key, Place]) -> Place | None:
    """Its place, unless it has begun or has been changed so that this is no longer one for it."""
    place = places.get(key_of(operation))
    if place is None or operation.begun or operation.order.blocked:
        return None
    fits = len(place.crew) == len(operation.needs) and all(map(meets, place.crew, operation.needs))
    return place if fits and place.slot.machine in operation.options else None


def put_on_floor(floor: Floor, preview: Preview, change: Change) -> dict[OpenOperation, Was]:
    """Gives the dispatched work that has moved. What was promised since the preview needs a fact to move."""
    moves, may_move = {}, bool(change & (Change.FACT | Change.RUSH))
    for operation in floor.operations():
        if (place := fitting_place(operation, preview.places)) is None:
            continue
        if operation.held and operation.slot:
            if not may_move and operation.slot != preview.held.get(key_of(operation)):
                continue
            if (operation.slot[:2], operation.crew) != (place.slot[:2], place.crew):
                moves[operation] = Was(operation.slot, operation.claims)
        operation.slot = place.slot
        operation.claim(place.crew)
        operation.setup, operation.setup_start, operation.setup_end, operation.setters = place.setup
    return moves
