"""Rules on people, tools and shared machines: who is chosen, and whether there are enough."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

from nowait.audit.hours import Step
from nowait.audit.plan import Row
from nowait.audit.scene import Faults, Rule, Scene, versions
from nowait.contract.refusal import quoted
from nowait.contract.times import format_time


class _Claim(NamedTuple):
    start: int
    end: int
    units: int
    row: Row
    is_fact: bool  # reported running
    may_wait: bool = False  # it has begun, and may be standing still
    is_setup: bool = False

    @property
    def is_planned(self) -> bool:
        return self.is_setup or (self.row.next_start is not None and self.start >= self.row.next_start)


def work_gets_what_it_needs(scene: Scene) -> Faults:
    for row, order, step in scene.work:
        if (
            not (step.needs or "resources" in row.fields or "resources_until" in row.fields)
            or row.end < row.start
        ):
            continue
        if row.state == "done" and (scene.is_unchanged(row) or order.is_fact(step.id)):
            continue
        staffing = scene.staffing(row)
        if not staffing.meets_needs:
            shown = ", ".join(f"{count} of {quoted(name)}" for name, count in row.resources.items())
            yield f"{row} has {shown or 'no resources'}, which is not what it needs"
        elif staffing.is_exact and not staffing.run.is_freed_as(row, scene.plan.time):
            freed = ", ".join(f"{quoted(name)} at {format_time(t)}" for name, t in staffing.run.freed.items())
            yield f"{row} has a wrong `resources_until`: before its end it frees {freed or 'nothing'}"


def handovers_have_a_cause(scene: Scene) -> Faults:
    """The floor reports them, or a resource with `handover` closes and another candidate is there."""
    for row, order, step in scene.work:
        word, resources = order.reported.get(step.id), scene.ledger.resources
        for (since, old), (time, new) in pairwise(row.crews):
            if not since < time <= row.end:
                yield f"{row} has handovers that are not in order between its start and its end"
            elif word and word.resources:
                continue
            elif not any(need.handover for each in versions(row, order, step) for need in each.needs):
                yield f"{row} is handed over at {format_time(time)}, with no need or report for it"
            elif not row.begun and all(
                resources[name].units_at(time) >= old[name] for name in old if name in resources
            ):
                yield f"{row} is handed over at {format_time(time)}, though all who do it are still there"
            elif old == new:
                yield f"{row} is handed over at {format_time(time)} to those who have it"
        if len(row.crews) > 1 and not row.begun:
            needs = row.learned or [step.machines.get(row.machine, 0)]
            if (worked := scene.staffing(row).run.worked) < needs[0]:
                yield f"{row} has {worked} s of open time with its crews, but needs {needs[0]} s"


def _crowds(claims: list[_Claim], steps: Iterable[Step]) -> Iterator[tuple[Step, list[_Claim]]]:
    """Each stretch in which more is claimed than there is. Nobody holds what is closed to them."""
    waiting, held = sorted(claims, key=lambda claim: -claim.start), list[_Claim]()
    edges = sorted({edge for claim in claims for edge in claim[:2]}, reverse=True)
    for step in steps:
        inner = []
        while edges and edges[-1] < step.end:
            inner += [edge] if (edge := edges.pop()) > step.start else []
        for start, end in pairwise([step.start, *inner, step.end]):
            while waiting and waiting[-1].start <= start:
                held.append(waiting.pop())
            held = [claim for claim in held if claim.end > start]
            active = [claim for claim in held if claim.units <= step.units]
            if sum(claim.units for claim in active) > step.units:
                yield Step(start, end, step.units), active


def _one_too_many(claims: list[_Claim], capacity: int, *, has_shrunk: bool) -> _Claim | None:
    """Begun work is served first. Where units were lost the oldest goes on, and else what was reported."""
    firm = [claim for claim in claims if claim.is_planned or not (claim.is_fact or claim.may_wait)]
    if sum(claim.units for claim in firm) > capacity:
        return max(firm, key=lambda claim: (claim.is_planned, claim.start))
    for claim in sorted(
        claims, key=lambda c: (c.is_planned, not (c.is_fact or has_shrunk), c.start, -c.units)
    ):
        if claim.units <= capacity:
            capacity -= claim.units
        elif claim.is_planned or (claim in firm and not has_shrunk):
            return claim
    return None


def resources_are_not_overloaded(scene: Scene) -> Faults:
    """From the clock on. The past was judged while it lay ahead."""
    claims: dict[str, list[_Claim]] = defaultdict(list)
    claimed_by: dict[tuple[str, str], Row] = {}  # equal needs count once for a load
    for row, order, _ in scene.work:
        if row.resources and row.end > scene.plan.time:
            staffing, is_fact = scene.staffing(row), order.is_fact(row.key[1]) and not row.paused
            for name, units, until, since in staffing.holds:
                if not row.load or claimed_by.setdefault((row.load, name), row) is row:
                    start = max(since, staffing.run.start)
                    claims[name].append(_Claim(start, until, units, row, is_fact, staffing.stands_still))
    for row, run in scene.setups:
        for name, units, until, _ in run.holds if run else ():
            claims[name].append(_Claim(run.start if run else 0, until, units, row, False, is_setup=True))
    for name, each in claims.items():
        hours, blamed = scene.ledger.resources[name], set()
        for step, crowd in _crowds(each, hours.steps(scene.plan.time, max(claim.end for claim in each))):
            has_shrunk = step.units < hours.most_units_ever
            if (
                claim := _one_too_many(crowd, step.units, has_shrunk=has_shrunk)
            ) and claim.row.key not in blamed:
                blamed.add(claim.row.key)
                yield (
                    f"{claim.row} overloads resource {quoted(name)} at {format_time(step.start)}:"
                    f" {sum(each.units for each in crowd)} units are held, and it has {step.units}"
                )


def shared_machines_are_not_overloaded(scene: Scene) -> Faults:
    claims: dict[str, list[_Claim]] = defaultdict(list)
    for row, order, _ in scene.work:
        if (machine := scene.ledger.machines[row.machine]).is_shared:
            (start, end), is_fact = row.stretches[-1], order.is_fact(row.key[1]) and not row.paused
            is_fact |= row.begun and start <= machine.shrunk_at
            claims[row.machine].append(_Claim(start, end, 1, row, is_fact))
    for name, each in claims.items():
        places, blamed = scene.ledger.machines[name].places, set()
        ahead = [Step(scene.plan.time, max(claim.end for claim in each), places)]
        for step, crowd in _crowds(each, ahead) if len(each) > places else ():
            if (claim := _one_too_many(crowd, places, has_shrunk=False)) and claim.row.key not in blamed:
                blamed.add(claim.row.key)
                yield (
                    f"{claim.row} overloads machine {quoted(name)} at {format_time(step.start)}:"
                    f" it has {len(crowd)} operations, and room for {places}"
                )


def setups_get_their_setters(scene: Scene) -> Faults:
    for row, run in scene.setups:
        if run is None:
            yield f"{row} has `setup_resources` that are not what its setup needs"
        elif run.worked < row.fields["setup"] and run.start >= scene.plan.time:
            yield f"{row} has {run.worked} s with its setters for a setup of {row.fields['setup']} s"


def shared_machines_have_no_setups(scene: Scene) -> Faults:
    for row, _, _ in scene.work:
        if "setup" in row.fields and not row.begun and scene.ledger.machines[row.machine].is_shared:
            yield f"{row} has a setup, but machine {quoted(row.machine)} is shared"


RULES: tuple[Rule, ...] = (
    work_gets_what_it_needs,
    handovers_have_a_cause,
    resources_are_not_overloaded,
    shared_machines_are_not_overloaded,
    shared_machines_have_no_setups,
    setups_get_their_setters,
)
