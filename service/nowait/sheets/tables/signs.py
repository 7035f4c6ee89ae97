"""The signs, in a header and its cells, that a column which is not read would change the plan."""

import re
from collections.abc import Callable, Sequence
from difflib import get_close_matches
from typing import NamedTuple

from nowait.sheets.cells import folded, words_of
from nowait.sheets.tables.cell_shapes import is_amount, is_moment, is_number, mostly
from nowait.sheets.tables.headers import Column
from nowait.sheets.tables.table import Table
from nowait.sheets.tables.titles import MASS, claims_of
from nowait.sheets.values.dates import looks_like_date
from nowait.sheets.values.units import unit_of, without_remark
from nowait.sheets.values.words import state_of, truth_of

_WORK = ("operations", "orders", "routings", "assignments")
_SCRAP = "scrap|ausschuss|rebut|merma|scarto"
_PLANT = ("machines", "people", "tools")
_HARMLESS = re.compile(
    r"\b(cost|price|value|revenue|margin|profit|amount|wage|salary|eur|usd|"
    r"currency|hourly|kost|preis|wert|prix|cout|"
    r"precio|prezzo|customer(?! (due|req|want|date))|client|kunde|comment|"
    r"remark|notes?\b|bemerk|descr|beschreib|"
    r"bezeichn|text|created|modified|changed|updated|entered|entry|printed|export|"
    r"erstellt|angelegt|geandert|energy|"
    r"power|temperat|actual|ist\b|lead|age\b|year|mail|phone|address|drawing|planner|"
    r"buyer|hire|install|last(?! (op|step))\b|"
    r"order(ed)? (date|on|time)|date (ordered|commande)|auftragsdatum|bestelldatum|fecha (de )?pedido|slack|"
    r"tardiness|lateness|days late|variance)"
)
_SLIPS = {  # names for which a near miss is taken as a slip of the pen
    **{
        folded(name): name
        for name in (
            *(
                "order",
                "due",
                "operation",
                "machine",
                "duration",
                "next",
                "no wait",
                "arrival",
                "release",
                "weight",
            ),
            *("family", "pausable", "quantity", "priority", "sequence", "predecessors", "status", "setup"),
        )
    },
    "duedate": "due",
    "deadline": "due",
    "successor": "next",
    "releasedate": "release",
    "setuptime": "setup",
}
_WORDS_OF_THEIR_OWN = (
    "text",
    "height",
    "freight",
    "quality",
    "state",
    "station",
    "location",
    "border",
    "step",
)


class _Sign(NamedTuple):
    """A word in a header that hints at a field, if the cells fit."""

    field: str  # empty where nowait has no such thing
    stems: str
    test: Callable[[str], bool] = bool
    kinds: Sequence[str] = _WORK
    unless: Sequence[str] = ()  # a column for one of these makes it harmless


def _is_state(cell: str) -> bool:
    return truth_of(cell) is not None or state_of(cell) is not None


_SIGNS = (
    _Sign("no wait", "no ?wait|zero wait|without wait"),
    _Sign("scrap share", _SCRAP, kinds=("operations", "routings", "assignments", "bom")),
    _Sign("", f"{_SCRAP}|yield|split|overlap|uberlapp|ueberlapp", kinds=(*_WORK, "bom")),
    _Sign("", "queue|wartezeit", is_amount),
    _Sign(
        "efficiency",
        "efficien|oee|utili[sz]|availab|verfugbarkeit|nutzung|factor",
        is_number,
        (*_WORK, *_PLANT),
    ),
    _Sign("max wait", "shelf|pot life|max\\w* (wait|hold|gap)", is_amount),
    _Sign("min wait", "wait|lag\\b|gap|delay|cool|cur(e|ing)|dry|buffer|puffer|attente|espera", is_amount),
    _Sign("setup", "set ?up|change ?over|clean|rust|ruest|reglage", is_amount, (*_WORK, *_PLANT)),
    _Sign(
        "batch size", "batch (size|qty|quantity|cap)|lot size|losgrosse|per (batch|load)", is_number, _WORK
    ),
    _Sign("rate", "rate\\b|speed|throughput", is_amount, (*_WORK, "machines")),
    _Sign(
        "quantity done",
        "(qty|quantity|menge|pcs|pieces).*(done|compl|finish|good|made|ship|deliv)",
        is_number,
    ),
    _Sign(
        "quantity",
        "qty|quant|\\w*menge|pieces|pcs|volume|cantidad|aantal|amount",
        is_number,
        unless=["quantity"],
    ),
    _Sign("quantity per", "qty|quant|\\w*menge|amount|factor", is_number, ["bom"], ["quantity per"]),
    _Sign(
        "release",
        "avail|earl|ready|material|releas|not before|verfug|fruh|dispon|eta\\b",
        is_moment,
        unless=["release"],
    ),
    _Sign(
        "due",
        "due|deadline|deliver|promis|\\w*termin\\b|liefer|week|kw\\b|finish|end\\b",
        is_amount,
        _WORK,
        ["due"],
    ),
    _Sign(
        "priority",
        "prio|urgen|rush|expedit|importan|critical|rank|hot\\b",
        kinds=_WORK[:2],
        unless=["priority", "weight"],
    ),
    _Sign("status", "\\w*status", kinds=_WORK[:2], unless=["status", "order status"]),
    _Sign("status", "done|complet|finish|cancel|hold|closed|erledigt|fertig|storn", _is_state, _WORK[:2]),
    _Sign(
        "weight",
        "penalty|(late|tardiness|delay) (cost|weight)|cost of delay",
        is_number,
        _WORK[:2],
        ["weight", "priority"],
    ),
    _Sign("", "repeat|passes|cycles|coats|multipl", lambda cell: is_number(cell) and cell != "1"),
    _Sign("machine", "outsourc|subcontract|extern|fremd", lambda cell: bool(truth_of(cell))),
    _Sign("pinned machine", "(prefer\\w*|forbidden|excluded) (mach|res|line)"),
    _Sign("status", "current (op|step|stage)|last (op|step)", kinds=["orders"]),
    _Sign(
        "predecessors",
        "pred|preced|depend|prereq|prev|after|before|follow|successor|parent (op|order|job)|vorganger",
    ),
    _Sign("sequence", "seq|\\w*folge", is_number, ("operations", "routings"), ["sequence"]),
    _Sign("other machines", "alt\\w* (mach|res|work|line)|(machine|resource|line) \\d|eligib|ausweich"),
    _Sign(
        "needs", "operator|tool|fixture|mou?ld|skill|crew|worker|werkzeug|resources? (req|need)|requires?\\b"
    ),
    _Sign("needs", "^ress?ources?( id)?$"),
    _Sign("pinned start", "pinned|locked|frozen|fixed\\b|fixiert"),
    _Sign("", "(count |of )?machines$", lambda cell: is_number(cell) and cell != "1"),
    _Sign("unit", "time unit|unit (of )?time"),
    _Sign("shifts", "shift|hours|schicht|calendar|stunden|days|open|start|end\\b|from|until", kinds=_PLANT),
    _Sign("capacity", "capa[cz]|kapaz|parallel", kinds=(*_PLANT, "shifts")),
    _Sign("", "down|maint|absen|vacation|leave|wartung|urlaub", is_moment, _PLANT),
    _Sign("", "break|pause|lunch|valid|gultig|week\\b", kinds=["shifts"]),
    _Sign("", "repeat|recur|frequen|every|interval", kinds=("outages", "holidays")),
)
_START = re.compile(r"\b(\w*start|begin|debut|inicio|inizio)")
_END = re.compile(r"\b(\w*ende?\b|finish|complet|fin\b|fine\b)")
_TREE = re.compile(r"\b(assembly (seq|no|level)|bom level|parent|used in|goes into)")
_VARIANT = re.compile(r"\b(version|revision|rev\b|alt\b|alternat|variant|group counter)")


def suspected_field(table: Table, column: Column, cells: list[str]) -> str | None:
    """None if it looks harmless, and empty if it looks like something that nowait cannot plan."""
    words = " ".join(words_of(column.title))
    if is_idle(cells) or (_HARMLESS.search(words) and not _is_only_clue(table, words, cells)):
        return None
    return _suspected(table, column, words, cells)


def is_idle(cells: list[str]) -> bool:
    """Nothing but zeros and noes."""
    return all(truth_of(cell) is False or not cell.strip("0.,:% ") for cell in set(cells))


def _is_only_clue(table: Table, words: str, cells: list[str]) -> bool:
    """With no due date, a lead time or a customer's date may be meant as one. A cost of delay is a weight."""
    is_undated = table.kind in _WORK[:2] and table.is_undated
    if re.search("(late|tardiness|delay) (cost|weight)|cost of delay", words):
        return True
    return is_undated and ("lead" in words or ("customer" in words and mostly(looks_like_date, cells)))


def _suspected(table: Table, column: Column, words: str, cells: list[str]) -> str | None:
    is_work, is_dated = table.kind in _WORK, mostly(looks_like_date, cells)
    if is_work and is_dated and (field := _suspected_date(table, words)) is not None:
        return field or None
    for sign in _SIGNS:
        applies = table.kind in sign.kinds and not table.has(*sign.unless)
        if sign.field == "due" and not table.is_undated:
            continue
        if applies and re.search(rf"\b({sign.stems})", words) and mostly(sign.test, cells):
            is_base = sign.field == "quantity" and table.kind == "routings"
            return "base quantity" if is_base else sign.field
    unit = unit_of(column.title)
    has_time = (
        unit.seconds
        or unit.basis == "rate"
        or re.search(r"time\b|zeit\b|duration|\bte?mp[os]\b|tiempo", words)
    )
    if has_time and mostly(is_amount, cells) and table.kind in (*_WORK, "changeovers"):
        is_length = re.search(r"\bm\b", words) and unit.seconds == 60 and not re.search("time|min", words)
        return None if is_length else "time per piece" if unit.basis == "piece" else "duration"
    if table.kind == "routings" and _VARIANT.search(words) and _varies(table, column, "routing", "product"):
        return "routing"
    if (
        table.kind == "operations"
        and _TREE.search(words)
        and not table.has("next", "predecessors")
        and _varies(table, column, "order")
    ):
        return "next"
    is_site = table.kind == "operations" and words in ("workshop", "plant", "site", "werk")
    if is_site and _varies(table, column, "machine", "work center"):
        return "workshop"  # two plants each have a machine of the same name
    # A field that this kind of table cannot hold, as a machine's due date.
    strong = [claim.field for claim in claims_of(column.title) if not claim.is_weak]
    lost_here = {"orders": ("no wait", "min wait", "next"), "routings": ("due", "release")}.get(
        table.kind, ()
    )
    return "" if any(name in lost_here for name in strong) else None


def _suspected_date(table: Table, words: str) -> str | None:
    """Empty for a harmless one."""
    is_undated = table.is_undated and table.kind in _WORK[:2]
    if _START.search(words):
        ends = any(_END.search(" ".join(words_of(title))) for title in table.header.row.cells)
        # A start and an end beside a due date are an earlier plan's.
        return "" if table.has("release") or (ends and not is_undated) else "release"
    if is_undated and not re.search("avail|earl|ready|material|releas", words):
        return "due"
    return "" if _END.search(words) else None


def _varies(table: Table, column: Column, *keys: str) -> bool:
    """Whether it has several values for one and the same key."""
    key = next((table.columns[name] for name in keys if table.has(name)), column)
    pairs = {(row.cell(key.index), row.cell(column.index)) for row in table.rows if row.cell(column.index)}
    return len(pairs) > len({name for name, _ in pairs})


def resembled(title: str, table: Table) -> str | None:
    """The field without a column whose name this title may be a slip for."""
    name = folded(without_remark(title))[:100]
    is_known = any(not claim.is_weak or claim.field != "min wait" for claim in claims_of(title))
    if MASS.search(title) or name in _WORDS_OF_THEIR_OWN or is_known or table.kind not in _WORK:
        return None
    fields = table.header.kind.fields
    lacking = {known: field for known, field in _SLIPS.items() if field in fields and not table.has(field)}
    if "nowait" in lacking and re.search("nowait|zerowait|withoutwait", name):
        return "no wait"
    swapped = [known for known in lacking if sorted(known) == sorted(name)]
    nearest = swapped or get_close_matches(name, lacking, n=1, cutoff=0.76)
    return lacking[nearest[0]] if nearest else None
