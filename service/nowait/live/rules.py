"""What all the workshops of a service have in common."""

from dataclasses import dataclass, field
from zoneinfo import ZoneInfo

from nowait.live.clocks import Clock, WallClock
from nowait.planning.default_engine import DefaultEngine
from nowait.planning.engine import Engine
from nowait.workshop.settings import Settings


@dataclass(frozen=True, slots=True, kw_only=True)
class Rules:
    settings: Settings = field(default_factory=Settings)
    engine: Engine = field(default_factory=DefaultEngine)
    clock: Clock = field(default_factory=WallClock)
    timezone: ZoneInfo | None = None  # for times without an offset
    improvement_interval: float = 5.0  # real seconds between a workshop's improvements
