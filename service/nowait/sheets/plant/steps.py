"""From the rows of one routing to its steps: which rows are alternatives, and which step feeds which."""

import re
from collections import Counter
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import groupby, pairwise
from typing import Any

from nowait.contract.refusal import quoted
from nowait.contract.routing import find_cycle, show_cycle
from nowait.sheets.findings import MissingSetting
from nowait.sheets.plant.given import Given
from nowait.sheets.plant.names import Names
from nowait.sheets.settings import Repeats
from nowait.sheets.tables.kinds import NEED_FIELDS, PROGRESS, WAITS
from nowait.sheets.tables.table import Entry
from nowait.sheets.values.lists import parts_of

STEP_VALUES = frozenset(
    (
        *("next", "predecessors", "no wait", *WAITS, "job", "family", "pausable", *NEED_FIELDS, *PROGRESS),
        *("quantity", "after", "operation release", "pinned machine", "pinned start", "operation id"),
        *("scrap share", "piece size"),
    )
)
_NO_LINK = ("0", "none", "start", "end", "keine", "-1")
_UNNAMED = "Make"
_ASK = "set --repeats steps to do each of them, or --repeats alternatives to do only one"


@dataclass(eq=False, slots=True)
class Step:
    name: str
    sequence: Fraction | int | None
    rows: list[Entry]  # each an alternative
    id: str = ""  # its name, made unique in the routing
    given: Given = field(default_factory=Given)
    feeds: "list[Step]" = field(default_factory=list)
    outside: list[tuple[str, str]] = field(
        default_factory=list
    )  # fields and names of links that leave the routing
    assigned: list[Entry] = field(default_factory=list)  # rows of other tables with its machines or times
    also_needs: list[Entry] = field(default_factory=list)  # and those with what it takes besides a machine
    options: Any = None  # its machines with their times, once they are worked out

    @property
    def entry(self) -> Entry:
        return self.rows[0]

    def take(self, entry: Entry) -> None:
        if names := STEP_VALUES.intersection(entry.values):
            self.given.take(entry, sorted(names), f"operation {quoted(self.name)}")


def steps_of(rows: list[Entry], repeats: Repeats | None) -> list[Step]:
    """In the order of their sequence numbers, if they have any. They are not linked yet."""
    table = rows[0].table
    is_linked = table.has("next", "predecessors")
    numbers = {row.get("sequence") for row in rows if "sequence" in row} - {None}
    # SAP gives all the operations of a plain routing the sequence 0.
    is_numbered = len(numbers) > 1 or (bool(numbers) and len({row.get("operation") for row in rows}) == 1)
    steps: list[Step] = []
    known: dict[object, Step] = {}
    last: Step | None = None
    for row in rows:
        name, number = row.name("operation"), row.get("sequence") if is_numbered else None
        if last and not name and "sequence" not in row and _continues(row):
            row.note("no operation named, so read as an alternative to the row above")
            step: Step | None = last
        elif is_numbered:
            if number is None and last and name == last.name:
                number = last.sequence
            elif "sequence" not in row:
                row.fault("sequence", "has no value")
            is_named = bool(name) or is_linked  # else only the number says that two rows belong together
            name = name or (row.text("sequence") if number is not None else "")
            step = (known.get((number, name)) if is_named else None) or _at_the_same_turn(
                row, known.get(number), repeats, is_linked
            )
        else:
            if not name and table.has("operation") and len(rows) > 1:
                row.fault("operation", "has no value")
                continue
            step = _repeated(row, known.get((None, name)), last, repeats, is_linked)
        if step is None:
            steps.append(step := Step(name or _UNNAMED, number, []))
        step.rows.append(row)
        step.take(row)
        known[number, name] = known[number] = last = step
    _sort(steps, is_numbered or is_linked)
    _give_ids(steps)
    return steps


def _continues(row: Entry) -> bool:
    """A row that repeats its order would repeat its operation too, so there a gap is an oversight."""
    key = next(name for name in ("order", "routing", "product") if row.table.has(name))
    return key not in row and row.table.has("operation", "sequence")


def _at_the_same_turn(
    row: Entry, other: Step | None, repeats: Repeats | None, is_linked: bool
) -> Step | None:
    if other is None or other.sequence is None or is_linked or repeats is Repeats.STEPS:
        return None
    if repeats is None:
        names = (
            f"{quoted(row.name('operation'))} " * ("operation" in row),
            f" {quoted(other.name)}" * ("operation" in other.entry),
        )
        cause = (
            f"{names[0]}has the same number as{names[1]} {'in ' * bool(names[1])}row {other.entry.row.number}"
        )
        row.fault("sequence", MissingSetting(f"{cause}; {_ASK}"))
    elif row.name("operation") not in ("", other.name):
        row.note(f"{quoted(row.name('operation'))} is done only in place of {quoted(other.name)}")
    return other if repeats else None


def _repeated(
    row: Entry, same: Step | None, last: Step | None, repeats: Repeats | None, is_linked: bool
) -> Step | None:
    """The step that a row is an alternative to, where there is no number to go by."""
    if same is None:
        return None
    first, is_named = same.entry, "operation" in row
    if "operation id" in row and row.get("operation id") == first.get("operation id"):
        return same
    is_plain = is_named and "operation id" not in row
    is_same_place = all(row.get(name) == first.get(name) for name in ("machine", "work center"))
    if is_plain and (is_linked or (same.name.isdecimal() and not is_same_place)):
        return same
    if is_plain and same is last and not (is_same_place and repeats is Repeats.STEPS):
        return same
    if (
        repeats is None
        and not is_named
        and not is_same_place
        and row.table.has("rate")
        and not row.table.has("order")
    ):
        row.table.findings.explain("the rows of rates for one product are alternatives")
        return same
    if repeats is Repeats.STEPS or (is_linked and "operation id" in row):
        return None
    if repeats is None and is_named:
        cause = f"{quoted(same.name)} is already in row {first.row.number}; a second step needs its own name"
        row.fault("operation", MissingSetting(f"{cause} or a sequence column, or {_ASK}"))
    elif repeats is None:
        cause = f"is also in row {first.row.number}, and no column names the operations; add one, or {_ASK}"
        row.fault("order" if row.table.has("order") else "product", MissingSetting(cause))
    elif is_named and same is not last:
        row.note(f"read as another way to do {quoted(same.name)} of row {first.row.number}, not as a step")
    return same if repeats else None


def _sort(steps: list[Step], is_settled: bool) -> None:
    if all(step.sequence is not None for step in steps):
        steps.sort(key=lambda step: step.sequence or 0)
    elif not is_settled and len(steps) > 1:
        matches = [re.fullmatch(r"(?i)(op|step|ag|avo)?[ _.-]?(\d{1,9})", step.name) for step in steps]
        numbers = {step: int(match[2]) for step, match in zip(steps, matches, strict=True) if match}
        if len(numbers) == len(steps) and list(numbers.values()) != sorted(numbers.values()):
            steps[0].entry.note("the operations are chained by their numbers, and not as their rows stand")
            steps.sort(key=numbers.__getitem__)


def _give_ids(steps: list[Step]) -> None:
    counts, taken = Counter(step.name for step in steps), {step.name for step in steps}
    for place, step in enumerate(steps, 1):
        step.id = step.name
        if counts[step.name] > 1:
            mark = (
                step.entry.text("sequence") if step.sequence is not None else step.entry.text("operation id")
            )
            step.id = f"{step.name} {mark.removesuffix('.0') or place}"
            while step.id in taken:
                step.id += "'"
            taken.add(step.id)


def link(steps: list[Step]) -> None:
    """By the columns that name links, or else as a chain. Steps of one number run side by side."""
    is_linked = any(
        row.table.has("next", "predecessors") for step in steps[:1] for row in (step.entry, *step.assigned)
    )
    is_given = any("next" in step.given or "predecessors" in step.given for step in steps)
    if is_given:
        _link_as_named(steps)
    elif not is_linked or all(step.sequence is not None for step in steps):
        stages = [
            list(stage)
            for _, stage in groupby(steps, lambda step: step if step.sequence is None else step.sequence)
        ]
        for stage, following in pairwise(stages):
            for step in stage:
                step.feeds = list(following)


def _link_as_named(steps: list[Step]) -> None:
    spellings = [(s.id, s.entry.text("operation id"), s.entry.text("sequence"), s.name) for s in steps]
    by_name: dict[str, list[Step]] = {}
    for column in zip(*spellings, strict=True):
        found: dict[str, list[Step]] = {}
        for step, spelling in zip(steps, column, strict=True):
            found.setdefault(spelling, []).append(step)
        by_name = found | by_name
    names = Names(filter(None, by_name))
    for step in steps:
        for name in ("next", "predecessors"):
            for part in _links(step, name, names):
                others = by_name[match] if (match := names.find(part)) else []
                if len(others) > 1 and others[0].sequence != others[1].sequence:
                    step.given[name].fault(
                        name, f"{quoted(part)} is the name of several operations; give its number"
                    )
                elif not others and part.lower() not in _NO_LINK:
                    step.outside.append((name, part))
                for other in others:
                    feeder, fed = (step, other) if name == "next" else (other, step)
                    feeder.feeds.append(fed)
    for step in steps:
        step.feeds = list(dict.fromkeys(step.feeds))
    if cycle := find_cycle({step.id: [each.id for each in step.feeds] for step in steps}):
        members = [step for step in steps if step.id in cycle]
        name, entry = next(
            (name, step.given[name])
            for step in members
            for name in ("next", "predecessors")
            if name in step.given
        )
        entry.fault(name, f"forms a cycle, {show_cycle(cycle)}")
        for step in steps:
            step.feeds = []
            step.given.pop("no wait", None)


def _links(step: Step, name: str, names: Names) -> list[str]:
    if not (cell := step.given.value(name)):
        return []
    if names.find(cell):
        return [cell]
    parts = parts_of(cell)
    spaced = [
        word for part in parts for word in ([part] if names.find(part) else re.split(r"[\s+/&]+", part))
    ]
    return spaced if all(map(names.find, spaced)) else parts
