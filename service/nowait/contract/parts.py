"""A revision that is too large for one record, to its parts and back."""

from collections.abc import Iterator, Sequence
from typing import Any

from pydantic_core import to_json

from nowait.contract.schedules import Queues, Revision

RECORD_BYTES = 900_000  # with its key and framing, within a broker's default of 1 MiB

_DIVIDED = ("orders", "operations")
_REPEATED = ("events", "moved", "broken_no_wait", "down", "resources_down", "shortages")
_LEAST_ROOM = 100_000  # for rows; more than the largest row, whose `meta` has 64 KiB
_NUMBERING_BYTES = 16


def split(revision: Revision, whole: bytes) -> list[bytes]:
    """The records of a revision whose JSON is `whole`.

    The parts divide its orders, its operations and its queues, and one queue may go on in the next part.
    Lists that should repeat are divided too if they fill a record alone, or nothing could be published.
    """
    if len(whole) <= RECORD_BYTES:
        return [whole]
    no_queues: Queues | None = None if revision.queues is None else {}
    for divided in _DIVIDED, _DIVIDED + _REPEATED:
        head = revision.model_copy(update={"queues": no_queues, **{field: [] for field in divided}})
        if (room := RECORD_BYTES - _NUMBERING_BYTES - len(head.to_json())) >= _LEAST_ROOM:
            break
    shares = list(_shares(revision, divided, room))
    return [
        head.model_copy(update={**share, "part": number, "parts": len(shares)}).to_json()
        for number, share in enumerate(shares, 1)
    ]


def _shares(revision: Revision, fields: Sequence[str], room: int) -> Iterator[dict[str, Any]]:
    share: dict[str, Any] = {}
    left = room
    for field in fields:
        for row in getattr(revision, field):
            size = len(to_json(row)) + 1
            if size > left and share:
                yield share
                share, left = {}, room
            share.setdefault(field, []).append(row)
            left -= size
    for machine, queue in (revision.queues or {}).items():
        name_size = len(to_json({machine: []}))
        for entries in [[entry] for entry in queue] or [[]]:  # an empty queue is carried too
            size = len(to_json(entries))
            if size + name_size > left and share:
                yield share
                share, left = {}, room
            queues = share.setdefault("queues", {})
            left -= size if machine in queues else size + name_size
            queues.setdefault(machine, []).extend(entries)
    yield share


def join(parts: Sequence[Revision]) -> Revision:
    """The whole revision, from all its parts in order."""
    first = parts[0]
    differing = [name for name in _REPEATED if any(getattr(p, name) != getattr(first, name) for p in parts)]
    rows = {name: [row for part in parts for row in getattr(part, name)] for name in (*_DIVIDED, *differing)}
    return first.model_copy(update={**rows, "queues": joined_queues(parts), "part": 1, "parts": 1})


def joined_queues(parts: Sequence[Revision]) -> Queues | None:
    if all(part.queues is None for part in parts):
        return None
    queues: Queues = {}
    for part in parts:
        for machine, entries in (part.queues or {}).items():
            queues.setdefault(machine, []).extend(entries)
    return queues
