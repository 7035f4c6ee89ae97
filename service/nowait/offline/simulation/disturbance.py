"""How often the floor is told one thing, and then another."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

from nowait.contract.schedules import OperationRow, Revision

_Key = tuple[str, str]


class Disturbance:
    def __init__(self) -> None:
        self.upset: set[_Key] = set()  # dispatched, and then given another machine or overtaken
        self.moves = 0  # the entries of `moved`
        self.revisions = 0
        self._dispatched: dict[Hashable, list[_Key]] = {}

    def note(self, revision: Revision, lists: Mapping[Any, Iterable[OperationRow]]) -> None:
        """`lists` has each machine's work that has not begun, in its turn."""
        self.revisions += 1
        self.moves += len(revision.moved)
        places = {
            (row["order"], row["operation"]): (machine, turn)
            for machine, rows in lists.items()
            for turn, row in enumerate(rows)
        }
        for machine, keys in self._dispatched.items():
            first_behind = len(places)  # the earliest turn now of the work that was behind this
            for key in filter(places.__contains__, reversed(keys)):
                now_on, turn = places[key]
                if now_on != machine or turn > first_behind:
                    self.upset.add(key)
                else:
                    first_behind = turn
        self._dispatched = {
            machine: [(row["order"], row["operation"]) for row in rows if row["state"] == "dispatched"]
            for machine, rows in lists.items()
        }
