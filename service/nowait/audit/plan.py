"""A revision in the form that the rules read: times as seconds, rows by name."""

from dataclasses import dataclass
from functools import lru_cache

from nowait.contract.refusal import quoted
from nowait.contract.schedules import OperationRow, Revision
from nowait.contract.times import read_formatted_time

Key = tuple[str, str]  # an order and one of its operations

seconds = lru_cache(maxsize=1 << 16)(read_formatted_time)


def named(key: Key) -> str:
    return f"order {quoted(key[0])}, operation {quoted(key[1])}"


@dataclass(slots=True)
class Row:
    key: Key
    machine: str
    start: int
    end: int
    state: str
    begun: bool
    fields: OperationRow

    def __str__(self) -> str:
        return named(self.key)

    def placed_like(self, other: "Row") -> bool:
        return self.start == other.start and self.machine == other.machine


def _row(fields: OperationRow) -> Row:
    key, state = (fields["order"], fields["operation"]), fields["state"]
    start, end = seconds(fields["start"]), seconds(fields["end"])
    return Row(key, fields["machine"], start, end, state, state in ("running", "done"), fields)


class Plan:
    """Raises `ValueError` for a time that has the right form but is on no calendar."""

    def __init__(self, revision: Revision) -> None:
        self.revision = revision
        self.time = seconds(revision.time)
        self.frozen_until = seconds(revision.frozen_until)
        self.improves = revision.source in ("search", "cp-sat")
        # The one revision of `nowait solve`, which freezes nothing and assumes nothing begun.
        self.is_static = revision.revision == 1 and self.frozen_until == self.time
        self.orders = {order["order"]: order for order in revision.orders}
        self.rows = {row.key: row for row in map(_row, revision.operations)}
        self.moved = {(row["order"], row["operation"]) for row in revision.moved}
        self.broken = {(row["order"], row["operation"]) for row in revision.broken_no_wait}
        self.down = [
            (row["machine"], seconds(row["from"]), seconds(row["until"]), row["estimated"])
            for row in revision.down
        ]
