"""What an export changes, in lines for a terminal."""

from collections import Counter
from collections.abc import Iterator, Sequence

from nowait.contract.events import Event
from nowait.contract.history import ChangeRow
from nowait.sheets.findings import counted

_ROWS_SHOWN, _VALUES_SHOWN = 20, 3


def summary_of(events: Sequence[Event]) -> str:
    kinds = ", ".join(f"{count:,} {kind}" for kind, count in Counter(each.type for each in events).items())
    return counted(len(events), "change") + f" ({kinds})" * bool(events)


def old_and_new(rows: Sequence[ChangeRow]) -> Iterator[str]:
    """What is new has no old values, and is only counted."""
    changed = [each for each in rows if not each["is_new"]]
    for row in changed[:_ROWS_SHOWN]:
        shown = () if row["type"] == "order.cancelled" else row["differences"][:_VALUES_SHOWN]
        values = (f"{each['field']} {_value(each['old'])} -> {_value(each['new'])}" for each in shown)
        yield f"{row['type']} {row['subject']}: {'; '.join(values)}".removesuffix(": ")
    if changed[_ROWS_SHOWN:]:
        yield f"and {len(changed) - _ROWS_SHOWN:,} more"


def _value(value: object) -> object:
    return "none" if value is None else value
