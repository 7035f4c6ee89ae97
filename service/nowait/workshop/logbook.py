"""A machine's logbook: how and when the floor told of each of its latest operations.

Two things are read from it. One is a tally of how the machine reports, from which `habits.py` draws its
conclusions. The other is the runs whose length can be trusted, from which durations are learned.
"""

from bisect import bisect_left, bisect_right, insort
from collections.abc import Iterable, Sequence
from itertools import pairwise
from operator import add, itemgetter, sub
from typing import Literal, NamedTuple

from nowait.contract.limits import DAY
from nowait.workshop.facts import Key
from nowait.workshop.timings import REMEMBERED_RUNS, Run

PROMPT = 120  # seconds from an event to the news of it
_RECENT = 20  # entries that make a habit
_ONE_SITTING = 300  # seconds between finishes that are typed in one after the other
_SAME_HOUR = 900  # seconds by which a daily routine may vary either way
_ROUTINE_DAYS, _ROUTINE_SHARE = 3, 0.3
_LONGEST_DAILY = 2  # times the stated duration, for work that always ends at one time of day
_LONGEST_INFERRED = 3  # times the stated duration. Longer work more likely lay waiting
_LEAST_DURATION = 4  # typing delays, for a run to say more of the work than of the typing

Ending = Literal["open", "reported", "implied"]


class Entry(NamedTuple):
    """Entries sort by their time."""

    time: int  # of its end, or else of its start. 0 for a run that an earlier release stored
    key: Key
    ending: Ending
    start: int = 0  # as it was reported, if it was
    heard_at: int = 0  # when its last report arrived, if there is any
    delay: int = 0  # open seconds from that report's stamp until then
    at_closing: bool = False  # its finish is stamped at the end of a shift, or after it
    is_alone: bool = True  # the machine did one thing at a time
    crew: tuple[str, ...] = ()
    family: str = ""
    standard: str = ""
    stated: int = 0
    taken: int = 0  # open seconds; 0 if they are not known
    # Where those are counted from an inferred start: when its parts and people were free, and its machine.
    inferred_from: tuple[int, int] | None = None


class Tally(NamedTuple):
    """Counts over recent entries. A floor's tally is the sum of its machines'."""

    entries: int = 0
    started: int = 0  # with a reported start
    unstarted: int = 0  # with a reported finish and no start
    unseen: int = 0  # with no report at all
    finished: int = 0
    unfinished: int = 0  # over, with no reported finish
    lost: int = 0  # lacking a report of a kind that the machine usually gives
    delayed: int = 0
    delay: int = 0  # the seconds of all those
    bounds: int = 0  # finishes that are stamped when they were typed in
    overlaps: int = 0  # finishes that are stamped after the machine's next start
    overlap: int = 0  # the seconds of all those

    def replacing(self, old: "Tally", new: "Tally") -> "Tally":
        return Tally._make(map(add, map(sub, self, old), new))


class Logbook:
    def __init__(self, entries: Iterable[Entry] = ()) -> None:
        self.entries = list(entries)
        self._read()

    @classmethod
    def of_runs(cls, runs: Iterable[Run]) -> "Logbook":
        """For state that has only their lengths."""
        return cls(
            Entry(0, (n, ""), "reported", standard=run.standard, stated=DAY, taken=DAY * run.permille // 1000)
            for n, run in enumerate(runs)
        )

    def rewrite(self, key: Key, entry: Entry | None) -> None:
        self.entries = [each for each in self.entries if each.key != key]
        if entry:
            insort(self.entries, entry)
        del self.entries[:-REMEMBERED_RUNS]
        self._read()

    def last_over(self, before: int, key: Key, count: int = 1) -> Entry | None:
        """The other operation that was the last to end by then, or so many from the last."""
        for index in reversed(range(bisect_left(self.entries, (before + 1,)))):
            entry = self.entries[index]
            if entry.ending != "open" and entry.key != key and not (count := count - 1):
                return entry
        return None

    def runs(self, *, inferred_too: bool, typing_delay: int) -> list[Run]:
        """Of the finishes whose stamps are more than a bound."""
        runs, free, over = [], None, [each for each in self.entries if each.ending != "open"]
        for entry, is_bound in zip(over, self._are_bounds(over), strict=True):
            is_sound = entry.taken and not is_bound and entry.stated >= _LEAST_DURATION * typing_delay
            if is_sound and (not entry.inferred_from or (inferred_too and _is_inferred_well(entry, free))):
                runs.append(Run(entry.standard, max(1, round(1000 * entry.taken / entry.stated))))
            free = entry.time
        return runs

    def _read(self) -> None:
        self.recent = recent = [each for each in self.entries[-_RECENT:] if each.time]
        over = [each for each in recent if each.ending != "open"]
        finished = [each for each in over if each.ending == "reported"]
        self._routines = _routines(finished)
        started, unfinished = sum(bool(each.start) for each in recent), len(over) - len(finished)
        unstarted = sum(not each.start for each in finished)
        delays = [each.delay for each in recent if each.delay > PROMPT]
        overlaps = [
            first.time - second.start
            for first, second in pairwise(finished)
            if second.is_alone and 0 < first.start < second.start < first.time - PROMPT
        ]
        self.tally = Tally(
            entries=len(recent),
            started=started,
            unstarted=unstarted,
            unseen=sum(not each.heard_at for each in recent),
            finished=len(finished),
            unfinished=unfinished,
            lost=unfinished * (len(finished) >= unfinished) + unstarted * (started > unstarted),
            delayed=len(delays),
            delay=sum(delays),
            bounds=sum(self._are_bounds(finished)),
            overlaps=len(overlaps),
            overlap=sum(overlaps),
        )

    def _are_bounds(self, entries: Sequence[Entry]) -> list[bool]:
        """Whether each finish seems stamped when it was typed in: at closing, by routine, or with another."""
        bounds = [each.at_closing for each in entries]
        for routine in self._routines:
            for index, entry in enumerate(entries):
                bounds[index] |= bool(entry.time) and (entry.time - routine) % DAY <= 2 * _SAME_HOUR
        for index, (first, second) in enumerate(pairwise(entries)):
            gap = second.time - first.time
            is_too_soon = gap < _ONE_SITTING and 5 * gap < second.stated and second.is_alone
            if is_too_soon and first.time and first.ending == second.ending == "reported":
                bounds[index] = bounds[index + 1] = True
        return bounds


def _routines(finished: Sequence[Entry]) -> list[int]:
    """The times of day from which, day after day, far more finishes follow than chance explains."""
    hours = sorted((each.time % DAY + turn, each) for each in finished for turn in (0, DAY))
    least, found = max(_ROUTINE_DAYS, _ROUTINE_SHARE * len(finished)), []
    for first, (hour, _) in enumerate(hours[: len(finished)]):
        last = bisect_right(hours, hour + 2 * _SAME_HOUR, key=itemgetter(0))
        if last - first >= least:
            alike = [each for _, each in hours[first:last]]
            if len({each.time // DAY for each in alike}) >= _ROUTINE_DAYS and not _is_daily_work(alike):
                found.append(hour)
    return found


def _is_daily_work(entries: Sequence[Entry]) -> bool:
    """They end at one time of day because they are due then, and all run over by as much."""
    overruns = [each.taken - each.stated for each in entries]
    is_credible = all(0 < each.taken <= _LONGEST_DAILY * each.stated for each in entries)
    return is_credible and max(overruns) - min(overruns) <= 2 * _SAME_HOUR


def _is_inferred_well(entry: Entry, free: int | None) -> bool:
    """Not if news that came since has changed when its machine was `free`."""
    assert entry.inferred_from is not None
    ready, was_free = entry.inferred_from
    stands = free is None or not entry.is_alone or max(ready, free) == max(ready, was_free)
    return stands and entry.taken <= _LONGEST_INFERRED * entry.stated
