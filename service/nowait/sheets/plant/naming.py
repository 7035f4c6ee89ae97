"""Names orders and steps as a workshop knows them already.

By itself, an export names a line `S1` or `S1/Box`, and its step `Cut` or `Box/Cut`, by what its other rows
are. So each is first looked for under all the names that it could have had.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache
from typing import NamedTuple

from nowait.sheets.plant.lots import Lot
from nowait.sheets.plant.tasks import Task

REMAKE = " (remake)"
_NUMBERED = re.compile(r" #[^#]*$")


class Origin(NamedTuple):
    """What a step makes, and for which line of its order. Each is empty where that is not known."""

    product: str
    line: str

    def may_be(self, product: str, line: str) -> bool:
        return all(
            not (own and other) or own == other for own, other in zip(self, (product, line), strict=True)
        )


class KnownOrder(NamedTuple):
    steps: Mapping[str, Origin]
    due: int | None
    quantity: int | None
    is_open: bool  # or cancelled, so that it may come back
    counts_pieces: bool  # else its times are for all of them, as an earlier release imported it


class KnownOrders:
    def __init__(self) -> None:
        self._orders: dict[str, Callable[[], KnownOrder]] = {}
        self._numbered: dict[str, set[str]] = defaultdict(set)  # by the name without its number

    def __contains__(self, name: str) -> bool:
        return name in self._orders

    def get(self, name: str) -> KnownOrder | None:
        return self._orders[name]() if name in self._orders else None

    def add(self, name: str, order: Callable[[], KnownOrder]) -> None:
        """Few closed orders are asked for, so each is unpacked only then."""
        self._orders[name] = cache(order)
        if (plain := _NUMBERED.sub("", name)) != name:
            self._numbered[plain].add(name)

    def home_of(self, lot: Lot, *, is_alone: bool) -> str | None:
        """The known order that holds this line. `is_alone`: the export has no other line of its order."""
        names = [_own_name(lot.order, item) for item in _items(lot)]
        if own := next((each for each in names if each != lot.order and self._may_hold(each, lot)), None):
            return own
        twins = {each for name in names for each in self._numbered.get(name, ()) if not lot.line}
        if (
            len(due_alike := [each for each in twins if self._orders[each]().due == lot.given.value("due")])
            == 1
        ):
            return due_alike[0]
        if (whole := self.get(lot.order)) is None:
            return None
        prefixes = tuple(f"{item}/" for item in _items(lot))
        is_there = any(
            origin.may_be("" if name.startswith(prefixes) or is_alone else lot.product, lot.line)
            for name, origin in whole.steps.items()
        )
        return lot.order if is_there or not whole.steps or (is_alone and whole.is_open) else None

    def _may_hold(self, name: str, lot: Lot) -> bool:
        known = self.get(name)
        return known is not None and all(each.may_be("", lot.line) for each in known.steps.values())

    def new_name(self, lot: Lot) -> str:
        """For a line that is to be an order by itself."""
        name = _own_name(lot.order, lot.item)
        return f"{name} #{lot.line}" if name in self._orders and lot.line else name

    def shared_quantity(self, order: str, tasks: Sequence[Task]) -> int | None:
        """That of a known order, where another would reopen its finished work or that of its other lines."""
        known, lots = self.get(order), {task.lot for task in tasks}
        if known is None or not known.steps:
            return None
        own = {(task.product, task.lot.line) for task in tasks}
        has_other_lines = any(
            not any(each.may_be(*pair) for pair in own) for each in set(known.steps.values())
        )
        return known.quantity if len(lots) > 1 or has_other_lines or not known.counts_pieces else None

    def give_ids(self, order: str, tasks: Sequence[Task], has_several_lots: bool) -> None:
        """A new step keeps its own name where that is enough, and otherwise has its part's before it."""
        own = [task for task in tasks if not task.is_component]
        is_routed = has_several_lots and bool(own) and not own[0].lot.step_rows
        clashes = has_several_lots and (is_routed or len({task.step.id for task in own}) < len(own))
        known = (
            {name.removesuffix(REMAKE): each for name, each in found.steps.items()}
            if (found := self.get(order))
            else {}
        )
        counts, taken = Counter[str](), set[str]()
        for task in tasks:
            fitting = (each for each in _ids(task, known) if each in known and each not in taken)
            task.id = next(fitting, "")
            taken.add(task.id)
        for task in tasks:
            if task.id:
                task.id += REMAKE * task.is_remake
                continue
            plain = _id(task, task.lot.item * clashes, task.step.id)
            if plain in known:  # as another line's, or it would have been found
                plain = _id(
                    task,
                    f"{task.lot.product} #{task.lot.line}".strip() if task.lot.line else task.lot.item,
                    task.step.id,
                )
            while not task.id or task.id in taken or task.id in known:
                counts[plain] += 1
                task.id = plain + REMAKE * task.is_remake + f" #{counts[plain]}" * (counts[plain] > 1)
            taken.add(task.id)
        for task in tasks:
            item = next((each for each in _items(task.lot) if task.id.startswith(f"{each}/")), "")
            if task.is_component or item or len(own) < len(tasks):
                task.label = task.product if task.is_component or not item else item


def _own_name(order: str, item: str) -> str:
    """Of a line that is an order by itself."""
    return item if item.startswith(order) else f"{order}/{item}"


def _items(lot: Lot) -> list[str]:
    line, plain = lot.line, _NUMBERED.sub("", lot.item)
    numbered = [f"{lot.product} #{line}".strip(), f"{lot.product} {line}", line] if line else []
    return [each for each in dict.fromkeys([*numbered, lot.item, plain, lot.entry.name("job")]) if each]


def _id(task: Task, item: str, step: str) -> str:
    return "/".join(filter(None, (item, task.product * task.is_component, step)))


def _ids(task: Task, known: Mapping[str, Origin]) -> Iterator[str]:
    """The most telling first. A name that comes twice in a routing has its number after it."""
    step = task.step
    marks = (step.entry.text(each).removesuffix(".0") for each in ("sequence", "operation id"))
    for name in (
        dict.fromkeys([*(f"{step.name} {each}" for each in marks if each), step.id, step.name])
        if known
        else ()
    ):
        for item in (*_items(task.lot), ""):
            plain = _id(task, item, name)
            if plain in known and known[plain].may_be("" if item else task.product, task.lot.line):
                yield plain
                yield from (
                    f"{plain} #{number}" for number in range(2, 100) if task.is_component and plain in known
                )
