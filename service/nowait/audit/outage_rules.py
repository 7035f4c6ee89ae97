"""Rules on the outages that a revision lists, in `down` and `resources_down`."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from itertools import accumulate, pairwise

from nowait.audit.hours import Hours, Step
from nowait.audit.plan import Outage
from nowait.audit.scene import Faults, Rule, Scene
from nowait.contract.refusal import quoted
from nowait.contract.times import format_time
from nowait.workshop.calendar import FOREVER, merged

_ALL = 0  # as the units of a step


def _lists(scene: Scene) -> Iterator[tuple[str, str, list[Outage], list[Outage]]]:
    """For each machine and resource: its field, its name, the outages that it has and those listed."""
    kinds: list[tuple[str, str, Mapping[str, Hours], dict[str, list[Outage]]]] = [
        ("`down`", "machine", scene.ledger.machines, scene.plan.down),
        ("`resources_down`", "resource", scene.ledger.resources, scene.plan.resources_down),
    ]
    for field, kind, known, listed in kinds:
        for name in sorted(listed.keys() | {name for name, each in known.items() if each.outages}):
            outages = list(known[name].outages) if name in known else []
            yield field, f"{kind} {quoted(name)}", outages, listed.get(name, [])


def outages_now_and_ahead_are_listed(scene: Scene) -> Faults:
    for field, who, outages, shown in _lists(scene):
        if any(outage.end == FOREVER for outage in outages):
            yield f"{field} has no estimate for {who}, which is down with no known end"
            continue
        known, listed = _ahead(outages, scene.plan.time), _ahead(shown, scene.plan.time)
        for label in sorted(known.keys() | listed.keys()):
            if known.get(label) != listed.get(label):
                what = f"outage {quoted(label)} is" if label else "outages are"
                spans = ", ".join(map(_describe, known.get(label, ())))
                yield f"{field} is wrong for {who}, whose {what} now: {spans or 'none'}"


def _describe(step: Step) -> str:
    return f"{format_time(step.start)} to {format_time(step.end)}" + f" for {step.units}" * bool(step.units)


def _ahead(outages: list[Outage], now: int) -> dict[str, list[Step]]:
    """The time still to come under each name. The outages that have none count as one."""
    named: dict[str, list[Step]] = defaultdict(list)
    for outage in outages:
        if outage.end > max(outage.start, now):
            named[outage.name or ""].append(Step(max(outage.start, now), outage.end, outage.count or _ALL))
    return {
        name: [*(Step(*span, _ALL) for span in merged(s[:2] for s in each if not s.units)), *_summed(each)]
        for name, each in named.items()
    }


def _summed(steps: Iterable[Step]) -> list[Step]:
    changes: dict[int, int] = defaultdict(int)
    for start, end, units in steps:
        changes[start] += units
        changes[end] -= units
    edges = sorted(edge for edge, change in changes.items() if change)
    totals = accumulate(changes[edge] for edge in edges)
    return [Step(*span, units) for span, units in zip(pairwise(edges), totals, strict=False) if units]


def estimates_allow_the_repair_time(scene: Scene) -> Faults:
    for field, who, outages, shown in _lists(scene):
        open_ended = {outage.name for outage in outages if outage.estimated}
        for outage in shown:
            is_whole = outage.count is None  # else it may be what is left of an older one
            if outage.estimated and outage.name not in open_ended:
                yield f"{field} calls the end of an outage of {who} estimated, but it is known"
            elif outage.estimated and is_whole and outage.end - outage.start < (scene.terms.repair_time or 0):
                yield f"{field} allows {who} less than the repair time"


RULES: tuple[Rule, ...] = (outages_now_and_ahead_are_listed, estimates_allow_the_repair_time)
