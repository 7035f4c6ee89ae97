"""One page of a workshop's change log, with the event that would take each change back."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Self, cast

from nowait.contract import limits
from nowait.contract.events import REPORT_TYPES
from nowait.contract.history import History, HistoryRow
from nowait.contract.times import format_time
from nowait.live.change_log import ChangeLog, ChangeRecord, Entry
from nowait.workshop.withdrawal import withdrawable_ids
from nowait.workshop.workshop import Workshop

_PAGE_ROWS = 100


class HistorySource(NamedTuple):
    """What a page needs of a workshop. It can be read on any thread."""

    workshop: str
    records: Sequence[tuple[int, bytes]]
    withdrawable: set[str]
    placements: set[str]  # the ids of the events that opened the open orders

    @classmethod
    def of(cls, workshop: Workshop, log: ChangeLog) -> Self:
        placements = {order.history[0].id for order in workshop.floor.orders.values()}
        return cls(workshop.name, list(log.records.items()), withdrawable_ids(workshop.floor), placements)


def history_page(source: HistorySource, before: int | None, text: str, *, with_reports: bool) -> History:
    """From the records below `before`: the changes that have the text in their subject or their sender."""
    rows: list[HistoryRow] = []
    withdrawn, overruled, sought = set[str](), set[tuple[str, str]](), text.strip().casefold()
    for number, stored in reversed(source.records):
        if len(rows) >= _PAGE_ROWS:
            return History(workshop=source.workshop, changes=rows, earlier=number + 1)
        record = ChangeRecord.model_validate_json(stored)
        for entry in reversed(record.entries):
            row, subject = entry["row"], (entry["row"]["type"], entry["row"]["subject"])
            is_sought = sought in f"{row['subject']}\n{entry['by'] or ''}".casefold()
            is_wanted = is_sought and (with_reports or row["type"] not in REPORT_TYPES)
            if is_wanted and (before is None or number < before):
                undo = _undo(entry, source, row["id"] in withdrawn, subject in overruled)
                sent = {"number": record.number, "received": format_time(record.received), "by": entry["by"]}
                fate = {"undo": None, "final": undo} if isinstance(undo, str) else {"undo": undo}
                rows.append(cast(HistoryRow, {**row, **sent, **fate}))
            withdrawn.add(entry.get("withdraws", ""))
            overruled.add(subject)
    return History(workshop=source.workshop, changes=rows, earlier=None)


def _undo(
    entry: Entry, source: HistorySource, is_withdrawn: bool, is_overruled: bool
) -> dict[str, Any] | str:
    """An event, or why there is none."""
    row = entry["row"]
    if is_withdrawn:
        return "it has been taken back"
    if row["id"] in source.withdrawable:
        return {"type": "event.withdrawn", "event": row["id"]}
    if row["id"] in source.placements:
        return {"type": "order.cancelled", "order": row["subject"]}
    if "replaced" in entry:
        return "it has been changed again since" if is_overruled else entry["replaced"]
    if row["type"] == "order.placed" and row["is_new"]:
        return "the order is no longer open"
    if row["type"].endswith(".defined") and row["is_new"]:
        return "a first definition stays"
    if row["type"].endswith((".defined", ".withdrawn")):
        return "what it replaced is not on record"
    return f"it is over {limits.REMEMBERED_FOR // limits.DAY} days old"
