"""How the people of a simulated plant work and report."""

from dataclasses import dataclass
from typing import Literal

from nowait.contract import limits

Reports = Literal["prompt", "finishes", "patchy", "late", "batched"]
Lists = Literal["timetable", "queues"]

REPORTS = {
    "prompt": "Each start and finish is reported at once",
    "finishes": "Only finishes are reported",
    "patchy": "One report in five is lost",
    "late": "Reports are typed in about 20 minutes late, and stamped then",
    "batched": "Reports are typed in every 4 open hours, with their true times",
}
_RANGES = {"stray": (0, 1), "hours": (0, 24), "people": (0, limits.RESOURCES_PER_WORKSHOP)}


@dataclass(frozen=True, slots=True)
class Habits:
    operators: Lists = "timetable"  # what they work from
    reports: Reports = "prompt"
    stray: float = 0  # the share of choices that fall on any waiting work, under the rules too
    hours: int = 0  # open on each weekday, for a log with no shifts
    people: int = 0  # for a log with none

    def __post_init__(self) -> None:
        for name, (least, most) in _RANGES.items():
            if not least <= (value := getattr(self, name)) <= most:
                raise ValueError(f"{name}: must be from {least} to {most:,}, not {value:g}")
