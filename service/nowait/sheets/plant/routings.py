"""The routing of each product, made when an order first asks for it."""

from collections.abc import Sequence
from functools import cached_property

from nowait.contract.refusal import quoted
from nowait.sheets.plant.assignments import Assignments
from nowait.sheets.plant.given import Given
from nowait.sheets.plant.names import Names, loosely
from nowait.sheets.plant.steps import Step, link, steps_of
from nowait.sheets.settings import Repeats
from nowait.sheets.tables.table import Entry, Table

_KEYS = ("product", "routing")


class Routings:
    def __init__(
        self,
        tables: Sequence[Table],
        products: Sequence[Entry],
        assignments: Assignments,
        repeats: Repeats | None,
    ) -> None:
        self.tables = tables
        self.names = Names()
        self.assignments, self._repeats = assignments, repeats
        self._rows: dict[str, list[Entry]] = {}  # by routing, or else by product
        self._of_product: dict[str, dict[str, Entry]] = {}  # the routings of each
        self._asked: set[str] = set()
        self._steps: dict[str, list[Step]] = {}
        for table in tables:
            self._gather(table)
        self._products: dict[str, Entry] = {}
        for entry in products:
            if name := entry.name("product"):
                first = self._products.setdefault(name, entry)
                Given(dict.fromkeys(first.values, first)).take(entry, entry.values, f"product {quoted(name)}")
                if "routing" in entry:
                    self._of_product.setdefault(name, {})[entry.name("routing")] = entry
        self._keys = Names(self._rows)
        self._product_names = Names(self._products)
        for name in (*self._of_product, *self._rows):
            self.names.add(name)

    def _gather(self, table: Table) -> None:
        product = routing = ""
        spelt: dict[str, str] = {}
        pairs = {(each.name("product"), each.name("routing")) for each in table.entries if "product" in each}
        # A routing's number may be one that each product counts from 1, and then it is no name by itself.
        is_counter = len({name for _, name in pairs}) < len(pairs)
        for entry in table.entries:
            named_product, named_routing = (
                spelt.setdefault(loosely(entry.name(key)), entry.name(key)) for key in _KEYS
            )
            if named_product not in ("", product):
                product, routing = named_product, ""
            routing = named_routing or routing
            if not (product or routing):
                entry.fault(next(filter(table.has, _KEYS)), "is empty, and no row above names one")
            elif entry.values.keys() - _KEYS:
                key = f"{product} {routing}".strip() if is_counter else routing or product
                self._rows.setdefault(key, []).append(entry)
                if product:
                    self._of_product.setdefault(product, {}).setdefault(key, entry)

    def facts_of(self, product: str) -> Entry | None:
        """Its row in a table of products."""
        return self._products.get(self._product_names.find(product) or "") if self._products else None

    def key_of(self, product: str, routing: str = "") -> str | None:
        """None if there is no such routing."""
        if routing:
            known = (self.names.find(each) for each in (f"{product} {routing}", routing))
            return next((each for each in known if each in self._rows), None)
        if (name := self.names.find(product)) is None:
            return None
        keys = self._of_product.get(name) or {name: self._rows[name][0]}
        first, *others = keys
        if others:
            cause = (
                f"{quoted(name)} has several routings; give each order's in a column `Routing`, or keep one"
            )
            keys[others[0]].fault("routing", cause)
        if (key := self.names.find(first)) not in self._rows:
            keys[first].fault("routing", f"no routing is {quoted(first)}{self._keys.hint(first)}")
            return None
        return key

    def steps(self, key: str, order: str = "", product: str = "", ordered: str = "") -> list[Step]:
        """All orders share them, but for one of which another table says more, such as what is done."""
        if order and self.assignments.speak_of(order):
            return self._make(key, {"order": order}, product, ordered)
        if key not in self._steps:
            self._steps[key] = self._make(key, {})
        return self._steps[key]

    def _make(self, key: str, owners: dict[str, str], product: str = "", ordered: str = "") -> list[Step]:
        rows = self._rows[key]
        self._asked.add(key)
        steps = steps_of(rows, self._repeats)
        self.assignments.add_to(
            steps, owners | {name: rows[0].name(name) or key for name in _KEYS}, product, ordered
        )
        link(steps)
        names = Names(step.id for step in steps)
        for step in steps:
            for field, name in step.outside:
                step.given[field].fault(field, f"unknown operation {quoted(name)}{names.hint(name)}")
            step.outside.clear()
        return steps

    def note_strays(self) -> None:
        """A row with a misspelt product is a routing of its own, and its step is lost to the right one."""
        used = Names(self._asked)
        for key, rows in self._rows.items():
            meant = None if key in self._asked or len(rows) > 1 else used.slip_for(key)
            if meant and all(row.name("operation") != rows[0].name("operation") for row in self._rows[meant]):
                rows[0].note(f"no order needs {quoted(key)}; did you mean {quoted(meant)}?")

    @cached_property
    def made_by(self) -> dict[str, list[str]]:
        """The products that have an operation of each name."""
        found: dict[str, list[str]] = {}
        for product, keys in self._of_product.items():
            for name in {row.name("operation") for key in keys for row in self._rows.get(key, ())}:
                found.setdefault(name, []).append(product)
        return found
