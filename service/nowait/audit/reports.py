"""What an operation's reports say of its present run, read in the order of their stamps.

Only what the reports settle is noted. Where they leave the scheduler a guess, any guess will do.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil
from typing import NamedTuple

from nowait.contract.events import (
    OperationFailed,
    OperationFinished,
    OperationPaused,
    OperationProgressed,
    OperationResumed,
    OperationStarted,
    Report,
)

Beginning = OperationStarted | OperationResumed


class Measure(NamedTuple):
    """How much was left at a moment: seconds, or else all but a share."""

    since: int
    remaining: int | None
    done: float

    def left_of(self, duration: int) -> int:
        return ceil(duration * (1 - self.done)) if self.remaining is None else self.remaining


@dataclass(frozen=True, slots=True)
class Reported:
    machine: str | None  # the last that was named
    starts: frozenset[int]  # each that its row may show; none if any will do
    stamps: frozenset[int]
    pauses: frozenset[int]
    last_at: int
    end: int | None
    paused_at: int | None  # by a report of its own, which no other has lifted
    going_since: int  # its last start or resumption
    measure: Measure | None
    may_have_moved: bool  # to another machine, with a share of the work done
    resources: frozenset[str]  # all that were named
    crew: tuple[str, ...]  # as its last start named them, if it did


def is_finish(report: Report) -> bool:
    if isinstance(report, OperationProgressed):
        return report.remaining == 0 or report.done == 1
    return isinstance(report, OperationFinished)


def machine_of(report: Report) -> str | None:
    return getattr(report, "machine", None)


def failed_at(reports: Sequence[Report]) -> int | None:
    return max((each.time for each in reports if isinstance(each, OperationFailed)), default=None)


def read(reports: Sequence[Report]) -> Reported | None:
    """They are sorted. None if nothing has been said since the last failure."""
    run, finish = list[Report](), None
    for report in reports:
        if isinstance(report, OperationFailed):
            run, finish = [], None
        elif is_finish(report):
            if finish is None or isinstance(report, OperationFinished):
                run, finish = [*run, report], report
        elif finish is None:
            run.append(report)
        elif report.time == finish.time:
            at = next(n for n, each in enumerate(run) if is_finish(each) and each.time == finish.time)
            run[at:at] = [report] * isinstance(report, OperationStarted)
        else:
            run, finish = (
                [*(() if isinstance(report, OperationStarted) else filter(_is_at_work, run)), report],
                None,
            )
    return _reading(run, finish) if run else None


def _is_at_work(report: Report) -> bool:
    return not is_finish(report)


def _reading(run: list[Report], finish: Report | None) -> Reported:
    work, named = list(filter(_is_at_work, run)), [name for each in run if (name := machine_of(each))]
    beginnings = [each for each in work if isinstance(each, Beginning)]
    has_guess = bool(work) and not machine_of(work[0])
    may_have_moved = bool(work and named) and (len(set(named)) > 1 or has_guess)
    pauses = [each for each in work if isinstance(each, OperationPaused)]
    lifted_at = max(
        (n for n, each in enumerate(work) if isinstance(each, Beginning) or machine_of(each)), default=-1
    )
    measures = [
        Measure(each.time, each.remaining, done or 0)
        for each in work
        if not isinstance(each, OperationStarted | OperationFinished | OperationFailed)
        and ((done := getattr(each, "done", None)) is not None or each.remaining is not None)
    ]
    is_start_known = bool(work) and isinstance(work[0], Beginning) and not may_have_moved
    return Reported(
        machine=named[-1] if named else None,
        starts=frozenset(each.time for each in beginnings) if is_start_known else frozenset(),
        stamps=frozenset(each.time for each in run),
        pauses=frozenset(each.time for each in pauses),
        last_at=run[-1].time,
        end=finish.time if finish else None,
        paused_at=None if finish else next((e.time for e in work[lifted_at + 1 :] if e in pauses), None),
        going_since=beginnings[-1].time if beginnings else 0,
        measure=measures[-1] if measures else None,
        may_have_moved=may_have_moved,
        resources=frozenset(name for each in run for name in getattr(each, "resources", ())),
        crew=beginnings[-1].resources if beginnings and beginnings[-1] is run[-1] else (),
    )
