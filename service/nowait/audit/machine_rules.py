"""Rules on machines that do one thing at a time. What the floor itself reported is exempt."""

from collections import defaultdict
from typing import NamedTuple

from nowait.audit.machines import Machine
from nowait.audit.orders import Order
from nowait.audit.plan import Row, seconds
from nowait.audit.scene import Faults, Rule, Scene, versions
from nowait.contract.events import Operation
from nowait.contract.refusal import quoted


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


def _lanes(scene: Scene) -> dict[str, list[_Stretch]]:
    """Each machine's work in order. Work of no length takes no machine time."""
    lanes: dict[str, list[_Stretch]] = defaultdict(list)
    for row, order, step in scene.work:
        if not scene.ledger.machines[row.machine].is_shared:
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
    if first.row.load and first.row.load == second.row.load:
        return True
    is_past = min(first.end, second.end) <= scene.plan.time
    has_left = first.end < first.row.end or first.row.paused  # so the other work may well be running
    is_settled = second.row.state == "done" or second.start < second.order.replaced_at or has_left
    if not second.is_planned and second.start <= scene.ledger.machines[second.row.machine].shrunk_at:
        return True  # it began while the machine was shared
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
            is_mate = bool(latest and work.row.load) and latest[-1].row.load == work.row.load
            if work.is_planned and not is_mate:  # else it is a fact, or was judged when it was dispatched
                yield from _judge_setup(scene, machine, latest, work)
            latest = [*(other for other in latest if other.end > work.start), work]


def _judge_setup(scene: Scene, machine: Machine, latest: list[_Stretch], work: _Stretch) -> Faults:
    past, row, last = machine.past_work, work.row, latest[-1] if latest else None
    if past and past.start < work.start and (last is None or past.end > last.start):
        if not past.completed or (last and past.start < last.end):
            return  # it was cut off, or facts overlap, and nothing says how the machine was left
        free, families = past.end, [past.family]
    elif last and last.row is not row:
        free, families = last.end, [family for each in latest for family in each.families]
    else:
        free, families = 0, [None]
    if (stated := machine.stated) and free <= stated.since and not (last and last.row is row):
        free, families = (stated.since, []) if stated.is_sure else (free, families)
        families = [*families, stated.family]
    need = min(machine.setup(before, after) for before in families for after in work.families)
    if need and free <= work.start and (room := machine.open_seconds(free, work.start)) < need:
        yield f"{row} needs a setup of {need} s on machine {quoted(row.machine)}, but has room for {room} s"
    is_ahead = free >= scene.plan.time or not (scene.before and scene.was(row))
    if need and is_ahead and machine.definition and machine.definition.setup_needs and not row.paused:
        if row.fields.get("setup", 0) < need:
            yield f"{row} needs a setup of {need} s on machine {quoted(row.machine)}, but shows less"
        elif seconds(row.fields["setup_start"]) < free:
            yield f"{row} has its setup begin before machine {quoted(row.machine)} is free"


RULES: tuple[Rule, ...] = (
    machines_do_one_thing_at_a_time,
    setups_have_room,
)
