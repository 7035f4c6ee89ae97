"""The operators of the simulated floor, who work from the latest revision.

From the *timetable*, a machine takes the first work on its list once that work's start has come, with the
people that its row names. From the *queues*, it takes the first entry that has its parts and anyone to do it.
"""

from collections import deque
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from nowait.contract.schedules import OperationRow, Queues, Revision
from nowait.contract.times import format_time, read_formatted_time
from nowait.offline.simulation.floor import SimulatedFloor
from nowait.offline.simulation.habits import Lists
from nowait.offline.simulation.orders import Work
from nowait.offline.simulation.tables import FloorTables
from nowait.planning.simulation.kernels.state import QUEUES, TIMETABLE, Policy

Lane = tuple[str, ...]  # a machine. Work that takes no turn there has a lane to itself


class _Entry(NamedTuple):
    work: Work
    machine: str
    turn: int
    is_held: bool = False


class Operators:
    def __init__(self, floor: SimulatedFloor, lists: Lists) -> None:
        self.timetable: dict[Lane, deque[OperationRow]] = {}  # the work that has not begun, in its turn
        self._floor, self._uses_queues = floor, lists == "queues"
        self._rows: dict[Work, OperationRow] = {}
        self._queues: Queues = {}

    def follow(self, revision: Revision) -> None:
        floor, self._queues, self._rows, self.timetable = self._floor, revision.queues or {}, {}, {}
        for row in sorted(revision.operations, key=lambda row: row["start"]):
            work, name = floor.work(row["order"], row["operation"]), row["machine"]
            if work and not work.has_begun and name in work.spec.machines:
                has_turn = work.spec.machines[name] and not floor.plant.machines[name].shared
                self.timetable.setdefault((name,) if has_turn else (name, *work.key), deque()).append(row)
                self._rows[work] = row

    def planned_starts(self) -> list[int]:
        """When an operator who waits for a start looks at the list again."""
        return [] if self._uses_queues else [read_formatted_time(_begins(rows[0])) for rows in self._lanes()]

    def policy(self, tables: FloorTables) -> Policy:
        """If machines want the same work or person, the work planned first wins, where it is planned."""
        policy = tables.simulator.from_lists(QUEUES if self._uses_queues else TIMETABLE)
        offers, entries = policy.offers, policy.entries
        for work, machine, turn, is_held in self._queued() if self._uses_queues else self._timed():
            # A step ends with the first start, so no other work can get its parts in it.
            if not all(each.has_begun for each in work.predecessors) or work not in tables.indices:
                continue
            option, row = tables.option(work, machine), self._rows[work]
            offers["is_open"][option], offers["rank"][option] = True, turn
            entries[option] = read_formatted_time(row["start"]) + 0.5 * (machine != row["machine"]), is_held
            for need, candidate in tables.picks(work, row["resources"]).items() if "resources" in row else ():
                policy.picks[need] = candidate
        return policy

    def _waiting(self, order: str, operation: str, machine: str) -> Work | None:
        """A list may be older than the floor's last start or its latest routing."""
        work = self._floor.work(order, operation)
        return work if work in self._rows and not work.has_begun and machine in work.spec.machines else None

    def _queued(self) -> Iterator[_Entry]:
        for machine, keys in self._queues.items():
            for turn, key in enumerate(keys):
                if work := self._waiting(*key, machine):
                    yield _Entry(work, machine, turn)

    def _lanes(self) -> Iterator[deque[OperationRow]]:
        for rows in self.timetable.values():
            while rows and not self._waiting(rows[0]["order"], rows[0]["operation"], rows[0]["machine"]):
                rows.popleft()
            if rows:
                yield rows

    def _timed(self) -> Iterator[_Entry]:
        """A part that may not wait is taken at once. Only a stray choice looks beyond the first row."""
        now = format_time(self._floor.now)
        for rows in self._lanes():
            load = (
                [row for row in rows if row.get("load") == rows[0]["load"]]
                if "load" in rows[0]
                else [rows[0]]
            )
            works = (self._waiting(row["order"], row["operation"], row["machine"]) for row in load)
            is_whole = all(each.end is not None for work in works if work for each in work.predecessors)
            for turn, row in enumerate(islice(rows, None if self._floor.stray else len(load))):
                if work := self._waiting(row["order"], row["operation"], row["machine"]):
                    is_next = turn < len(load) and (len(load) == 1 or is_whole)
                    is_due = is_next and (_begins(row) <= now or work.is_handed_over)
                    yield _Entry(work, row["machine"], turn, is_held=not is_due)


def _begins(row: OperationRow) -> str:
    """A setter is sent for when the setup is planned to begin."""
    return row["setup_start"] if "setup_resources" in row else row["start"]
