"""What an operation has taken from stock and added to it, and what it has yet to."""

from collections.abc import Iterator

from nowait.contract.fields import in_millionths
from nowait.workshop.facts import FAILED
from nowait.workshop.items import Move
from nowait.workshop.orders import OpenOperation


def moves_of(operation: OpenOperation) -> Iterator[tuple[str, Move]]:
    """By item, for its runs that have begun. Running work adds its stock at its expected end."""
    spec = operation.spec
    if spec.uses:
        for time, pieces in _takings(operation):
            yield from ((item, Move(time, -in_millionths(each * pieces))) for item, each in spec.uses.items())
    if spec.makes:
        for time, pieces in _outputs(operation):
            has_length = operation.shown.start < time
            yield from (
                (item, Move(time, in_millionths(each * pieces), has_length))
                for item, each in spec.makes.items()
            )


def flows_of(operation: OpenOperation) -> Iterator[tuple[str, int]]:
    """By item, for the run that it has yet to begin. What it takes is below zero."""
    spec = operation.spec
    if operation.begun:
        return
    if spec.uses and (pieces := _pieces_to_take(operation)):
        yield from (
            (item, -amount) for item, each in spec.uses.items() if (amount := in_millionths(each * pieces))
        )
    if spec.makes and (pieces := operation.pieces - max(operation.made, operation.scrap)) > 0:
        yield from (
            (item, amount) for item, each in spec.makes.items() if (amount := in_millionths(each * pieces))
        )


def _pieces_to_take(operation: OpenOperation) -> int:
    if operation.remainder is None:
        return operation.pieces
    has_gone_on = not operation.made_at or operation.remainder.stopped > operation.made_at
    return 0 if has_gone_on else max(0, operation.pieces - operation.made)


def _processed(operation: OpenOperation) -> int:
    """Of begun work, by its end."""
    return (
        operation.made if operation.made_at and operation.made_at >= operation.place.end else operation.pieces
    )


def _takings(operation: OpenOperation) -> Iterator[tuple[int, int]]:
    """A run that failed has used its stock up. Pieces that were added later are taken later."""
    yield from ((fact.time, operation.pieces) for fact in operation.facts if fact.kind == FAILED)
    if not (operation.begun or operation.remainder):
        return
    start = operation.shown.start
    total = _processed(operation) if operation.begun else operation.pieces - _pieces_to_take(operation)
    earlier = [each.pieces for each in operation.targets if each.time <= start]
    yield start, (first := min(total, earlier[-1] if earlier else total))
    if total > first:
        raised_at = operation.targets[-1].time
        restarts = (
            run.start
            for run in operation.runs
            if run.start >= raised_at and (operation.begun or run is not operation.slot)
        )
        yield next(restarts, raised_at), total - first


def _outputs(operation: OpenOperation) -> Iterator[tuple[int, int]]:
    first = 0
    if operation.made_at and not (operation.begun and operation.made_at >= operation.place.end):
        yield operation.made_at, (first := max(0, operation.made - operation.scrap))
    if operation.begun and not (operation.is_dropped and operation.state != "done"):
        yield operation.place.end, max(0, _processed(operation) - operation.scrap - first)
