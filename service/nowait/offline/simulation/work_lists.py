"""How workers read a revision: each machine's work in its turn, with the people and tools named for it."""

from collections import deque
from collections.abc import Iterable

from nowait.contract.schedules import OperationRow
from nowait.offline.simulation.floor import Floor
from nowait.offline.simulation.resources import first_staffing

Lane = tuple[str, ...]


def read_lists(floor: Floor, rows: Iterable[OperationRow]) -> dict[Lane, deque[OperationRow]]:
    """The work that has not begun. A shared machine has no turns, so each row there is a list of its own."""
    lists: dict[Lane, deque[OperationRow]] = {}
    for row in sorted(rows, key=lambda row: row["start"]):
        work, name = floor.work(row["order"], row["operation"]), row["machine"]
        if work and work.start is None and name in work.spec.machines:
            lane = (name, *work.key) if floor.machines[name].known.shared else (name,)
            lists.setdefault(lane, deque()).append(row)
    return lists


def try_row(floor: Floor, row: OperationRow) -> bool:
    """Start it on its machine with its resources. The row has their sums, and not which need each meets."""
    if (work := floor.work(row["order"], row["operation"])) is None:
        return False
    units = row.get("resources", {})
    candidates = [[name for name in units if name in need.any] for need in work.needs]
    picks = first_staffing(work.needs, candidates, units.__getitem__)
    return floor.try_start(work, floor.machines[row["machine"]], picks or ())
