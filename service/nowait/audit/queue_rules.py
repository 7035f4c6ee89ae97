"""Rules on the machines' queues. Which work ranks first beyond the dispatched is the scheduler's choice."""

from collections import Counter, defaultdict
from itertools import pairwise

from nowait.audit.orders import Order
from nowait.audit.plan import Key, Row, named
from nowait.audit.scene import Faults, Rule, Scene
from nowait.contract.refusal import quoted


def entries_name_work_that_the_machine_can_do(scene: Scene) -> Faults:
    steps = {row.key: step for row, _, step in scene.work} if scene.plan.revision.queues else {}
    for machine, queue in (scene.plan.revision.queues or {}).items():
        for key, count in Counter(queue).items():
            if count > 1:
                yield f"{named(key)} is {count} times in {_queue(machine)}"
            if (row := scene.plan.rows.get(key)) is None:
                yield f"{named(key)} is in {_queue(machine)}, but has no row"
            # The floor may have begun it on any machine, and its rest stays there.
            elif key in steps and machine not in steps[key].machines and not _is_rest_on(scene, row, machine):
                yield f"{row} is in {_queue(machine)}, which cannot do it"


def _is_rest_on(scene: Scene, row: Row, machine: str) -> bool:
    return bool(row.paused or row.pauses or _may_be_interrupted(scene, row)) and row.machine == machine


def _may_be_interrupted(scene: Scene, row: Row) -> bool:
    """It is taken to have ended when other work came, but its rest may still be waiting."""
    order, step = scene.ledger.orders[row.key[0]], row.key[1]
    word = order.reported.get(step)
    return (
        bool(word and word.end is None) and order.is_finished(step) and scene.may_have_left_at(row, row.end)
    )


def dispatched_work_keeps_its_turn(scene: Scene) -> Faults:
    for machine, queue in (scene.plan.revision.queues or {}).items():
        rows = (scene.plan.rows.get(key) for key in dict.fromkeys(queue))
        dispatched = [row for row in rows if row and row.state == "dispatched" and row.machine == machine]
        for first, second in pairwise(dispatched):
            if first.start > second.start:
                yield f"{first} is ahead of {second} in {_queue(machine)}, but is dispatched to start later"


def work_is_in_the_right_queues(scene: Scene) -> Faults:
    if (queues := scene.plan.revision.queues) is None:
        return
    queued_on: dict[Key, list[str]] = defaultdict(list)
    for machine, queue in queues.items():
        for key in dict.fromkeys(queue):
            queued_on[key].append(machine)
    for row, order, _ in scene.work:
        machines = queued_on.get(row.key, [])
        if _may_be_interrupted(scene, row):
            continue
        if _is_reported_begun(row, order):
            for machine in machines:
                yield f"{row} is in {_queue(machine)}, but was reported running or finished"
            continue
        if row.machine not in machines and (row.state == "dispatched" or row.paused):
            may_lack_stock = any(map(scene.ledger.stock.is_tracked, order.steps[row.key[1]].uses))
            if not (scene.plan.is_blocked(order.name) or may_lack_stock or row.load):  # a load waits to fill
                state = "paused" if row.paused else row.state
                yield f"{row} is {state}, but is not in {_queue(row.machine)}"
        elif not machines and _is_only_assumed_begun(scene, row, order):
            yield f"{row} is only taken to be {row.state}, but is in no queue"
        if row.pinned or row.key[1] in order.tied:
            bond = "pinned" if row.pinned else "in a no-wait group"
            for machine in (each for each in machines if each != row.machine):
                yield f"{row} is {bond} on machine {quoted(row.machine)}, but is in {_queue(machine)}"


def _is_reported_begun(row: Row, order: Order) -> bool:
    """The rest of paused work counts as begun only if a report has come since its last pause."""
    word = order.reported.get(row.key[1])
    if word is None or row.paused:
        return False
    return word.end is not None or not row.pauses or word.going_since >= row.pauses[-1][1]


def _is_only_assumed_begun(scene: Scene, row: Row, order: Order) -> bool:
    """A report downstream may imply its finish, and an unconfirmed order's work holds no machine."""
    step, listed = row.key[1], scene.plan.orders.get(order.name)
    if (
        not row.begun
        or step in order.reported
        or step in order.overtaken
        or (listed and listed.get("unconfirmed"))
    ):
        return False
    return not any(order.records.get(name) for name in order.downstream(step))


def _queue(machine: str) -> str:
    return f"the queue of machine {quoted(machine)}"


RULES: tuple[Rule, ...] = (
    entries_name_work_that_the_machine_can_do,
    dispatched_work_keeps_its_turn,
    work_is_in_the_right_queues,
)
