"""What the dispatch lists say of the machines' queues."""

from collections import defaultdict
from collections.abc import Sequence

from nowait.contract.schedules import OperationRow, Queues
from nowait.sheets.dispatch_line import Cells, Line
from nowait.sheets.dispatch_orders import writable

Key = tuple[str, str]  # an order and one of its operations

QUEUE_HEADERS = ("Queue position", "Order", "Operation", "Waits for", "Planned start", "Time zone")
_TAKEN = ("Waits for", "Planned start", "Planned on")  # the headers that no other list has


class QueuedWork:
    """One workshop's queues, with the rows that they name."""

    def __init__(self, queues: Queues, rows: Sequence[OperationRow]) -> None:
        self._queues = queues
        # A name can be used again, and then its last row is the open one.
        self._rows = {(row["order"], row["operation"]): row for row in rows} if queues else {}
        self._positions: dict[Key, dict[str, int]] = defaultdict(dict)
        for machine, queue in queues.items():
            for position, key in enumerate(queue, 1):
                self._positions[key][machine] = position
        self._waits_for: dict[Key, list[str]] = defaultdict(list)
        unfinished = {key: row for key, row in self._rows.items() if row["state"] != "done"}
        open_orders = {order for order, _ in unfinished}
        for (order, operation), row in unfinished.items():
            successors = row.get("next", [])
            for name in [successors] if isinstance(successors, str) else successors:
                self._waits_for[order, name].append(operation)
            self._waits_for[order, operation] += (
                f"order {name}" for name in row.get("after", ()) if name in open_orders
            )

    def rows_of(self, machine: str) -> list[OperationRow]:
        return [self._rows[key] for key in self._queues[machine]]

    def marked(self, line: Line, row: OperationRow, machine: str) -> Line:
        """The line with the row's position in that machine's queue, and in the others."""
        key = row["order"], row["operation"]
        if self._rows.get(key) is not row:
            return line
        positions = self._positions.get(key, {})
        others = (f"{name} ({position})" for name, position in positions.items() if name != machine)
        return line._replace(queue_position=positions.get(machine), other_queues=writable(", ".join(others)))

    def cells(self, line: Line, row: OperationRow, machine: str) -> Cells:
        """For that queue's worksheet. It has no setups or people, which hold only in the planned order."""
        line, is_here = self.marked(line, row, machine), row["machine"] == machine
        is_assumed = line.state in ("running", "done")
        return {
            "Queue position": line.queue_position,
            "Workshop": line.workshop,
            "Order": line.order,
            "Operation": line.operation,
            "Waits for": writable(", ".join(self._waits_for.get((row["order"], row["operation"]), ()))),
            "Other queues": line.other_queues,
            "Job": line.job,
            "Family": line.family,
            "State": f"probably {line.state}" if is_assumed else line.state,
            "Planned start": line.start,
            "Planned on": "" if is_here else line.machine,
            "Pinned": line.pinned,
            "No wait into": line.no_wait_into,
            "Time zone": line.time_zone,
            "Due": line.due,
        } | {f"{name} (own)" if name in _TAKEN else name: value for name, value in line.own.items()}
