"""Finds the header row, and which column holds which field."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches
from itertools import islice

from nowait.contract.refusal import quoted, suggestion
from nowait.sheets import limits
from nowait.sheets.cells import Row, column_letters
from nowait.sheets.durations import UNITS
from nowait.sheets.findings import BadSheet, Findings
from nowait.sheets.settings import Settings

REQUIRED = ("order", "due", "operation", "machine", "duration")
_OTHER_NAMES = {
    "order": "orderid orderno ordernr ordernumber workorder productionorder",
    "due": "duedate duetime dueat dueby deadline",
    "operation": "operationid operationno operationnumber operationname op opno step",
    "machine": "machineid machineno machinename resource workcenter workcentre",
    "duration": "processingtime runtime",
    "next": "nextoperation nextop nextstep successor",
    "no wait": "",
    "arrival": "arrivaldate arrivaltime",
    "release": "releasedate releasetime earlieststart",
    "weight": "",
    "job": "jobid jobname",
    "family": "setupfamily",
    "pausable": "",
}
FIELDS = tuple(_OTHER_NAMES)
_OWN_NAMES = {field.replace(" ", ""): field for field in FIELDS}
_KNOWN_NAMES = {name: field for field, names in _OTHER_NAMES.items() for name in names.split()} | _OWN_NAMES
_REMARK = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_MASS = re.compile(r"\b(kgs?|g|t|lbs?|oz|tons?|tonnes?)\b", re.IGNORECASE)
_WORDS_OF_THEIR_OWN = ("text", "height", "freight")  # close to a field's name, but no slip for it
_MAPPED, _OWN_NAME, _OTHER_NAME = range(3)


@dataclass(frozen=True, slots=True)
class Column:
    index: int
    title: str

    @property
    def label(self) -> str:
        return f"column {column_letters(self.index)}" + (f" {quoted(self.title)}" if self.title else "")

    @property
    def remark(self) -> str:
        """What stands in brackets: `UTC` in `Due (UTC)`."""
        match = _REMARK.search(self.title)
        return match[1].strip() if match else ""


@dataclass(frozen=True, slots=True)
class Header:
    row: Row
    columns: dict[str, Column]  # by field


def folded(title: str) -> str:
    return "".join(filter(str.isalnum, title.casefold())) or title


def words_of(title: str) -> list[str]:
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", title).casefold())


def parse_mapping(text: str) -> tuple[str, str]:
    """The field and the header in `due=Ship date`, which may also be given the other way round."""
    for name, _, title in (text.partition("="), text.rpartition("=")[::-1]):
        if title.strip() and (field := _OWN_NAMES.get(folded(name))):
            return field, title.strip()
    hint = suggestion(text.partition("=")[0], FIELDS) if "=" in text else ""
    raise ValueError(f"{quoted(text)} is not FIELD=HEADER with one of the fields {', '.join(FIELDS)}{hint}")


def best_header(rows: Iterable[Row], settings: Settings) -> tuple[int, Row | None]:
    """The first of the top rows that names the most required columns, and how many it names."""
    best: tuple[int, Row | None] = (0, None)
    for row in islice(rows, limits.HEADER_ROWS):
        if (count := len(_claims(row, settings).keys() & REQUIRED)) > best[0]:
            best = (count, row)
        if count == len(REQUIRED):
            break
    return best


def find_header(rows: list[Row], settings: Settings, findings: Findings) -> Header:
    if not rows:
        raise BadSheet("is empty")
    _, row = best_header(rows, settings)
    if row is None:
        widest = max(rows[: limits.HEADER_ROWS], key=lambda row: sum(map(bool, row.cells)))
        raise BadSheet(
            f"has no header row with the columns {', '.join(REQUIRED)} (row {widest.number} has "
            f"{_titles(widest)}); name each of your headers as in --column 'order=HEADER'"
        )
    claims = _claims(row, settings)
    header = Header(row, {field: columns[0] for field, columns in claims.items()})
    for field, (first, *others) in claims.items():
        for other in others:
            if any(below.cell(other.index) != below.cell(first.index) for below in _below(rows, row)):
                cause = f"is a second {field} column, after {first.label}; rename or remove one"
                findings.fault(row.number, other.label, cause)
    _check_the_rest(header, _below(rows, row), settings, findings)
    if not header.columns.keys() >= set(REQUIRED):
        findings.raise_faults()
    return header


def _below(rows: list[Row], header: Row) -> list[Row]:
    return [row for row in rows if row.number > header.number]


def _titles(row: Row) -> str:
    return ", ".join(quoted(cell) for cell in islice(filter(None, row.cells), 20))


def _claims(row: Row, settings: Settings) -> dict[str, list[Column]]:
    """For each field, the columns with the best claim to it."""
    mapped = {folded(title): field for field, title in settings.columns}
    ignored = set(map(folded, settings.ignored))
    ranked: dict[str, dict[int, list[Column]]] = {}
    for index, title in enumerate(row.cells):
        if not title or len(title) > 200 or (name := folded(title)) in ignored:
            continue
        mapped_to = mapped.get(name) or mapped.get(folded(_REMARK.sub("", title)))
        if claim := (mapped_to, _MAPPED) if mapped_to else _claim(title):
            ranked.setdefault(claim[0], {}).setdefault(claim[1], []).append(Column(index, str(title)))
    return {field: by_rank[min(by_rank)] for field, by_rank in ranked.items()}


def _claim(title: str) -> tuple[str, int] | None:
    words = words_of(_REMARK.sub("", title))
    name = "".join(words)
    if field := _KNOWN_NAMES.get(name):
        if field == "weight" and _MASS.search(title):
            return None
        return field, _OWN_NAME if name in _OWN_NAMES else _OTHER_NAME
    rest = "".join(word for word in words if word not in UNITS and word != "in")
    if rest == "duration" or (name.startswith("duration") and name[8:].removeprefix("in") in UNITS):
        return "duration", _OWN_NAME
    has_unit = any(word in UNITS for word in words_of(title))
    if has_unit and (_KNOWN_NAMES.get(rest) == "duration" or rest == "time" or name in ("minutes", "hours")):
        return "duration", _OTHER_NAME
    return None


def _check_the_rest(header: Header, body: list[Row], settings: Settings, findings: Findings) -> None:
    """Account for every column that is not read, and every field that has no column."""
    row, explained, skipped = header.row, set(), []
    for field, title in settings.columns:
        column = header.columns.get(field)
        if not column or folded(title) not in (folded(column.title), folded(_REMARK.sub("", column.title))):
            cause = f"no header is {quoted(title)}, which --column gives for {field}"
            findings.fault(row.number, None, cause + suggestion(title, filter(None, row.cells)))
            explained.add(field)
    read = {column.index for column in header.columns.values()}
    filled = {index for below in body for index, cell in enumerate(below.cells) if cell}
    for index in sorted(filled - read):
        column = Column(index, str(row.cell(index)))
        if folded(column.title) in map(folded, settings.ignored):
            continue
        if meant := _resembled(column.title, header):
            explained.add(meant)
            findings.fault(
                row.number,
                column.label,
                f"unknown column; did you mean {quoted(meant)}? Rename it, or set "
                f"--column {quoted(f'{meant}={column.title}')} or --ignore-column {quoted(column.title)}",
            )
        else:
            skipped.append(column.label)
    if skipped:
        findings.notes.append(f"not read: {', '.join(skipped)}")
    for field in REQUIRED:
        if field not in header.columns and field not in explained:
            cause = f"no {field} column among {_titles(row)}; name it with --column '{field}=HEADER'"
            findings.fault(row.number, None, cause)


def _resembled(title: str, header: Header) -> str | None:
    """The field without a column whose name this title may be a slip for."""
    name = folded(_REMARK.sub("", title))[:100]
    if _MASS.search(title) or name in _WORDS_OF_THEIR_OWN:
        return None
    lacking = {known: field for known, field in _KNOWN_NAMES.items() if field not in header.columns}
    if "nowait" in lacking and re.search("nowait|zerowait|withoutwait", name):
        return "no wait"
    swapped = [known for known in lacking if sorted(known) == sorted(name)]
    # The other names are many and share words, so a title must come closer to one of them.
    near = get_close_matches(name, lacking.keys() & _OWN_NAMES, n=1, cutoff=0.74)
    nearest = swapped or near or get_close_matches(name, lacking, n=1, cutoff=0.87)
    return lacking[nearest[0]] if nearest else None
