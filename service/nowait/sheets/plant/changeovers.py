"""Changeover times between families, and which column gives an operation its family."""

from collections.abc import Sequence

from nowait.contract.refusal import quoted
from nowait.sheets.cells import folded, words_of
from nowait.sheets.findings import counted, some
from nowait.sheets.plant.assets import Assets
from nowait.sheets.plant.names import Names
from nowait.sheets.plant.register import Asset
from nowait.sheets.tables.headers import Column
from nowait.sheets.tables.table import Entry, Table, entries_of, of_kind
from nowait.sheets.values.durations import whole_seconds

Setups = dict[str, dict[str, int]]
_ENDS = ("from family", "to family")
_ANY = ("*", "any", "all", "other", "others", "default", "alle", "andere", "sonstige", "autre", "otro")


def choose_families(tables: Sequence[Table]) -> bool:
    """Without a column of families, the product may serve as one. True if it does."""
    changeovers = of_kind(tables, "changeovers")
    names = Names(
        entry.name(end) for entry in entries_of(tables, "changeovers") for end in _ENDS if end in entry
    )
    work = of_kind(tables, "operations", "orders", "routings", "assignments", "products")

    def matches(table: Table, column: Column | None) -> int:
        return sum(bool(names.find(cell)) for cell in set(table.cells(column))) if column else 0

    is_general = all(folded(name) in _ANY for name in names)
    if not changeovers or any(
        table.has("family") and (is_general or matches(table, table.columns["family"])) for table in work
    ):
        return False
    findings = changeovers[0].findings
    for table in work:
        if table.has("family") and table.columns["family"].is_weak:
            table.own.append(table.columns.pop("family"))
            for entry in table.entries:
                entry.values.pop("family", None)
    of_products = max(matches(table, table.columns.get("product")) for table in work)
    is_by_product = of_products or (is_general and any(table.has("product") for table in work))
    if is_by_product and not any(table.has("family") for table in work):
        findings.explain("changeovers are from product to product")
        return True
    others = ((table, each) for table in work for each in (*table.own, *table.columns.values()))
    if matches(*(best := max(others, key=lambda pair: matches(*pair)))):
        table, column = best
        flag = quoted(f"family={column.title}")
        table.column_fault(column, f"has the names of the changeovers; if they go by it, set --column {flag}")
        return False
    flags = f"--column 'family=HEADER', or set --ignore-sheet {quoted(changeovers[0].name)}"
    changeovers[0].fault(
        0, None, f"no operation has any of the families {some(names)}; name their column with {flags}"
    )
    return False


def setups_of(
    tables: Sequence[Table], assets: Assets, families: dict[Asset, dict[str, Entry]]
) -> dict[Asset, Setups]:
    """A row for one machine comes before a row for all."""
    used = {name: entry for each in families.values() for name, entry in each.items()}
    spelt = Names([*used, *(name for asset in assets.all() if (name := asset.given.value("family")))])
    general: dict[tuple[str, str], Entry] = {}
    own: dict[Asset, dict[tuple[str, str], Entry]] = {}
    is_sound = True
    for table in of_kind(tables, "changeovers"):
        named = _named_machines(table, assets)
        for entry in table.entries:
            is_sound &= (is_whole := entry.require(*_ENDS, "duration"))
            if is_whole:
                first, second = (
                    "*" if folded(entry.name(end)) in _ANY else spelt.find(entry.name(end)) or entry.name(end)
                    for end in _ENDS
                )
                owners = assets.owners_of(entry) or named
                for pairs in [own.setdefault(asset, {}) for asset in owners] or [general]:
                    earlier = pairs.setdefault((first, second), entry)
                    if earlier.get("duration") != entry.get("duration"):
                        cause = (
                            f"{quoted(first)} to {quoted(second)} has another time in "
                            f"{earlier.place_for(entry)}"
                        )
                        entry.fault("duration", cause)
    if is_sound:  # else a family may lack only the row that is bad
        _check_families(
            used,
            [*general, *(pair for pairs in own.values() for pair in pairs)],
            own,
            families,
            bool(general),
        )
    takers = [asset for asset in families if not asset.is_shared] if general else []
    if takers:
        findings = next(iter(general.values())).table.findings
        findings.explain(f"changeovers that name no machine hold on {counted(len(takers), 'machine')}")
    shared = _nested(general)
    return {asset: _nested(general | own[asset]) if asset in own else shared for asset in (*takers, *own)}


def _nested(pairs: dict[tuple[str, str], Entry]) -> Setups:
    setups: Setups = {}
    for (first, second), entry in pairs.items():
        if (seconds := whole_seconds(entry.values["duration"].seconds)) or first != second or first == "*":
            setups.setdefault(first, {})[second] = seconds
    return setups


def _named_machines(table: Table, assets: Assets) -> list[Asset]:
    """Those in the name or title of a table that has no column for them: `Changeovers Paint booth`."""
    if table.has("machine", "work center"):
        return []
    text = f" {' '.join(words_of(table.name))} {' '.join(words_of(table.title))} "
    names = [
        name
        for name in assets.machines.names
        if not name.isdigit() and len(name) > 1 and f" {' '.join(words_of(name))} " in text
    ]
    longest = [name for name in names if not any(name != other and name in other for other in names)]
    if longest:
        table.findings.explain(f"the changeovers of {quoted(table.name)} are those of {some(longest)}")
    return [asset for name in longest for asset in assets.machines.find(name, as_group=True)]


def _check_families(
    used: dict[str, Entry],
    pairs: list[tuple[str, str]],
    own: dict[Asset, dict[tuple[str, str], Entry]],
    families: dict[Asset, dict[str, Entry]],
    is_general: bool,
) -> None:
    listed = {name for pair in pairs for name in pair}
    idle, every = Names(sorted(listed - used.keys())), Names(sorted(listed))
    concerned = (
        used
        if is_general
        else {name: entry for asset in own for name, entry in families.get(asset, {}).items()}
    )
    for name, entry in concerned.items():
        if name not in listed:
            field = "family" if "family" in entry else "product"
            if meant := idle.slip_for(name):
                entry.fault(field, f"{quoted(name)} has no changeovers; did you mean {quoted(meant)}?")
            elif "*" not in listed:
                entry.note(f"{quoted(name)} has no changeovers, so they take no time{every.hint(name)}")
