"""When an order could be complete, worked out on a copy of the workshop."""

from collections import Counter
from collections.abc import Callable

from nowait.advice.copies import Original
from nowait.advice.estimates import repair_notes
from nowait.advice.shown import QUOTED, ShownPlan, shown_plan
from nowait.contract.advice import NO_DUE_DATE, UNNAMED_ORDER, Payer, Promise, Quote, QuotedOperation
from nowait.contract.events import OrderPlaced
from nowait.contract.fields import from_millionths
from nowait.contract.limits import YEAR
from nowait.contract.refusal import Refusal, quoted, suggestion
from nowait.contract.schedules import plain_number
from nowait.contract.times import format_time
from nowait.planning.engine import NoRoom, NoStock
from nowait.planning.insertion import Insertion
from nowait.planning.objective import completions
from nowait.planning.problem import Plan
from nowait.planning.simulation.policies import PLAN
from nowait.workshop.admission import review_room
from nowait.workshop.drafting import FIRST_MARGIN, Draft, draft_problem
from nowait.workshop.floor import Change, Floor, nearest_of_few
from nowait.workshop.learning import correct_durations, scatter
from nowait.workshop.odds import odds_of, scenario_of
from nowait.workshop.order_events import place_order
from nowait.workshop.orders import OpenOperation
from nowait.workshop.progress import is_overdue
from nowait.workshop.shortages import block_for_stock
from nowait.workshop.slots import Odds
from nowait.workshop.snapshot import restore
from nowait.workshop.staffing import on_duty
from nowait.workshop.stock import take_stock
from nowait.workshop.waiting import in_sequence

_LAST_MARGIN = 15 * YEAR
_MOST_NOTES = 10


def quote(original: Original, asked: OrderPlaced, keep: Callable[[ShownPlan], str] | None = None) -> Quote:
    """Always as one more order, whatever its name. Raises `Refusal` if it breaks a limit or setting.

    `keep` gives each date's plan a token.
    """
    floor, order = _floor_at(original), asked
    order = order.with_operations(floor.product(order.product)) if order.product else order
    notes, to_buy = _notes(floor, order), _to_buy(floor)
    gentle = rushed = None
    if not (blocked := _place(floor, order)):
        try:
            draft, insertion = _insert(floor)
        except NoStock:
            blocked = "it would wait for parts that it has to make first"
        except NoRoom:
            blocked = "the calendars have no room for it in the years ahead"
        else:
            gentle = _promise(floor, draft, insertion, insertion.gentle)
            rushed = _promise(floor, draft, insertion, insertion.rushed)
            both = insertion.gentle, insertion.rushed
            plans = ((dict(draft.slots(plan)), dict(draft.crews(plan))) for plan in both)
            notes += repair_notes(floor, floor.orders[QUOTED], plans)
            notes += [
                f"the dates rest on buying {from_millionths(more):,} more of item {quoted(name)} now"
                for name, more in (_to_buy(floor) - to_buy).most_common(_MOST_NOTES)
            ]
            if keep:
                tokens = [keep(_shown(original, floor, draft, plan, asked)) for plan in both]
                gentle, rushed = (
                    each.model_copy(update={"plan": token})
                    for each, token in zip((gentle, rushed), tokens, strict=True)
                )
    return Quote(
        workshop=original.name,
        revision=original.snapshot.revision,
        time=format_time(floor.now),
        order=order.order,
        due=None if order.due == NO_DUE_DATE else format_time(order.due),
        blocked=blocked,
        gentle=gentle,
        rushed=rushed,
        notes=notes,
    )


def _shown(original: Original, floor: Floor, draft: Draft, plan: Plan, order: OrderPlaced) -> ShownPlan:
    draft.adopt(floor, plan)
    return shown_plan(original, floor, [order.model_copy(update={"workshop": original.name})], None)


def _floor_at(original: Original) -> Floor:
    """The floor as an order that came now would find it."""
    workshop, now = restore(original.snapshot, original.settings), original.now
    workshop.handle([], now)
    if is_overdue(workshop.floor):
        workshop.unplanned |= Change.FACT
        workshop.handle([], now)
    return workshop.floor


def _to_buy(floor: Floor) -> Counter[str]:
    return Counter({name: each.to_buy for name, each in take_stock(floor).items()})


def _notes(floor: Floor, order: OrderPlaced) -> list[str]:
    named = dict.fromkeys(name for spec in order.operations for name in spec.machines)
    unknown = [name for name in named if name not in floor.machines]
    notes = [
        f"machine {quoted(name)} is new to this workshop, and taken to be free and always open"
        + suggestion(name, floor.machines)
        for name in unknown[:_MOST_NOTES]
    ]
    if len(unknown) > _MOST_NOTES:
        notes.append(f"so are {len(unknown) - _MOST_NOTES:,} more machines")
    if order.order in floor.orders and order.order != UNNAMED_ORDER:
        notes.append(f"order {quoted(order.order)} is already open; this quote is for one more, beside it")
    awaited = dict.fromkeys(name for spec in order.operations for name in spec.after)
    notes += [
        f"order {quoted(name)} must be placed before this one has dates" + nearest_of_few(name, floor.orders)
        for name in awaited
        if name not in floor.orders and name not in floor.closed_orders
    ][:_MOST_NOTES]
    if order.order not in floor.orders:
        notes += [
            f"order {quoted(each.name)} waits for this one; it stays blocked in both answers"
            for each in floor.waiting.values()
            if order.order in each.waits_for
        ][:_MOST_NOTES]
    if order.rush:
        notes.append("dispatched work stays in both answers; placed with rush, the order may be ready sooner")
    return notes


def _place(floor: Floor, order: OrderPlaced) -> str | None:
    """Returns why the order cannot be made, if it cannot. It gets stock last, and makes none for others."""
    used = {item for step in order.operations for item in step.uses}
    steps = tuple(
        step.model_copy(update={"makes": {item: step.makes[item] for item in step.makes if item in used}})
        for step in order.operations
    )
    try:
        place_order(floor, order.model_copy(update={"order": QUOTED, "rush": False, "operations": steps}))
    except Refusal as refusal:
        if refusal.cause != "impossible":
            raise
        return refusal.reason.removeprefix("operations: ")
    if floor.settings.learn:
        correct_durations(floor)
    review_room(floor)
    placed = floor.orders[QUOTED]
    placed.due = NO_DUE_DATE + 1
    block_for_stock(floor)
    placed.due = order.due
    return placed.blocked


def _insert(floor: Floor) -> tuple[Draft, Insertion]:
    margin = FIRST_MARGIN
    while True:
        draft = draft_problem(floor, floor.now, margin).pegged()
        draft.problem.orders["aim"][-1] = 0  # a quote is for the soonest date
        try:
            return draft, Insertion(draft.problem, draft.hint(), len(draft.problem.orders) - 1)
        except NoRoom:
            if margin >= _LAST_MARGIN:
                raise
            margin *= 4


def _promise(floor: Floor, draft: Draft, insertion: Insertion, plan: Plan) -> Promise:
    *others, order = (each for each in in_sequence(floor) if not each.blocked)
    *ends, end = completions(draft.problem, plan).tolist()
    payers = [
        Payer(
            order=other.name,
            completion=format_time(later),
            later_by=later - promised,
            added_tardiness=max(0, later - max(promised, other.due)),
        )
        for other, promised, later in zip(others, insertion.promised[:-1].tolist(), ends, strict=True)
        if later > promised
    ]
    own = sorted(
        (each for each in draft.slots(plan) if each[0].order is order), key=lambda each: each[1].start
    )
    odds, crews = _odds(floor, draft, plan), dict(draft.crews(plan))
    return Promise(
        completion=format_time(end),
        tardiness=None if order.due == NO_DUE_DATE else max(0, end - order.due),
        payers=sorted(payers, key=lambda payer: (-payer.added_tardiness, -payer.later_by)),
        added_tardiness=sum(payer.added_tardiness for payer in payers),
        added_weighted_tardiness=plain_number(
            sum(payer.added_tardiness * floor.orders[payer.order].weight for payer in payers)
        ),
        operations=[
            QuotedOperation(
                operation=operation.spec.id,
                machine=machine,
                start=format_time(start),
                end=format_time(ends_at),
                resources=_units(
                    operation,
                    tuple(
                        on_duty(floor, *each, start)
                        for each in zip(crews.get(operation, ()), operation.needs, strict=False)
                    ),
                ),
            )
            for operation, (machine, start, ends_at) in own
        ],
        on_time=odds.on_time if odds and order.due != NO_DUE_DATE else None,
        completion_p90=format_time(odds.p90) if odds else None,
    )


def _units(operation: OpenOperation, crew: tuple[str, ...]) -> dict[str, int]:
    units: Counter[str] = Counter()
    for name, need in zip(crew, operation.needs, strict=True):
        units[name] += need.count
    return dict(units)


def _odds(floor: Floor, draft: Draft, plan: Plan) -> Odds | None:
    """Of the quoted order, were this plan the floor's. The floor is left as it was."""
    standing = [(operation.slot, operation.claims) for operation in draft.operations]
    for operation, slot in draft.slots(plan):
        operation.slot = slot
    for operation, crew in draft.crews(plan):
        operation.claim(crew)
    odds = odds_of(floor, scenario_of(floor) if scatter(floor) else None, PLAN).get(floor.orders[QUOTED])
    for operation, old in zip(draft.operations, standing, strict=True):
        operation.slot, operation.claims = old
    return odds
