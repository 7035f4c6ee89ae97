"""What reports on one operation mean for the others of its order.

Work cannot go on without its parts, so a report implies that what lies upstream was finished by then. That is
a guess, which holds only for a predecessor of which the floor has said nothing since. A start leaves running
a predecessor that hands on in parts, or that is reported under way on another machine.
"""

from collections.abc import Mapping, Sequence
from itertools import pairwise

from nowait.workshop.calendar import FOREVER
from nowait.workshop.facts import (
    AT_WORK,
    FAILED,
    FINISHED,
    PRESUMED,
    REOPENED,
    REPORTS,
    RESUMED,
    STARTED,
    Fact,
)
from nowait.workshop.floor import Floor
from nowait.workshop.orders import OpenOperation, OpenOrder
from nowait.workshop.reopening import with_reopenings

_MOST_EVIDENCE = 8  # times that are passed upstream, so that a long routing stays quick

Records = dict[OpenOperation, list[Fact]]  # resolved; an operation with no facts is left out


def implied_ends(floor: Floor, order: OpenOrder, records: Records) -> dict[OpenOperation, int]:
    """When reports downstream first imply the finish of each operation that has none of its own.

    An implied finish after which there was more to make is entered in the `records` instead.
    """
    ends: dict[OpenOperation, int] = {}
    done_by: dict[OpenOperation, list[tuple[int, int]]] = {}  # times, each with the arrival of its report
    short: set[tuple[int, int]] = set()  # finishes with too few pieces, which need no rest upstream
    for operation in reversed(order.in_sequence):
        facts, times = records.get(operation, []), set[tuple[int, int]]()
        for successor in operation.feeds:
            times.update(done_by.get(successor, ()))
            starts = (each for each in records.get(successor, ()) if each.kind in (STARTED, RESUMED))
            times.update(each[:2] for each in starts if not _runs_on(floor, operation, facts, each))
        if not (times or facts):
            continue
        evidence = sorted(each for each in times if each[0] > operation.added_at)
        if (
            evidence
            and operation.targets[1:]
            and with_reopenings(operation.facts, operation.targets, evidence)
        ):
            if not (operation.derived or operation.facts):
                operation.lift_guess()
                operation.note_assumption()
            facts = records[operation] = operation.resolved_facts(evidence=evidence)
        if not (facts and facts[-1].kind in (FINISHED, PRESUMED)):
            last = next(
                (each for each in reversed(facts) if each.kind in (*REPORTS, REOPENED)), Fact(-1, 0, "")
            )
            since = last.time, last.arrival if last.kind in (FAILED, REOPENED) else FOREVER
            later = (each for each in evidence if each > since)
            if end := next((each for each in later if last.kind != REOPENED or each not in short), None):
                ends[operation] = end[0]
        short.update(one[:2] for one, other in pairwise(facts) if other.kind == REOPENED)
        evidence = sorted({*evidence, *(each[:2] for each in facts if each.kind == FINISHED)})
        done_by[operation] = evidence[:1] + evidence[1:][1 - _MOST_EVIDENCE :]
    return ends


def _runs_on(floor: Floor, operation: OpenOperation, facts: Sequence[Fact], start: Fact) -> bool:
    """When its successor has that start."""
    last = next((each for each in reversed(facts) if each.time <= start.time), None)
    if last is None or last.kind in (FINISHED, PRESUMED, FAILED):
        has_no_other = operation.spec.machines.keys() == {start.machine}
        return operation.spec.overlaps and (floor.machines[start.machine].takes_several or not has_no_other)
    return last.machine != start.machine or floor.machines[start.machine].takes_several


def fed_until(operation: OpenOperation, records: Records, implied: Mapping[OpenOperation, int]) -> int:
    """Until when a predecessor of it was reported under way."""
    latest = 0
    for feeder in operation.feeders:
        if any(each.kind in AT_WORK for each in records.get(feeder, ())):
            last = records[feeder][-1]
            is_over = last.kind in (FINISHED, PRESUMED, FAILED)
            latest = max(latest, last.time if is_over else implied.get(feeder, FOREVER))
    return latest


def unfinished_upstream(order: OpenOrder) -> dict[OpenOperation, tuple[OpenOperation, ...]]:
    """What each operation must wait for, where its own links do not say so, since work is out of order."""
    behind: dict[OpenOperation, dict[OpenOperation, None]] = {}  # for begun work, what is unfinished upstream
    found = {}
    for operation in order.in_sequence:
        hidden = {each: None for feeder in operation.feeders for each in behind.get(feeder, ())}
        unfinished = [feeder for feeder in operation.feeders if feeder.state != "done"]
        if operation.begun or operation.paused:
            is_done = operation.state == "done"
            behind[operation] = hidden | {
                each: None for each in unfinished if is_done or not each.spec.overlaps
            }
        if operation.remainder:  # it may go on with a part of the lot that was under way when it began
            began = operation.shown.start
            hidden = {
                each: None
                for each in (*hidden, *unfinished)
                if not (each.begun or each.paused)
                or each.shown.start > began
                or (each.is_reopened and operation.is_reopened)
            }
        if hidden and (operation.paused or not (operation.reported or operation.confirmed)):
            found[operation] = tuple(hidden)
    return found
