"""`replay` and `solve` for Python callers: the commands of those names, without files or a terminal."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Unpack

from nowait.contract.advice import Explanation
from nowait.contract.refusal import Refusal, quoted, suggestion
from nowait.contract.schedules import OrderRow, Rejection, Revision
from nowait.offline.logs import as_log
from nowait.offline.replay import Observers, Replay
from nowait.offline.solve import SECONDS, solve_log
from nowait.offline.tally import Tally
from nowait.scheduler.engines import make_engine
from nowait.scheduler.inputs import EventLike
from nowait.scheduler.options import Options, read_argument, read_options
from nowait.scheduler.scheduler import Scheduler
from nowait.scheduler.values import Length, read_time_limit, read_workers


@dataclass(frozen=True, slots=True, repr=False)
class Result:
    """What became of a log, over all its workshops."""

    revisions: list[Revision]
    rejections: list[Rejection]
    warnings: list[str]
    orders: list[OrderRow]  # each as it finished, or as last planned; cancelled ones are left out
    total_tardiness: int  # seconds
    weighted_tardiness: float
    _schedulers: Mapping[str, Scheduler] = field(compare=False)

    def __repr__(self) -> str:
        counts = (f"{len(getattr(self, name)):,} {name}" for name in ("orders", "revisions", "rejections"))
        return f"<{type(self).__name__}: {', '.join(counts)}, {self.total_tardiness:,} s of tardiness>"

    def explain(self, order: str, workshop: str | None = None) -> Explanation:
        """Where an order's time went. One of several workshops must be named. Raises `Refusal`."""
        if workshop is None and len(self._schedulers) != 1:
            raise Refusal(f"workshop: is required, since there are {len(self._schedulers):,}")
        name = next(iter(self._schedulers)) if workshop is None else workshop
        if name not in self._schedulers:
            nearest = suggestion(name, self._schedulers)
            raise Refusal(f"workshop: unknown workshop {quoted(name)}{nearest}", "unknown_name")
        return self._schedulers[name].explain(order)


@dataclass(frozen=True, slots=True, repr=False)
class SolveResult(Result):
    lower_bound: float  # a weighted tardiness that no plan can beat
    optimal: bool  # whether this plan meets it. It says nothing of setups or of how early orders end


def replay(
    events: Iterable[EventLike],
    *,
    time_limit: Length | None = None,
    on_revision: Callable[[Revision], object] | None = None,
    **options: Unpack[Options],
) -> Result:
    """Play events on a simulated clock, as the service would, until every order is finished.

    `time_limit` is the wall time of search for each window; without it the run repeats exactly. Revisions
    that go to `on_revision` are not kept, but for the last of each workshop.
    """
    chosen = read_options(options)
    seconds = None if time_limit is None else read_argument("time_limit", read_time_limit, time_limit)
    notices: list[str] = []
    kept: dict[object, Revision] = {}

    def keep(revision: Revision, _line: bytes) -> None:
        kept[revision.workshop if on_revision else len(kept)] = revision
        if on_revision:
            on_revision(revision)

    engine = make_engine(chosen.engine, notices.append)
    run = Replay(chosen.settings, seconds, engine, Observers(keep), history=True)
    tally = run.run(as_log(events, chosen.timezone))
    return Result(list(kept.values()), *_figures(tally, notices), run.schedulers)


def solve(
    events: Iterable[EventLike],
    *,
    time_limit: Length = SECONDS,
    workers: int | None = None,
    **options: Unpack[Options],
) -> SolveResult:
    """Make one plan for each workshop, from its last event on, with nothing assumed begun or frozen.

    It searches for `time_limit` in `workers` processes, one a core by default, and blocks until it is done.
    """
    chosen = read_options(options)
    seconds = read_argument("time_limit", read_time_limit, time_limit)
    workers = None if workers is None else read_argument("workers", read_workers, workers)
    notices: list[str] = []
    engine = make_engine(chosen.engine, notices.append)
    found = solve_log(as_log(events, chosen.timezone), chosen.settings, engine, seconds, workers)
    figures = _figures(found.tally, notices)
    return SolveResult(found.revisions, *figures, found.schedulers, found.lower_bound, found.optimal)


def _figures(
    tally: Tally, notices: list[str]
) -> tuple[list[Rejection], list[str], list[OrderRow], int, float]:
    orders = [each.row for each in tally.orders]
    return tally.rejections, tally.warnings + notices, orders, tally.total_tardiness, tally.weighted_tardiness
