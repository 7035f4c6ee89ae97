"""An order's operations: each step of each lot, with the quantity that it has there."""

from dataclasses import dataclass, field
from fractions import Fraction
from graphlib import TopologicalSorter

from nowait.contract.refusal import quoted
from nowait.sheets.plant.bom import Bom, Component, allowance_of
from nowait.sheets.plant.given import Given
from nowait.sheets.plant.lots import Lot
from nowait.sheets.plant.names import Names, loosely
from nowait.sheets.plant.routings import Routings
from nowait.sheets.plant.steps import Step

Quantity = Fraction | int | None


@dataclass(eq=False, slots=True)
class Task:
    step: Step
    lot: Lot
    product: str
    quantity: Quantity
    is_component: bool = False
    id: str = ""
    label: str = ""  # of its part, where the order has several
    feeds: "list[Task]" = field(default_factory=list)
    after: list[str] = field(default_factory=list)
    release: int | None = None
    state: str = "open"
    share_left: Fraction | int = 1
    is_cut_off: bool = False  # what it fed is done or cancelled
    is_remake: bool = False  # it was done, and must make more
    allowance: Fraction | int = 1  # the pieces that it works on for each of its `quantity`
    uses: dict[str, Fraction | int] = field(default_factory=dict)  # in all

    @property
    def given(self) -> Given:
        return self.step.given

    @property
    def pieces(self) -> Quantity:
        return None if self.quantity is None else self.quantity * self.allowance


def tasks_of(lot: Lot, steps: list[Step], routings: Routings, bom: Bom) -> list[Task]:
    """Components first, each feeding the operation that takes it."""
    product, quantity = bom.name_of(lot.product), lot.given.value("quantity")
    if quantity is None:  # a bad cell has been reported, and gets a stand-in
        quantity = 1 if "quantity" in lot.given else lot.given.value("quantity left")
    own = _instances(steps, lot, product, quantity)
    groups = [own]
    _add_uses(bom, product, 1 if quantity is None else quantity, own, [])
    ahead = [
        (part, 1 if quantity is None else quantity, own, list[Task]())
        for part in reversed(bom.made_parts(product))
    ]
    while ahead:
        part, amount, parent, beyond = ahead.pop()
        amount, takers = amount * part.quantity, _takers(part, parent) or beyond
        amount *= max((each.allowance for each in takers if each in parent), default=1)
        key = routings.key_of(part.product)
        tasks = (
            _instances(routings.steps(key, lot.order, part.product, product), lot, part.product, amount)
            if key
            else []
        )
        for task in tasks:
            task.is_component, task.feeds = True, task.feeds or list(takers)
        groups.append(tasks)
        _add_uses(bom, part.product, amount, tasks, takers)
        ahead += [(each, amount, tasks, takers) for each in reversed(bom.made_parts(part.product))]
    return [task for group in reversed(groups) for task in group]


def _add_uses(bom: Bom, product: str, amount: Fraction | int, own: list[Task], beyond: list[Task]) -> None:
    """A product with no routing has its bought parts taken `beyond` it."""
    for item, part in bom.stocked_parts(product):
        for task in (_takers(part, own) or beyond)[:1]:
            whole = amount * part.quantity * (task.allowance if own else 1)
            task.uses[item] = task.uses.get(item, 0) + whole
            bom.taken.add(item)


def _instances(steps: list[Step], lot: Lot, product: str, quantity: Quantity) -> list[Task]:
    tasks = {
        step: Task(step, lot, product, quantity if (own := step.given.value("quantity")) is None else own)
        for step in steps
    }
    for step, task in tasks.items():
        task.feeds = [tasks[each] for each in step.feeds]
    _allow_for_scrap(list(tasks.values()))
    return list(tasks.values())


def _takers(part: Component, parent: list[Task]) -> list[Task]:
    if part.operation.strip("0") and parent:
        name = loosely(part.operation)
        named = [
            task
            for task in parent
            if name in (loosely(task.step.name), loosely(task.step.entry.text("sequence")))
        ]
        if not named:
            hint = Names(task.step.name for task in parent).hint(part.operation)
            part.entry.fault(
                "operation", f"{quoted(parent[0].product)} has no operation {quoted(part.operation)}{hint}"
            )
        return named[:1]
    return firsts(parent)


def firsts(tasks: list[Task]) -> list[Task]:
    """Those that none of the others feeds."""
    fed = {each for task in tasks for each in task.feeds}
    return [task for task in tasks if task not in fed]


def last_first(tasks: list[Task]) -> list[Task]:
    among = set(tasks)
    return list(TopologicalSorter({each: among.intersection(each.feeds) for each in tasks}).static_order())


def _allow_for_scrap(tasks: list[Task]) -> None:
    """Of one routing. A step also makes what the steps after it are expected to lose."""
    for task in last_first(tasks) if any("scrap share" in each.given for each in tasks) else ():
        after = max((each.allowance for each in task.feeds), default=1)
        task.allowance = after * allowance_of(task.given.get("scrap share"))
