"""The record of one operation: its reports as they came, in the order of their stamps.

Nothing here is ever changed by a guess. `status.py` derives the operation's state from the record, so a
report that is late, repeated or withdrawn needs no rule of its own.
"""

from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

from nowait.contract.schedules import State
from nowait.workshop.slots import Slot

Key = tuple[int, str]  # an order's serial number, and the id of one of its operations

STARTED, RESUMED, PROGRESSED, PAUSED = "started", "resumed", "progressed", "paused"
FINISHED, FAILED = "finished", "failed"
# The workshop writes the kinds below itself.
ASSUMED = "assumed"  # under `--feedback assumed`, interrupted work resumed as it had been dispatched
BANKED = "banked"  # what was left when a calendar changed. It is counted again if its past changes
REOPENED = "reopened"  # it was finished, and has more to make. See `reopening.py`; it is never stored
# These stand for reports that are too old to be kept.
COUNTED = "counted"  # what was left
STOPPED = "stopped"  # other work took its machine
PRESUMED = "presumed"  # other reports implied its finish

AT_WORK = STARTED, RESUMED, PROGRESSED, PAUSED
REPORTS = *AT_WORK, FINISHED, FAILED


class Fact(NamedTuple):
    """Facts sort in the order in which they count."""

    time: int
    arrival: int  # see `Floor.next_arrival`; it settles ties
    kind: str
    id: str = ""  # of the event, while that can be withdrawn
    machine: str = ""  # of a failure: where the plan had the run, which it has elsewhere from then on
    remaining: int | None = None
    done: float | None = None
    resources: tuple[str, ...] = ()  # as the floor named them
    crew: tuple[str, ...] = ()  # a guess for each need, from who was free when it came
    good: int | None = None  # totals of pieces
    scrap: int | None = None


class Assumption(NamedTuple):
    """Where the plan had an operation until reports took over. What they leave unsaid comes from here."""

    machine: str
    slot: Slot | None
    state: State
    crew: tuple[str, ...]
    counted_from: int = 0  # if it was assumed to have begun: by then it had done so many seconds
    work_done: int = 0


def resolved(facts: Sequence[Fact], assumption: Assumption) -> list[Fact]:
    """The facts that stand, each with a machine, and with a start before any word of work under way."""
    dispatched = assumption.slot if assumption.state != "planned" else None
    found: list[Fact] = []
    machine, failed_at = "", 0
    guesses = chain((each.machine for each in facts if each.kind == FAILED), [""])
    guess = next(guesses) or assumption.machine
    for fact in _standing(facts):
        machine = found[-1].machine if fact.kind == REOPENED else machine
        has_begun = bool(machine)
        machine = machine or guess if fact.kind == FAILED else fact.machine or machine or guess
        if fact.kind in (PROGRESSED, PAUSED) and not has_begun:
            was_due = dispatched and dispatched.machine == machine and failed_at <= dispatched.start
            start = min(dispatched.start, fact.time) if dispatched and was_due else fact.time
            found.append(Fact(start, fact.arrival, STARTED, "", machine, None, None, (), fact.crew))
        found.append(fact if fact.machine == machine else fact._replace(machine=machine))
        if fact.kind == FAILED:
            machine, failed_at, guess = "", fact.time, next(guesses) or assumption.machine
        elif not has_begun and fact.kind not in AT_WORK:
            machine = ""
    return found


def _standing(facts: Sequence[Fact]) -> list[Fact]:
    """A finish is overruled by a later finish, or by later word of work on the same run."""
    kept: list[Fact] = []
    for fact in facts:
        finish = kept[-1] if kept and kept[-1].kind in (FINISHED, PRESUMED) else None
        if finish is None or fact.kind in (FAILED, REOPENED):
            kept.append(fact)
        elif fact.kind not in REPORTS or (fact.kind == finish.kind == FINISHED and fact.remaining == 0):
            continue  # progress with nothing left leaves an earlier finish as it is
        elif fact.kind == FINISHED:
            kept[-1] = fact._replace(
                machine=fact.machine or finish.machine, resources=fact.resources or finish.resources
            )
        elif fact.time == finish.time and finish.kind == FINISHED:
            if fact.kind == STARTED:
                kept.insert(-1, fact._replace(arrival=finish.arrival))
        elif fact.kind == STARTED and finish.kind == FINISHED:
            kept.append(fact)
        else:
            kept[-1] = fact
    return kept
