"""What the owners of one service have in common."""

import asyncio
import uuid
from dataclasses import dataclass, field

from nowait.live.latest_revisions import LatestRevisions
from nowait.live.metrics import Metrics
from nowait.live.planning_threads import PlanningThreads
from nowait.live.punctuality import Punctuality
from nowait.live.rules import Rules
from nowait.solvers.sharing import SharedPool


@dataclass(frozen=True, slots=True)
class Shared:
    rules: Rules
    threads: PlanningThreads
    pool: SharedPool
    revisions: LatestRevisions
    metrics: Metrics
    on_trial: asyncio.Lock = field(default_factory=asyncio.Lock)  # so that a crash has one suspect
    punctuality: Punctuality = field(default_factory=Punctuality)
    identity: str = field(default_factory=lambda: uuid.uuid4().hex)
