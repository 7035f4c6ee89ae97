"""Copies of a workshop, on which anything can be tried."""

from dataclasses import dataclass
from typing import Self

from nowait.contract.snapshots import Snapshot
from nowait.planning.engine import Engine
from nowait.workshop.previews import Key, held_slots
from nowait.workshop.settings import Settings
from nowait.workshop.slots import Slot
from nowait.workshop.snapshot import restore, take_snapshot
from nowait.workshop.workshop import Answer, Workshop


@dataclass(frozen=True)
class Original:
    """A workshop as it stood, and the time of the question that is asked of it."""

    snapshot: Snapshot
    settings: Settings
    engine: Engine
    now: int
    held: dict[Key, Slot]

    @classmethod
    def of(cls, workshop: Workshop, now: int) -> Self:
        floor = workshop.floor
        return cls(take_snapshot(workshop), floor.settings, workshop.engine, now, held_slots(floor))

    @property
    def name(self) -> str:
        return self.snapshot.workshop

    @property
    def last_event(self) -> str:
        return self.snapshot.seen[-1] if self.snapshot.seen else ""

    def copy(self) -> Workshop:
        return restore(self.snapshot, self.settings, self.engine)

    def at(self, now: int) -> tuple[Workshop, Answer]:
        """A copy that has opened a window at that time, as the answer to any event would."""
        workshop = self.copy()
        return workshop, workshop.open_window(now)
