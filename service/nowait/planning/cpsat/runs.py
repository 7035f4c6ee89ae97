"""An operation in a CP-SAT model: its start, its machine and resources, and when its work gets how far.

Pauses depend on the start and on the calendars of all that is chosen. So the model takes one *way*: a
machine, a calendar for each need, and a set of starts from which the work meets pauses of the same length.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property, reduce
from itertools import product
from typing import NamedTuple

import numpy as np
from ortools.sat.python import cp_model

from nowait.planning.cpsat.calendars import ALWAYS, Calendar, Calendars, Leg, stretches
from nowait.planning.cpsat.canvas import Canvas, Literal, TooLarge, Value
from nowait.planning.cpsat.setups import Visit
from nowait.planning.problem import NEVER, Plan, Problem, needs_only_machines, part_of

_MOST_WAYS = 20_000


class Mark(NamedTuple):
    """A point in an operation's work: after so many seconds, after its first part, or at its last part."""

    seconds: int = NEVER
    share: float = 0.0
    last: bool = False

    def work(self, duration: int) -> int:
        """The seconds of work before it."""
        if not self.share:
            return min(self.seconds, duration)
        part = int(part_of(self.share, duration))
        return duration - part if self.last else part


END = Mark()
RIDES = -2  # in the place of an option or a pick: the operation is in another's load


class Span(NamedTuple):
    """From a start to a mark."""

    start: Value
    length: Value
    end: Value
    longest: int


class Need(NamedTuple):
    number: int
    until: Mark
    units: int
    picks: dict[int, Literal]
    calendars: dict[Calendar, list[int]]  # each with the picks that have it


class OperationVars(NamedTuple):
    options: dict[int, Literal]
    needs: list[Need]
    spans: dict[Mark, Span]
    visits: dict[int, Visit]  # by option, of those that have a machine to themselves
    whole: Span  # to its end, which is that of another's load if it rides


class _Way(NamedTuple):
    calendars: tuple[Calendar, ...]  # for each need
    lengths: tuple[int, ...]  # to each mark
    closed: int  # how far the start lies ahead of the machine's own clock
    own_length: int  # on that clock


_NO_PAUSE = _Way((), (), 0, 0)


class _Case(NamedTuple):
    way: _Way
    taken: Literal
    is_planned: bool


class OperationBuilder:
    def __init__(self, canvas: Canvas, problem: Problem, plan: Plan, calendars: Calendars) -> None:
        self._canvas, self._problem, self._plan, self._calendars = canvas, problem, plan, calendars
        self._ways, self._shared = 0, problem.shop.machines["shared"].tolist()
        self.only_machines = needs_only_machines(problem)

    def clock_of(self, machine: int) -> Calendar:
        """For its visits. Its own is needed for setups, and is stronger where nothing else pauses work."""
        has_own = self.only_machines or self._problem.shop.machines["setup_classes"][machine]
        return self._calendars.of_machine(machine) if has_own else ALWAYS

    def add(
        self, index: int, low: int, high: int, marks: Sequence[Mark], *, free: bool, rides: bool | None = None
    ) -> OperationVars:
        """It starts from `low` to `high`. Unless it is free, it keeps its machine and resources.

        `rides` says whether it does so in the plan, and is None if it cannot.
        """
        canvas, operation = self._canvas, self._problem.operations[index]
        planned = int(self._plan.option[index])
        if low > high:
            canvas.model.add_bool_or([])
        start = canvas.variable(low, max(low, high), canvas.at(self._plan.start[index]))
        choices = (operation["first_option"], operation["end_option"]) if free else (planned, planned + 1)
        options = canvas.one_of(
            [*range(*choices), *[RIDES] * (rides is not None)], RIDES if rides else planned
        )
        riding = options.get(RIDES)
        needs = [
            self._need(each, free, riding) for each in range(operation["first_need"], operation["end_need"])
        ]
        if (
            not (needs or marks)
            and riding is None
            and (run := self._unpaused(index, start, low, high, options))
        ):
            return run
        marks = list(dict.fromkeys([END, *marks, *(need.until for need in needs)]))
        cases = {
            option: self._cases(
                index, option, present, start, needs, self._ways_of(index, option, needs, marks, low, high)
            )
            for option, present in options.items()
            if option != RIDES
        }
        every = [case for each in cases.values() for case in each]
        self._match_calendars(needs, every)
        spans = {
            mark: self._span(index, start, low, high, [(case, case.way.lengths[at]) for case in every])
            for at, mark in enumerate(marks)
        }
        visits = {
            option: self._visit(index, option, options[option], spans[END], each, low, high)
            for option, each in cases.items()
            if each and self._takes_a_turn(option)
        }
        if riding is None:
            return OperationVars(options, needs, spans, visits, spans[END])
        longest = max(spans[END].longest, self._longest_load)
        length = canvas.variable(
            0, longest, canvas.at(self._plan.end[index]) - canvas.at(self._plan.start[index])
        )
        end = canvas.variable(low, max(low, high) + longest, canvas.at(self._plan.end[index]))
        canvas.model.add(start + length == end)
        canvas.model.add(length == spans[END].length).only_enforce_if(riding.negated())  # type: ignore[union-attr]
        return OperationVars(options, needs, spans, visits, Span(start, length, end, longest))

    @cached_property
    def _longest_load(self) -> int:
        """In model time, with its pauses."""
        problem = self._problem
        pauses = np.concatenate([problem.shop.openings["start"], problem.plant.steps["start"], [0]]).max()
        return max(0, self._canvas.at(pauses)) + int(problem.options["duration"].max()) // self._canvas.unit

    def _unpaused(
        self, index: int, start: Value, low: int, high: int, options: dict[int, Literal]
    ) -> OperationVars | None:
        """The usual case, built quickly. None if a machine has a calendar."""
        lengths, visits = [], {}
        for option, present in options.items():
            seconds, machine, family = self._problem.options[option].item()
            if self._calendars.of_machine(machine) is not ALWAYS:
                return None
            length = seconds // self._canvas.unit
            lengths.append((_Case(_NO_PAUSE, present, option == self._plan.option[index]), length))
            if seconds and not self._shared[machine]:
                visits[option] = Visit(index, present, start, length, start + length, family)
        whole = self._span(index, start, low, high, lengths)
        return OperationVars(options, [], {END: whole}, visits, whole)

    def _takes_a_turn(self, option: int) -> bool:
        seconds, machine, _ = self._problem.options[option].item()
        return bool(seconds) and not self._shared[machine]

    def _need(self, number: int, free: bool, riding: Literal | None) -> Need:
        plant, planned = self._problem.plant, self._plan.picks
        seconds, units, first, end, *_ = plant.needs[number].item()
        pick, calendars = int(planned[number]), defaultdict(list)
        choices = range(first, end) if free else range(pick, pick + 1)
        picks = self._canvas.one_of([*choices, *[RIDES] * (riding is not None)], pick)
        if riding is not None:
            self._canvas.model.add(picks.pop(RIDES) == riding)
        for each in picks:
            calendars[self._calendars.of_resource(int(plant.candidates[each]), units)].append(each)
        return Need(number, Mark(seconds), units, picks, calendars)

    def _ways_of(
        self, index: int, option: int, needs: list[Need], marks: list[Mark], low: int, high: int
    ) -> dict[_Way, list[list[int]]]:
        """Each with its starts, as pairs of a first and a last."""
        (seconds, machine, _), unit = self._problem.options[option].item(), self._canvas.unit
        duration, clock = seconds // unit, self.clock_of(machine)
        # A last part begins one unit before its first unit of work is done, which is after any pause there.
        early = [int(mark.last and seconds > 0) for mark in marks]
        works = [mark.work(seconds) // unit + unit_more for mark, unit_more in zip(marks, early, strict=True)]
        pausable, ways = self._problem.operations["pausable"][index], defaultdict(list)
        for calendars in product(*(need.calendars for need in needs)):
            legs = list(self._legs(machine, works, needs, calendars))
            at_start = legs[0].calendar if legs else self._calendars.of_machine(machine)
            self._count(len(needs) > 0 and any(len(need.calendars) > 1 for need in needs))
            for first, last, taken in stretches(at_start, legs, low, high):
                self._count(at_start is not ALWAYS)
                if pausable or taken[duration] == duration:
                    lengths = tuple(taken[work] - less for work, less in zip(works, early, strict=True))
                    own_start = clock.clock(first)
                    own_length = clock.clock(first + lengths[0]) - own_start
                    ways[_Way(calendars, lengths, first - own_start, own_length)].append([first, last])
        return ways

    def _count(self, ways: int) -> None:
        self._ways += ways
        if self._ways > _MOST_WAYS:
            raise TooLarge

    def _legs(
        self, machine: int, works: list[int], needs: list[Need], calendars: tuple[Calendar, ...]
    ) -> Iterator[Leg]:
        for work in sorted(set(works) - {0}):
            seconds = work * self._canvas.unit
            needed = (
                each for need, each in zip(needs, calendars, strict=True) if seconds <= need.until.seconds
            )
            yield Leg(work, reduce(self._calendars.joint, needed, self._calendars.of_machine(machine)))

    def _cases(
        self,
        index: int,
        option: int,
        present: Literal,
        start: cp_model.IntVar,
        needs: list[Need],
        ways: dict[_Way, list[list[int]]],
    ) -> list[_Case]:
        """Take one of the ways if the option is `present`."""
        canvas, plan, cases = self._canvas, self._plan, []
        hint = canvas.at(plan.start[index])
        for way, starts in ways.items():
            is_planned = (
                option == plan.option[index]
                and any(first <= hint <= last for first, last in starts)
                and (
                    plan.picks is None
                    or all(
                        plan.picks[n.number] in n.calendars[c]
                        for n, c in zip(needs, way.calendars, strict=True)
                    )
                )
            )
            taken = present if len(ways) == 1 else canvas.variable(0, 1, int(is_planned))
            if starts != [list(start.proto.domain)]:
                domain = cp_model.Domain.from_intervals(starts)
                canvas.model.add_linear_expression_in_domain(start, domain).only_enforce_if(taken)
            cases.append(_Case(way, taken, is_planned))
        if not cases:
            canvas.model.add_bool_or([]).only_enforce_if(present)
        elif len(cases) > 1:
            canvas.model.add(sum(case.taken for case in cases) == present)
        return cases

    def _match_calendars(self, needs: list[Need], cases: list[_Case]) -> None:
        """A way's calendars are those of the resources that are picked."""
        for at, need in enumerate(needs):
            for calendar, picks in need.calendars.items() if len(need.calendars) > 1 else ():
                taken = sum(case.taken for case in cases if case.way.calendars[at] is calendar)
                self._canvas.model.add(sum(need.picks[pick] for pick in picks) == taken)

    def _span(
        self,
        index: int,
        start: Value,
        low: int,
        high: int,
        lengths: list[tuple[_Case, int]],
        *,
        hint: int | None = None,
        present: Literal = True,
    ) -> Span:
        canvas, values = self._canvas, [length for _, length in lengths] or [0]
        shortest, longest = min(values), max(values)
        if shortest == longest:
            return Span(start, shortest, start + shortest, longest)
        planned = next((length for case, length in lengths if case.is_planned), shortest)
        length = canvas.variable(shortest, longest, planned)
        hint = canvas.at(self._plan.start[index]) if hint is None else hint
        end = canvas.variable(low + shortest, max(low, high) + longest, hint + planned)
        canvas.model.new_optional_interval_var(start, length, end, present, "")
        for case, value in lengths:
            canvas.model.add(length == value).only_enforce_if(case.taken)
        return Span(start, length, end, longest)

    def _visit(
        self, index: int, option: int, present: Literal, whole: Span, cases: list[_Case], low: int, high: int
    ) -> Visit:
        _, machine, family = self._problem.options[option].item()
        clock, lengths = self.clock_of(machine), [(case, case.way.own_length) for case in cases]
        if clock is ALWAYS and len({length for _, length in lengths}) > 1:
            return Visit(index, present, whole.start, whole.length, whole.end, family)
        start, hint = whole.start, clock.clock(self._canvas.at(self._plan.start[index]))
        low, high = clock.clock(low), clock.clock(high)
        if clock is not ALWAYS:
            start = self._canvas.variable(low, high, hint)
            for case in cases:
                self._canvas.model.add(start == whole.start - case.way.closed).only_enforce_if(case.taken)
        own = self._span(index, start, low, high, lengths, hint=hint, present=present)
        return Visit(index, present, start, own.length, own.end, family)
