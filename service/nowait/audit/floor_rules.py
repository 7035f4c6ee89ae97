"""Rules on whether the floor can do what a revision says. What the floor itself reported is exempt."""

from collections import defaultdict

from nowait.audit.machines import Machine
from nowait.audit.orders import Order
from nowait.audit.plan import Row, named
from nowait.audit.scene import Faults, Rule, Scene, versions
from nowait.contract.events import Operation
from nowait.contract.refusal import quoted
from nowait.contract.times import format_time

_Work = tuple[Row, Order, Operation]


def work_gets_its_machine_and_duration(scene: Scene) -> Faults:
    for row, order, step in scene.work:
        # Work that ended as the revision before said has been judged already.
        if order.is_fact(step.id) or (row.state == "done" and scene.is_unchanged(row)):
            continue
        needs = [v.machines[row.machine] for v in versions(row, order, step) if row.machine in v.machines]
        if not needs:
            yield f"{row} is on machine {quoted(row.machine)}, which cannot do it"
        elif row.start <= row.end:
            yield from _judge_run(scene, row, order, needs)


def _judge_run(scene: Scene, row: Row, order: Order, needs: list[int]) -> Faults:
    machine = scene.ledger.machines[row.machine]
    worked = machine.open_seconds(row.start, row.end)
    if worked not in needs:
        gave_way = row.state == "done" and row.machine in scene.news.taken and worked < max(needs)
        if not gave_way:
            yield f"{row} has {worked} s of open time on {quoted(row.machine)}, but needs {needs[0]} s"
    elif worked < row.end - row.start:
        if not machine.open_seconds(row.start, row.start + 1):
            yield f"{row} starts at {row.fields['start']}, while machine {quoted(row.machine)} is closed"
        elif not machine.open_seconds(row.end - 1, row.end):
            yield f"{row} ends at {row.fields['end']}, later than its work does"
        elif not order.may_pause(row.key[1]) and row.start > order.replaced_at:
            yield f"{row} may not pause, but machine {quoted(row.machine)} closes while it runs"


def reported_starts_get_their_duration(scene: Scene) -> Faults:
    """Such a run may lie in closed time or start afresh, so only its bounds are certain."""
    for row, order, step in scene.work:
        if row.state != "running" or step.id not in order.reported:
            continue
        given = versions(row, order, step)
        if any(row.machine not in version.machines for version in given):
            continue
        needs = [version.machines[row.machine] for version in given]
        machine = scene.ledger.machines[row.machine]
        worked = machine.open_seconds(row.start, row.end)
        too_long = worked > max(needs) and row.end > scene.plan.time and row.start >= machine.defined_at
        if row.end - row.start < min(needs) or (too_long and order.may_pause(step.id) and not order.earlier):
            yield f"{row} is running with {worked} s of open time in all, but needs {needs[0]} s"


def work_waits_for_its_release(scene: Scene) -> Faults:
    for row, order, _ in scene.work:
        if row.start < order.release and not row.begun:
            yield f"{row} starts at {row.fields['start']}, before its release at {format_time(order.release)}"


def work_waits_for_its_feeders(scene: Scene) -> Faults:
    for row, order, step in scene.work:
        if (fed := scene.next_row(row, step)) is None or row.end <= fed.start:
            continue
        if not (fed.begun and order.touched):
            yield f"{row} ends at {row.fields['end']}, after its next, {quoted(step.next)}, has started"


def broken_edges_are_listed_exactly(scene: Scene) -> Faults:
    broken, undecided = set(), set()
    for row, _, step in scene.work:
        if not step.no_wait:
            continue
        if (fed := scene.next_row(row, step)) is None:
            undecided.add(row.key)  # its order is blocked
        elif fed.start != row.end:
            broken.add(row.key)
    for key in sorted(broken - scene.plan.broken):
        yield f"{named(key)} is no-wait, but its next does not start as it ends"
    for key in sorted(scene.plan.broken - broken - undecided):
        yield f"{named(key)} is in `broken_no_wait`, but has no broken edge"


def _lanes(scene: Scene) -> dict[str, list[_Work]]:
    """Each machine's work in order. Work of no length takes no machine time."""
    lanes: dict[str, list[_Work]] = defaultdict(list)
    for work in sorted(scene.work, key=lambda work: (work[0].start, work[0].end)):
        if work[0].start < work[0].end:
            lanes[work[0].machine].append(work)
    return lanes


def machines_do_one_thing_at_a_time(scene: Scene) -> Faults:
    for machine, lane in _lanes(scene).items():
        under_way: list[_Work] = []
        for work in lane:
            under_way = [other for other in under_way if other[0].end > work[0].start]
            if clash := next((other for other in under_way if not _may_overlap(scene, other, work)), None):
                yield f"{work[0]} starts on machine {quoted(machine)} before {clash[0]} has ended"
            under_way.append(work)


def _may_overlap(scene: Scene, first: _Work, second: _Work) -> bool:
    """Facts may overlap one another, and a late report may overlap what was assumed in the past."""
    facts = [order.is_fact(step.id) for _, order, step in (first, second)]
    is_past = min(first[0].end, second[0].end) <= scene.plan.time
    is_settled = second[0].state == "done" or second[0].start < second[1].replaced_at
    return all(facts) or (is_past and (facts[1] or (facts[0] and is_settled)))


def setups_have_room(scene: Scene) -> Faults:
    if not any(machine.has_setups for machine in scene.ledger.machines.values()):
        return
    for name, lane in _lanes(scene).items():
        machine = scene.ledger.machines[name]
        for last, (row, _, step) in zip([None, *lane], lane, strict=False):
            if not row.begun:  # else it is a fact, or was judged when it was dispatched
                yield from _judge_setup(machine, last, row, step)


def _judge_setup(machine: Machine, last: _Work | None, row: Row, step: Operation) -> Faults:
    past = machine.past_work
    if past and past.start < row.start and (last is None or past.end > last[0].start):
        if not past.completed or (last and past.start < last[0].end):
            return  # it was cut off, or facts overlap, and nothing says how the machine was left
        free, families = past.end, [past.family]
    elif last:
        free, families = last[0].end, [version.family for version in versions(*last)]
    else:
        return
    need = min(machine.setup(family, step.family) for family in families)
    if need and free <= row.start and (room := machine.open_seconds(free, row.start)) < need:
        yield f"{row} needs a setup of {need} s on machine {quoted(row.machine)}, but has room for {room} s"


RULES: tuple[Rule, ...] = (
    work_gets_its_machine_and_duration,
    reported_starts_get_their_duration,
    work_waits_for_its_release,
    work_waits_for_its_feeders,
    broken_edges_are_listed_exactly,
    machines_do_one_thing_at_a_time,
    setups_have_room,
)
