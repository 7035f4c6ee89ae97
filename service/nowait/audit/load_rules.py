"""Rules on ovens: what may share a load, and how long that takes."""

from functools import reduce

from nowait.audit.plan import Row
from nowait.audit.runs import common
from nowait.audit.scene import Faults, Rule, Scene
from nowait.contract.fields import from_millionths, in_millionths
from nowait.contract.refusal import quoted


def only_work_in_an_oven_has_a_load(scene: Scene) -> Faults:
    for row, _, _ in scene.work:
        is_oven = bool(scene.ledger.machines[row.machine].batch)
        if not row.begun and row.start < row.end and bool(row.load) != is_oven:
            yield f"{row} {'has no load, but is' if is_oven else 'has a load, but is not'} in an oven"


def planned_loads_are_possible(scene: Scene) -> Faults:
    """What the floor has put into an oven is a fact."""
    for members in scene.loads.values():
        if not any(row.begun for row in members):
            yield from _judge_load(scene, members)


def _judge_load(scene: Scene, members: list[Row]) -> Faults:
    first, orders = members[0], [scene.ledger.orders[row.key[0]] for row in members]
    steps = [order.steps[row.key[1]] for row, order in zip(members, orders, strict=True)]
    for row, step in zip(members, steps, strict=True):
        if (row.machine, row.start, row.end) != (first.machine, first.start, first.end):
            yield f"{row} shares a load with {first}, but not its oven, its start and its end"
        if step.family != steps[0].family:
            yield f"{row} shares a load with {first}, which has another family"
    size = sum(
        in_millionths(step.size) * order.pieces[step.id] for order, step in zip(orders, steps, strict=True)
    )
    if size > (room := scene.ledger.machines[first.machine].batch) > 0:
        yield (
            f"{first} is in a load of size {from_millionths(size)}, but {quoted(first.machine)} takes "
            f"{from_millionths(room)}"
        )
    longest = max(step.machines.get(first.machine, 0) for step in steps)
    spans = reduce(common, (scene.staffing(row).run.spans for row in members))
    if (worked := sum(end - start for start, end in spans)) != longest:
        yield f"{first} is in a load with {worked} s of open time, whose longest member needs {longest} s"


RULES: tuple[Rule, ...] = (only_work_in_an_oven_has_a_load, planned_loads_are_possible)
