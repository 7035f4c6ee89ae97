"""Which reported work has a machine, moment by moment.

A machine does one thing at a time. Work that starts or resumes there takes it, and so interrupts the work
that had it. Progress is only a sign of work: it brings interrupted work back if nothing else has the machine.
"""

from bisect import bisect_left, insort
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from nowait.workshop.facts import (
    ASSUMED,
    BANKED,
    FAILED,
    FINISHED,
    PAUSED,
    PRESUMED,
    PROGRESSED,
    RESUMED,
    STARTED,
    STOPPED,
    Fact,
    Key,
)

TAKES, VISITS, WORKS, LEAVES = range(4)  # work of no length only visits, and interrupts nothing


class Signal(NamedTuple):
    time: int
    arrival: int
    kind: int
    key: Key


class Turn(NamedTuple):
    """An operation has lost its machine to other work, or has it back."""

    time: int
    arrival: int
    is_back: bool


Signals = dict[str, list[Signal]]  # by machine


def signals_of(key: Key, facts: Sequence[Fact], instant_on: Iterable[str] = ()) -> Signals:
    """From an operation's resolved facts. On the machines `instant_on` it has no length."""
    signals: Signals = defaultdict(list)
    instant = () if any(fact.remaining and fact.kind != BANKED for fact in facts) else set(instant_on)
    last, is_there, is_paused = "", False, False
    for time, arrival, kind, _, machine, *_ in facts:
        if is_there and (machine != last or kind in (PAUSED, STOPPED, FINISHED, PRESUMED, FAILED)):
            is_there = False
            if kind == PAUSED and signals[last][-1][:2] == (time, arrival):
                signals[last].pop()  # its start is a guess, and it had no time there
            else:
                signals[last].append(Signal(time, arrival, LEAVES, key))
        if kind in (STARTED, RESUMED, ASSUMED) or (kind == PROGRESSED and machine != last):
            signals[machine].append(Signal(time, arrival, VISITS if machine in instant else TAKES, key))
            is_there, is_paused = True, False
        elif kind == PROGRESSED and not is_paused:
            signals[machine].append(Signal(time, arrival, WORKS, key))
            is_there = True
        last, is_paused = machine, is_paused or kind == PAUSED
    return {machine: each for machine, each in signals.items() if each}


class Occupancy:
    """The signals of all remembered work on one machine, in order."""

    def __init__(self) -> None:
        self.signals: list[Signal] = []

    def exchange(self, old: Iterable[Signal], new: Iterable[Signal]) -> dict[Key, int]:
        """Gives the operations whose turns have changed by it, each with the first time of that."""
        gone, added = set(old), set(new)
        gone, added = gone - added, added - gone
        if not (gone or added):
            return {}
        since = self._last_take_before(min(gone | added))
        before = set(self._turns(since))
        self.remove(gone)
        self.add(added)
        changed = sorted(before ^ set(self._turns(since)), key=lambda each: each[1], reverse=True)
        return {key: turn.time for key, turn in changed}

    def add(self, signals: Iterable[Signal]) -> None:
        for signal in signals:
            insort(self.signals, signal)

    def remove(self, signals: Iterable[Signal]) -> None:
        for signal in signals:
            index = bisect_left(self.signals, signal)
            if self.signals[index : index + 1] == [signal]:
                del self.signals[index]

    def turns_of(self, own: Sequence[Signal]) -> list[Turn]:
        """Of the operation that has given these signals."""
        turns = self._turns(self._last_take_before(min(own), inclusive=True), max(own))
        return [turn for key, turn in turns if key == own[0].key]

    def _last_take_before(self, signal: Signal, *, inclusive: bool = False) -> int:
        """Nothing before a take matters after it."""
        index = min(bisect_left(self.signals, signal) - (not inclusive), len(self.signals) - 1)
        while index > 0 and self.signals[index].kind != TAKES:
            index -= 1
        return max(0, index)

    def _turns(self, first: int, last: Signal | None = None) -> Iterator[tuple[Key, Turn]]:
        """From that index up to the first take after `last`."""
        holder, visitors = None, dict[Key, None]()
        for index in range(first, len(self.signals)):
            time, arrival, kind, key = signal = self.signals[index]
            if kind == TAKES:
                for other in (holder, *visitors):
                    if other is not None and other != key:
                        yield other, Turn(time, arrival, is_back=False)
                if last and signal > last:
                    return
                holder, visitors = key, {}
            elif kind == VISITS:
                visitors[key] = None
            elif kind == LEAVES:
                holder = None if holder == key else holder
                visitors.pop(key, None)
            elif holder is None and key not in visitors:
                holder = key
                yield key, Turn(time, arrival, is_back=True)
