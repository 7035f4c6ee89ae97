"""Whether the scheduler had to accept an event. Rejections are not at hand, so this is worked out."""

from collections import defaultdict
from dataclasses import dataclass

from nowait.audit.ledger import Ledger, OfOpenOrder
from nowait.audit.refusals import plain_cause
from nowait.audit.scene import Terms
from nowait.contract import events, limits
from nowait.contract.fields import in_millionths


@dataclass(frozen=True, slots=True)
class Verdict:
    refused: bool = False
    doubt: str = ""  # why it may have been refused
    may_wait: bool = False  # it may change nothing, and then needs no revision of its own

    @property
    def accepted(self) -> bool:
        return not self.refused and not self.doubt


_REFUSED = Verdict(refused=True)
_LONGEST_DELAY = 3600  # from an event's stamp to its arrival


def judge(event: events.Event, ledger: Ledger, terms: Terms) -> Verdict:
    if plain_cause(event, ledger):
        return _REFUSED
    if isinstance(
        event, events.CalendarDefined | events.ResourceDefined | events.ResourceDown | events.ResourceUp
    ):
        return _judge_resource_event(event, ledger)
    if isinstance(event, events.ExportEvent):
        # It is stamped when the export is read, so a revision of the search may come before it arrives.
        return Verdict(doubt="it changes no plan, and waits for the next revision")
    if isinstance(event, events.OrderPlaced) and event.replaces and event.order not in ledger.orders:
        return Verdict(doubt="the order that it replaces may not be open")
    if isinstance(event, events.OrderPlaced):
        return _judge_order(ledger.with_operations(event), ledger, terms)
    if isinstance(event, events.ProductDefined | events.ItemDefined | events.StockEvent):
        is_too_far = isinstance(event, events.StockExpected) and _too_far(event, event.due)
        return _REFUSED if is_too_far else Verdict(may_wait=True)
    if isinstance(event, events.MachineDefined | events.MachineDown | events.MachineUp):
        return _judge_machine_event(event, ledger, terms)
    if isinstance(event, events.OvertimeEvent):
        return _judge_overtime(event, ledger)
    if isinstance(event, events.EventWithdrawn):
        return Verdict(doubt="the event that it names may not be one that can be withdrawn")
    return _judge_change(event, ledger, terms)


def _judge_overtime(event: events.OvertimeEvent, ledger: Ledger) -> Verdict:
    if isinstance(event, events.OvertimeCancelled):
        return Verdict(doubt="no such overtime may be planned")
    if _too_far(event, event.until) or not ledger.resources.keys() >= set(event.resources):
        return _REFUSED
    if not all(name in ledger.machines and ledger.machines[name].definition for name in event.machines):
        return Verdict(doubt="one of its machines may be unknown")
    is_full = len(ledger.overtime) >= limits.OVERTIME_EVENTS
    return Verdict(doubt="it may pass a limit") if is_full else Verdict(may_wait=True)


def _judge_change(event: OfOpenOrder, ledger: Ledger, terms: Terms) -> Verdict:
    if (order := ledger.orders.get(event.order)) is None:
        return _REFUSED
    if isinstance(event, events.OrderCancelled):
        return Verdict()
    if isinstance(event, events.OrderChanged):
        if event.quantity and (doubt := _doubt_of_size(order.placed, event.quantity, ledger)):
            return Verdict(doubt=doubt)
        return (
            _REFUSED if _too_far(event, event.release) else Verdict(may_wait=event.due in (None, order.due))
        )
    if event.operation not in order.steps:
        return _REFUSED
    if isinstance(event, events.OperationPinned):
        return Verdict(doubt="the pin may be one that cannot hold")
    if (getattr(event, "good", 0) or 0) + (getattr(event, "scrap", 0) or 0) > order.pieces[event.operation]:
        return Verdict(doubt="it may count more pieces than there can be")
    if not all(name in ledger.resources for name in getattr(event, "resources", ())):
        return _REFUSED
    if (machine := getattr(event, "machine", None)) and _is_undefined(machine, ledger, terms):
        return Verdict(doubt="its machine is not defined")
    return Verdict(may_wait=True)


def with_hindsight(verdict: Verdict, event: events.Event, ledger: Ledger) -> Verdict:
    """A live event arrives after its stamp, and its order may have left the schedule meanwhile."""
    if verdict.accepted and isinstance(event, OfOpenOrder):
        departures = ledger.departures.get(event.order, ())
        if any(0 <= moment - event.time <= _LONGEST_DELAY for moment in departures):
            return Verdict(doubt="its order may have left the schedule before it arrived")
    return verdict


def _too_far(event: events.Event, *moments: int | None) -> bool:
    return any(moment is not None and moment > event.time + limits.LOOK_AHEAD for moment in moments)


def _is_undefined(machine: str, ledger: Ledger, terms: Terms) -> bool:
    return terms.strict_machines and ledger.machines[machine].definition is None


def _judge_machine_event(
    event: events.MachineDefined | events.MachineDown | events.MachineUp, ledger: Ledger, terms: Terms
) -> Verdict:
    machine = ledger.machines[event.machine]
    if isinstance(event, events.MachineDown) and _too_far(event, event.from_, event.until):
        return _REFUSED
    if (
        len(machine.outages) >= limits.OUTAGES_PER_MACHINE
        or len(ledger.machines) > limits.MACHINES_PER_WORKSHOP
    ):
        return Verdict(doubt="it may pass a limit")
    if not isinstance(event, events.MachineDefined) and _is_undefined(event.machine, ledger, terms):
        return Verdict(doubt="its machine is not defined")
    return Verdict(may_wait=True)


def _judge_resource_event(
    event: events.CalendarDefined | events.ResourceDefined | events.ResourceDown | events.ResourceUp,
    ledger: Ledger,
) -> Verdict:
    if isinstance(event, events.CalendarDefined):
        is_full = len(ledger.calendars) >= limits.CALENDARS_PER_WORKSHOP
    elif isinstance(event, events.ResourceDefined):
        is_full = len(ledger.resources) >= limits.RESOURCES_PER_WORKSHOP
    elif (resource := ledger.resources.get(event.resource)) is None:
        return Verdict(doubt="its resource is not defined")
    elif isinstance(event, events.ResourceDown) and _too_far(event, event.from_, event.until):
        return _REFUSED
    elif (event.count or 0) > resource.most_units:
        return Verdict(doubt="its resource has fewer units")
    else:
        is_full = len(resource.outages) >= limits.OUTAGES_PER_MACHINE
    return Verdict(doubt="it may pass a limit") if is_full else Verdict(may_wait=True)


def _judge_order(event: events.OrderPlaced, ledger: Ledger, terms: Terms) -> Verdict:
    machines = {machine for step in event.operations for machine in step.machines}
    releases = [event.release, *(step.release for step in event.operations)]
    if _too_far(event, *releases) or any(_is_undefined(name, ledger, terms) for name in machines):
        return _REFUSED
    steps = [*event.operations, *(step for order in ledger.orders.values() for step in order.steps.values())]
    if (
        len(steps) > limits.OPEN_OPERATIONS
        or sum(max(step.machines.values()) for step in steps) > limits.OPEN_WORK
        or len(machines | ledger.machines.keys()) > limits.MACHINES_PER_WORKSHOP
    ):
        return Verdict(doubt="it may pass a limit")
    if doubt := _doubt_of_size(event, event.quantity, ledger):
        return Verdict(doubt=doubt)
    if _needs_a_search(event, ledger):
        return Verdict(doubt="its needs or waits may be impossible to meet")
    return _judge_groups(event) or Verdict(may_wait=event.order in ledger.orders)


def _doubt_of_size(placed: events.OrderPlaced, quantity: int, ledger: Ledger) -> str:
    pieces, old = min(quantity, placed.lot or quantity), ledger.orders.get(placed.order)
    lots = -(-quantity // pieces)
    if lots > limits.LOTS_PER_ORDER or lots * len(placed.operations) > limits.OPERATIONS_PER_ORDER:
        return "its lots pass a limit"
    if old and old.placed.lot != placed.lot:
        return "its `lot` may no longer change"
    for step in placed.operations:
        if max(step.seconds_for(name, pieces) for name in step.machines) > limits.DURATION:
            return "its quantity passes a limit"
        if quantity * max([0, *step.uses.values(), *step.makes.values()]) > limits.AMOUNT:
            return "its quantity passes a limit"
        if all(0 < ledger.machines[name].batch < in_millionths(step.size) * pieces for name in step.machines):
            return "it fits no oven"
    return ""


def _needs_a_search(event: events.OrderPlaced, ledger: Ledger) -> bool:
    steps = event.operations
    needs = [need for step in steps for need in step.needs]
    if any(len(step.needs) > 1 for step in steps):
        return True
    is_tree = all(len(step.feeds) < 2 and step.max_wait is None for step in steps)
    machines = [ledger.machines[name] for step in steps for name in step.machines]
    is_shared = any(each.is_shared or each.batch for each in machines)
    return any(step.longest_wait is not None for step in steps) and (bool(needs) or is_shared or not is_tree)


def _judge_groups(event: events.OrderPlaced) -> Verdict | None:
    """Nothing, when every no-wait group is plainly possible: a chain, or with a machine for each member."""
    tied: dict[str, list[events.Operation]] = defaultdict(list)
    for step in event.operations:
        if step.no_wait:
            tied[step.feeds[0]].append(step)
    for siblings in tied.values():
        bound = [step for step in siblings if all(step.machines.values())]
        if len({machine for step in bound for machine in step.machines}) < len(bound):
            return _REFUSED
    for last in (step for step in event.operations if not step.no_wait):
        members = [last]
        for member in members:
            members += tied.get(member.id, ())
        if any(len(tied.get(member.id, ())) > 1 for member in members) and not _each_has_a_machine(members):
            return Verdict(doubt="one of its no-wait groups may be impossible")
    return None


def _each_has_a_machine(members: list[events.Operation]) -> bool:
    taken: set[str] = set()
    for member in sorted(members, key=lambda member: len(member.machines)):
        if (free := next((name for name in member.machines if name not in taken), None)) is None:
            return False
        taken.add(free)
    return True
