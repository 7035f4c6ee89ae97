"""Rules on whether the floor can do what a revision says. What the floor itself reported is exempt."""

from collections import defaultdict
from typing import NamedTuple

from nowait.audit.machines import Machine
from nowait.audit.orders import Order
from nowait.audit.plan import Row, named
from nowait.audit.scene import Faults, Rule, Scene, versions
from nowait.contract.events import Operation
from nowait.contract.refusal import quoted
from nowait.contract.times import format_time


class _Stretch(NamedTuple):
    """A time for which an operation has its machine. Only work with pauses has several."""

    start: int
    end: int
    row: Row
    order: Order
    step: Operation

    @property
    def is_planned(self) -> bool:
        return self.start == self.row.next_start

    @property
    def is_fact(self) -> bool:
        return not self.is_planned and self.order.is_fact(self.step.id)

    @property
    def families(self) -> list[str | None]:
        return [version.family for version in versions(self.row, self.order, self.step)]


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


def work_ends_no_sooner_than_its_running_feeder(scene: Scene) -> Faults:
    for row, order, step in scene.work:
        if row.state != "running" or row.paused or not {step.id, step.next} <= order.reported.keys():
            continue
        fed = scene.next_row(row, step)
        if fed and fed.state == "running" and not fed.paused and fed.end < row.end:
            yield f"{fed} ends at {fed.fields['end']}, before its feeder {quoted(step.id)}, which is running"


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


def _lanes(scene: Scene) -> dict[str, list[_Stretch]]:
    """Each machine's work in order. Work of no length takes no machine time."""
    lanes: dict[str, list[_Stretch]] = defaultdict(list)
    for row, order, step in scene.work:
        lanes[row.machine] += (_Stretch(a, b, row, order, step) for a, b in row.stretches if a < b)
    for lane in lanes.values():
        lane.sort(key=lambda stretch: (stretch.start, stretch.end))
    return lanes


def machines_do_one_thing_at_a_time(scene: Scene) -> Faults:
    for machine, lane in _lanes(scene).items():
        under_way: list[_Stretch] = []
        for work in lane:
            under_way = [other for other in under_way if other.end > work.start]
            if clash := next((other for other in under_way if not _may_overlap(scene, other, work)), None):
                yield f"{work.row} starts on machine {quoted(machine)} before {clash.row} has ended"
            under_way.append(work)


def _may_overlap(scene: Scene, first: _Stretch, second: _Stretch) -> bool:
    """Facts may overlap one another, and a late report may overlap what was assumed in the past."""
    is_past = min(first.end, second.end) <= scene.plan.time
    has_left = first.end < first.row.end or first.row.paused  # so the other work may well be running
    is_settled = second.row.state == "done" or second.start < second.order.replaced_at or has_left
    return (first.is_fact and second.is_fact) or (
        is_past and (second.is_fact or (first.is_fact and is_settled))
    )


def setups_have_room(scene: Scene) -> Faults:
    if not any(machine.has_setups for machine in scene.ledger.machines.values()):
        return
    for name, lane in _lanes(scene).items():
        machine = scene.ledger.machines[name]
        latest: list[_Stretch] = []  # several only where facts overlap
        for work in lane:
            if work.is_planned:  # else it is a fact, or was judged when it was dispatched
                yield from _judge_setup(machine, latest, work)
            latest = [*(other for other in latest if other.end > work.start), work]


def _judge_setup(machine: Machine, latest: list[_Stretch], work: _Stretch) -> Faults:
    past, row, last = machine.past_work, work.row, latest[-1] if latest else None
    if past and past.start < work.start and (last is None or past.end > last.start):
        if not past.completed or (last and past.start < last.end):
            return  # it was cut off, or facts overlap, and nothing says how the machine was left
        free, families = past.end, [past.family]
    elif last and last.row is not row:
        free, families = last.end, [family for each in latest for family in each.families]
    else:
        return
    need = min(machine.setup(before, after) for before in families for after in work.families)
    if need and free <= work.start and (room := machine.open_seconds(free, work.start)) < need:
        yield f"{row} needs a setup of {need} s on machine {quoted(row.machine)}, but has room for {room} s"


RULES: tuple[Rule, ...] = (
    work_waits_for_its_release,
    work_waits_for_its_feeders,
    work_ends_no_sooner_than_its_running_feeder,
    broken_edges_are_listed_exactly,
    machines_do_one_thing_at_a_time,
    setups_have_room,
)
