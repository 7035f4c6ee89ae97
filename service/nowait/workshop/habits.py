"""How each machine reports, worked out from its logbook.

A machine's own recent entries decide. Until it has any, it is taken to report as the rest of the floor does,
and a floor that has said nothing yet is taken to report everything at once.
"""

from typing import NamedTuple

from nowait.contract.limits import DAY
from nowait.workshop.floor import Floor
from nowait.workshop.logbook import Tally
from nowait.workshop.machines import Machine

_FEWEST = 3  # cases on the whole floor. Fewer are mishaps, and no habit
_RARE = 0.05
_WEIGHT_OF_FLOOR = 10  # entries, in judging how often something rare happens at a machine


class Habit(NamedTuple):
    reports_starts: bool
    reports_finishes: bool
    loses_reports: bool  # now and then, of a kind that it usually gives
    delay: int  # open seconds for which reports may be held back, though their stamps are true
    stamps_late: bool  # finishes are typed in at sittings, and stamped then
    typing_delay: int  # the mean seconds by which single reports are stamped late

    @property
    def is_prompt(self) -> bool:
        return self == _PROMPT


_PROMPT = Habit(True, True, False, 0, False, 0)


def habit_of(floor: Floor, machine: Machine) -> Habit:
    own, all_ = machine.logbook.tally, floor.tally

    def is_usual(cases: int, of: int, floor_cases: int, floor_of: int) -> bool:
        return floor_cases >= _FEWEST and (2 * cases > of if 2 * cases != of else 2 * floor_cases > floor_of)

    def is_common(cases: int, floor_cases: int) -> bool:
        expected = _WEIGHT_OF_FLOOR * floor_cases / max(1, all_.entries)
        return floor_cases >= _FEWEST and cases + expected > _RARE * (own.entries + _WEIGHT_OF_FLOOR)

    # Work that nobody reported may have been done elsewhere, so it counts half. The floor counts for less
    # than one of the machine's own reports.
    votes = 4 * (own.started - own.unstarted) - 2 * own.unseen + (3 if all_.started >= all_.unstarted else -3)
    is_delayed = is_usual(own.delayed, own.entries - own.unseen, all_.delayed, all_.entries - all_.unseen)
    delays = own if own.delayed >= _FEWEST else all_
    return Habit(
        reports_starts=votes > 0,
        reports_finishes=own.unfinished < 2 * own.finished + 2,
        loses_reports=is_common(own.lost, all_.lost),
        delay=2 * delays.delay // delays.delayed if is_delayed else 0,
        stamps_late=is_usual(own.bounds, own.finished, all_.bounds, all_.finished),
        typing_delay=all_.overlap // all_.overlaps if is_common(own.overlaps, all_.overlaps) else 0,
    )


def hears_promptly(floor: Floor) -> bool:
    """Whether finishes reach us within a minute or two of happening, and hardly any are missing."""
    tally = floor.tally
    faults = tally.unfinished, tally.delayed, tally.overlaps
    is_faulty = any(count >= max(_FEWEST, _RARE * tally.entries) for count in faults)
    return not (is_faulty or stamps_are_bounds(tally))


def stamps_are_bounds(tally: Tally) -> bool:
    """Mostly. A few fall at a shift's end by chance."""
    return tally.bounds >= _FEWEST and 2 * tally.bounds > tally.finished


class Hearing(NamedTuple):
    """Until when the lack of a report from a machine means that nothing has happened there."""

    starts: int
    finishes: int
    lag: int  # open seconds for which a finish may go untold


class Hearings(dict[str, Hearing]):
    """By machine, at the clock."""

    def __init__(self, floor: Floor) -> None:
        super().__init__()
        self._floor = floor
        self._last_batch: int | None = None

    def __missing__(self, name: str) -> Hearing:
        floor, machine = self._floor, self._floor.machines[name]
        habit, starts = habit_of(floor, machine), floor.now
        if habit.delay:
            starts = self._since(machine, self._news_until(machine, habit.delay), habit.delay)
        finishes, lag = starts, habit.delay
        if habit.stamps_late:
            finished = [each for each in machine.logbook.recent if each.ending == "reported"]
            lag += min(DAY, max((each.taken for each in finished), default=0) or DAY)
            finishes = min(starts, self._since(machine, finished[-1].time if finished else 0, lag))
        self[name] = Hearing(starts * habit.reports_starts, finishes * habit.reports_finishes, lag)
        return self[name]

    def _since(self, machine: Machine, last_news: int, lag: int) -> int:
        """News that stays away for twice as long as usual is not going to come."""
        return max(last_news, machine.calendar.before_work(self._floor.now, 2 * lag))

    def _news_until(self, machine: Machine, delay: int) -> int:
        """A batch from the rest of the floor speaks for a machine too, unless that reports less often."""
        floor, tally = self._floor, self._floor.tally
        if self._last_batch is None:
            batches = (each for each in floor.machines.values() if each.logbook.tally.delayed)
            self._last_batch = max(map(_last_told, batches), default=0)
        is_as_others = delay * tally.delayed <= 4 * tally.delay
        return max(_last_told(machine), self._last_batch * is_as_others)


def _last_told(machine: Machine) -> int:
    """Until when its latest reports tell of all that happened, if none is quicker than its quickest."""
    heard = [each for each in machine.logbook.recent if each.heard_at]
    return max(each.heard_at for each in heard) - min(each.delay for each in heard) if heard else 0
