"""Rules on work that is shown further on than the reports have it, under `--feedback reported`.

`read_guesses` accepts such a row as a guess if the floor has given cause for one. Without a cause, the other
rules hold it to the reports.
"""

from collections import defaultdict

from nowait.audit.orders import Order
from nowait.audit.plan import Row
from nowait.audit.scene import Faults, Rule, Scene
from nowait.contract.events import Operation
from nowait.contract.refusal import quoted
from nowait.contract.times import format_time

_LONG_OVERDUE = 16 * 3600  # after which the work of any floor may be taken to be done


def read_guesses(scene: Scene) -> None:
    """Before any rule."""
    if scene.terms.feedback != "reported":
        return
    reporting = scene.ledger.reporting
    for row, order, _ in scene.work:
        if scene.news.has_fact and row.begun and not (reporting.hides_starts and reporting.hides_finishes):
            reporting.note_row(row, order, is_interrupted=_is_interrupted(scene, row, order))
    were = {order: (order.guessed, order.guessed_over) for order in scene.ledger.orders.values()}
    for order in were:
        order.guessed, order.guessed_over = set(), set()
    for row, order, step in scene.work:
        if not row.begun or row.paused or order.is_finished(step.id):
            continue
        is_over = row.state == "done" or (not step.feeds and row.end <= scene.plan.time)
        if not order.is_fact(step.id):
            if reporting.hides_starts or (row.state == "done" and reporting.hides_finishes):
                order.guessed.add(step.id)
                order.guessed_over.update([step.id] * is_over)
        elif is_over and (step.id in were[order][1] or _may_end_untold(scene, row)):
            order.guessed_over.add(step.id)


def _is_interrupted(scene: Scene, row: Row, order: Order) -> bool:
    """Whether other work has come to its machine before any word of its finish."""
    word = order.reported.get(row.key[1])
    if word is None or (word.end is not None and row.key[0] not in scene.news.corrected):
        return False
    until = word.end or scene.plan.time + 1
    return any(row.start <= time < until for each in scene.other_arrivals(row) for time in each.times)


def _may_end_untold(scene: Scene, row: Row) -> bool:
    reporting = scene.ledger.reporting
    is_overdue = row.end + _LONG_OVERDUE <= scene.plan.time
    return is_overdue or reporting.hides_finishes or reporting.may_stamp_late(row.machine)


def guesses_are_possible(scene: Scene) -> Faults:
    for row, order, step in scene.work:
        if step.id in order.guessed:
            yield from _judge_start(scene, row, order, step)
        word = order.reported.get(step.id)
        if step.id not in order.guessed | order.guessed_over or (
            word and (word.measure or word.may_have_moved)
        ):
            continue
        if any(getattr(each, "good", None) is not None for each in order.records.get(step.id, ())):
            continue  # its pieces say how far it had come
        needs = min(row.learned or order.durations(step.id, row.machine))
        is_cut_off = word and (
            row.pauses or step.id in order.moved_rests or scene.may_have_left_at(row, row.end)
        )
        if row.end - row.start < needs and not is_cut_off:
            yield f"{row} is taken to run for {row.end - row.start} s, but needs {needs} s"


def _judge_start(scene: Scene, row: Row, order: Order, step: Operation) -> Faults:
    if row.machine not in step.machines:
        yield f"{row} is taken to have begun on machine {quoted(row.machine)}, which cannot do it"
    if row.start < (release := max(order.release, step.release or 0)):
        yield f"{row} is taken to have begun before its release at {format_time(release)}"
    for fed_by in scene.feeder_rows(row):
        feeder = order.steps[fed_by.key[1]]
        is_there = fed_by.state == "done" and fed_by.end + feeder.min_wait <= row.start
        if not (is_there or (feeder.overlaps and fed_by.begun)):
            yield f"{row} is taken to have begun before its parts came from {quoted(feeder.id)}"


def guesses_take_only_free_machines(scene: Scene) -> Faults:
    """Work that is taken to be over holds no machine."""
    holding: dict[str, list[tuple[Row, bool]]] = defaultdict(list)
    for row, order, step in scene.work if any(each.guessed for each in scene.ledger.orders.values()) else ():
        if row.begun and not row.paused and step.id not in order.guessed_over:
            holding[row.machine].append((row, step.id in order.guessed))
    for machine, rows in holding.items():
        for row in (
            row for row, is_guess in rows if is_guess and not scene.ledger.machines[machine].is_shared
        ):
            others = (each for each, _ in rows if each is not row and each.start < each.end)
            others = (each for each in others if not (row.load and each.load == row.load))
            if clash := next((each for each in others if each.end > row.start), None):
                yield f"{row} is taken to run on machine {quoted(machine)} before {clash} has ended"


def _was_cut_off(scene: Scene, row: Row, order: Order) -> bool:
    return row.key[1] in order.reported and scene.may_have_left_at(row, row.end)


def no_guess_closes_an_order(scene: Scene) -> Faults:
    for name, listed in scene.plan.orders.items():
        if (order := scene.ledger.orders.get(name)) and order.guessed_over and not listed.get("unconfirmed"):
            rows = [scene.plan.rows.get((name, step)) for step in order.steps]
            if all(row and row.state == "done" for row in rows) and any(
                not (order.steps[step].feeds or _was_cut_off(scene, scene.plan.rows[name, step], order))
                for step in order.guessed_over
            ):
                yield f"order {quoted(name)} is only taken to be finished, but is not unconfirmed"


RULES: tuple[Rule, ...] = (guesses_are_possible, guesses_take_only_free_machines, no_guess_closes_an_order)
