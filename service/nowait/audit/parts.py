"""Joins the parts of revisions that were too large for one record."""

from collections.abc import Callable, Iterable, Iterator

from nowait.contract.schedules import Revision

_REPEATED = Revision.model_fields.keys() - {"part", "orders", "operations"}


def whole_revisions(
    records: Iterable[Revision], fault: Callable[[Revision, str], None]
) -> Iterator[Revision]:
    """A revision that lacks parts is reported, and passed on as far as it goes."""
    held: dict[str, list[Revision]] = {}
    for record in records:
        if (parts := held.get(record.workshop)) and parts[0].revision != record.revision:
            yield _joined(held.pop(record.workshop), fault)
        parts = held.setdefault(record.workshop, [])
        parts.append(record)
        if len(parts) >= parts[0].parts:
            yield _joined(held.pop(record.workshop), fault)
    for parts in held.values():
        yield _joined(parts, fault)


def _joined(parts: list[Revision], fault: Callable[[Revision, str], None]) -> Revision:
    first, numbers = parts[0], sorted(part.part for part in parts)
    if len(parts) != first.parts or numbers != list(range(1, len(parts) + 1)):
        fault(first, f"it has {first.parts} parts, but these came: {', '.join(map(str, numbers))}")
    if len(parts) == 1:
        return first
    for field in sorted(_REPEATED):
        if any(getattr(part, field) != getattr(first, field) for part in parts):
            fault(first, f"its parts differ in `{field}`")
    orders = [row for part in parts for row in part.orders]
    operations = [row for part in parts for row in part.operations]
    return first.model_copy(update={"part": 1, "parts": 1, "orders": orders, "operations": operations})
