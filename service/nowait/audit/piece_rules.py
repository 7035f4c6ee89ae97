"""Rules on quantities: what each step is shown to make, and the time for what a finish left unmade."""

from nowait.audit.scene import Faults, Rule, Scene
from nowait.contract.refusal import quoted


def counts_are_shown_as_reported(scene: Scene) -> Faults:
    for name, listed in scene.plan.orders.items():
        if (order := scene.ledger.orders.get(name)) and listed.get("quantity", 1) != order.quantity:
            yield f"order {quoted(name)} has quantity {listed.get('quantity', 1)}, not {order.quantity}"
    for row, order, step in scene.work:
        if (shown := row.fields.get("pieces", 1)) != order.pieces[step.id]:
            yield f"{row} is to make {shown} pieces, which should be {order.pieces[step.id]}"
        if (shown := row.fields.get("scrap", 0)) != order.scrap.get(step.id, 0):
            yield f"{row} has {shown} pieces of scrap, but {order.scrap.get(step.id, 0)} were reported"


def missing_pieces_get_their_time(scene: Scene) -> Faults:
    for row, order, step in scene.work:
        if step.id not in order.missing or scene.plan.is_blocked(order.name):
            continue
        takes_time = step.machines.get(row.machine, 0) > 0
        if (
            row.state == "done"
            and takes_time
            and not row.pauses
            and row.end <= order.reported[step.id].last_at
        ):
            yield f"{row} is done, but has {order.missing[step.id]} more pieces to make"
        if not row.paused:
            continue
        (start, end), missing = row.stretches[-1], order.missing[step.id]
        if end - start < int(step.each_on(row.machine) * missing) and not scene.terms.learn:
            yield f"{row} has {end - start} s left, which is too little for {missing} more pieces"


def running_work_grows_with_its_pieces(scene: Scene) -> Faults:
    """Where nothing but the quantity has changed, and no report says how fast the work has gone."""
    for row, order, step in scene.work if not scene.terms.learn else ():
        is_resent = (
            any(each.type == "order.placed" for each in order.history[1:]) or scene.news.has_withdrawal
        )
        if row.state != "running" or row.pauses or is_resent or order.is_fact(step.id):
            continue
        if order.name in scene.news.replaced and row.end - row.start < step.machines.get(row.machine, 0):
            yield f"{row} runs for {row.end - row.start} s, too little for {order.pieces[step.id]} pieces"


RULES: tuple[Rule, ...] = (
    counts_are_shown_as_reported,
    missing_pieces_get_their_time,
    running_work_grows_with_its_pieces,
)
