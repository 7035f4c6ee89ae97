"""The bill of materials: what goes into each product, and how much work that multiplies out to."""

from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from functools import cached_property
from graphlib import TopologicalSorter
from typing import NamedTuple

from nowait.contract.refusal import quoted
from nowait.contract.routing import find_cycle, show_cycle
from nowait.sheets.findings import some
from nowait.sheets.plant.names import Names
from nowait.sheets.plant.routings import Routings
from nowait.sheets.tables.table import Entry, Table

_HUGE = 10**15  # sizes stop growing here, which keeps their arithmetic quick


class Component(NamedTuple):
    product: str
    quantity: Fraction | int  # for one of its parent
    operation: str  # of the parent, where it goes in; empty for the first
    entry: Entry


class Bom:
    def __init__(self, tables: Sequence[Table], routings: Routings, stocked: Names) -> None:
        self._routings, self._tables = routings, tables
        self.stocked, self.taken = stocked, set[str]()  # the items with stock, and those that work takes
        self._marked_as_bought: dict[str, list[Component]] = {}
        self.names = Names()
        self._components: dict[str, dict[tuple[str, str], Component]] = {}
        self._sizes: dict[str, int] = {}
        self._bought: dict[str, Entry] = {}
        for table in tables:
            self._gather(table)
        graph = {
            parent: [each.product for each in parts.values()] for parent, parts in self._components.items()
        }
        if cycle := find_cycle(graph):
            entry = next(
                each.entry for each in self._components[cycle[-1]].values() if each.product == cycle[0]
            )
            entry.fault(None, f"the bill of materials has a cycle, {show_cycle(cycle)}")
            entry.table.findings.raise_faults()

    @cached_property
    def _operations(self) -> Names:
        return Names(self._routings.made_by)

    def name_of(self, product: str) -> str:
        return self._routings.names.find(product) or self.names.find(product) or product

    def _gather(self, table: Table) -> None:
        child = "component" if table.has("component") else "product"
        parent_field = "parent" if table.has("parent") else "product" if child == "component" else ""
        parent, above, seen = "", dict[int, str](), set[str]()
        for entry in table.entries:
            name = self.name_of(entry.name(child))
            if table.has(parent_field):
                parent = self.name_of(entry.name(parent_field)) or parent
            elif table.has("level"):
                parent = _parent_by_level(entry, name, above, seen)
            else:
                parent = self._parent_by_operation(entry, name)
            if not name and "quantity per" in entry and table.has(parent_field) and parent:
                entry.fault(child, "has no value")
            if not name or not parent:
                if name and table.has(parent_field) and not table.has("level"):
                    entry.fault(parent_field, "is empty, and no row above names one")
                continue
            if table.has("quantity per") and not entry.require("quantity per"):
                continue
            quantity = entry.values.get("quantity per", 1)
            if quantity < 0 and table.has(parent_field, "level"):
                entry.note("skipped as a by-product, with a quantity below 0")
            elif quantity:
                amount = Fraction(abs(quantity), entry.get("base quantity") or 1) * allowance_of(entry)
                component = Component(name, amount, entry.name("operation"), entry)
                if entry.get("make or buy"):
                    self._marked_as_bought.setdefault(parent, []).append(component)
                else:
                    self._add(parent, component)

    def _parent_by_operation(self, entry: Entry, name: str) -> str:
        """A row may name only the operation that takes the component, or that gives the product."""
        operation, made_by = entry.name("operation"), self._routings.made_by
        products = made_by.get(operation, [])
        if len(products) != 1:
            cause = (
                f"is in the routings of {some(products)}"
                if products
                else f"is in no routing{self._operations.hint(operation)}"
            )
            entry.fault("operation", f"{quoted(operation)} {cause}")
        return products[0] if len(products) == 1 and products[0] != name else ""

    def _add(self, parent: str, component: Component) -> None:
        self.names.add(parent)
        self.names.add(component.product)
        parts, key = self._components.setdefault(parent, {}), (component.product, component.operation)
        if earlier := parts.get(key):
            component.entry.note("a component that its parent has twice is added up")
            component = earlier._replace(quantity=earlier.quantity + component.quantity)
        parts[key] = component

    def made_parts(self, product: str) -> list[Component]:
        """Those of its components that take work, once `size` has been asked for it."""
        return [each for each in self._components.get(product, {}).values() if self._sizes[each.product]]

    def stocked_parts(self, product: str) -> Iterator[tuple[str, Component]]:
        """Its bought components whose stock is given, each with its name there."""
        bought = (
            each for each in self._components.get(product, {}).values() if not self._sizes[each.product]
        )
        for part in (*bought, *self._marked_as_bought.get(product, ())) if self.stocked else ():
            if item := self.stocked.find(part.product):
                yield item, part
            elif meant := self.stocked.slip_for(part.product):
                part.entry.note(f"no stock of {quoted(part.product)} is given; did you mean {quoted(meant)}?")

    def size_of_parts(self, product: str) -> int:
        """The operations under a product, and one for each assembly that has none, without building them."""
        if product not in self._sizes and product in self._components:
            self._measure(product)
        return min(
            _HUGE, sum(self._sizes[each.product] for each in self._components.get(product, {}).values())
        )

    def _measure(self, product: str) -> None:
        graph: dict[str, list[str]] = {}
        ahead = [product]
        while ahead:
            if (name := ahead.pop()) not in graph:
                parts = self._components.get(name, {}).values()
                graph[name] = [each.product for each in parts if each.product not in self._sizes]
                self._bought |= {each.product: each.entry for each in parts}
                ahead += graph[name]
        for name in TopologicalSorter(graph).static_order():
            below = sum(self._sizes[each.product] for each in self._components.get(name, {}).values())
            key = self._routings.key_of(name) if name != product else None
            own = len(self._routings.steps(key)) if key else int(below > 0)
            if name != product:
                self._sizes[name] = min(_HUGE, below + own)

    def check_names(self, ordered: Iterable[str]) -> None:
        """A misspelt part would pass as bought, and a misspelt parent would lose its parts."""
        used = {*ordered, *self._sizes}
        bought = {name: entry for name, entry in self._bought.items() if not self._sizes.get(name, 1)}
        children = {each.product for parts in self._components.values() for each in parts.values()}
        idle = Names(
            name
            for name in self._routings.names
            if name not in used and name not in children and name not in self._components
        )
        for name, entry in bought.items():
            if idle and (meant := idle.slip_for(name)):
                cause = (
                    f"{quoted(name)} has no routing; did you mean {quoted(meant)}? If it is "
                    "bought, say so in a column `Make or buy`"
                )
                entry.fault("component" if entry.table.has("component") else "product", cause)
        childless = Names(name for name in used if name not in self._components and name not in bought)
        for name, parts in self._components.items():
            if name not in used and not self._routings.names.find(name) and name not in children:
                entry = next(iter(parts.values())).entry
                if meant := childless.slip_for(name):
                    entry.fault(
                        "parent", f"{quoted(name)} has no routing and no order; did you mean {quoted(meant)}?"
                    )
                else:
                    entry.note("not used, as its parent has no routing and no order")
        if at_hand := [name for name in bought if not self.stocked.find(name)]:
            self._tables[0].findings.explain(f"bought and at hand, as they have no routing: {some(at_hand)}")


def _parent_by_level(entry: Entry, name: str, above: dict[int, str], seen: set[str]) -> str:
    """In an indented list, a subassembly shows its parts wherever it is used, and they count once."""
    if not entry.require("level"):
        return ""
    level = entry.values["level"]
    for deeper in [each for each in above if each >= level]:
        seen.add(above.pop(deeper))
    parent = above[max(above)] if above else ""
    above[level] = name
    return "" if parent in seen else parent


def allowance_of(entry: Entry | None) -> Fraction | int:
    """What must go in for one good piece to come out."""
    if entry is None or not (share := entry.get("scrap share")):
        return 1
    if share >= 1:
        entry.fault("scrap share", f"{quoted(entry.text('scrap share'))} is not below 100%")
        return 1
    entry.table.findings.explain("work and material allow for the share of scrap")
    return 1 / (1 - Fraction(share))
