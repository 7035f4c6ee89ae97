"""A previewed plan that waits for its events to come round through the transport.

Between the check that the plan still stands and its publication, the workshop takes no other events.
"""

import time
from collections.abc import Sequence
from dataclasses import dataclass, field

from nowait.live.letters import Letter
from nowait.workshop.previews import Preview

_SECONDS = 5.0  # after which its events are taken to be lost, or too many for one batch


@dataclass(frozen=True, slots=True, eq=False)
class Reservation:
    workshop: str
    last_event: str  # that the workshop had accepted when the plan was checked
    values: Sequence[bytes | None]  # of the records, in the order in which the preview took them
    preview: Preview
    lapses_at: float = field(default_factory=lambda: time.monotonic() + _SECONDS)

    def has_come(self, letters: Sequence[Letter]) -> bool:
        return {letter.delivery.record.value for letter in letters}.issuperset(self.values)

    def split(self, letters: Sequence[Letter]) -> tuple[list[Letter], list[Letter]]:
        """Its own letters, and the others."""
        rank = {value: at for at, value in enumerate(self.values)}
        own = [each for each in letters if each.delivery.record.value in rank]
        others = [each for each in letters if each.delivery.record.value not in rank]
        return sorted(own, key=lambda each: rank[each.delivery.record.value]), others
