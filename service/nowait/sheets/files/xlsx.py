"""Reads xlsx workbooks, usual or Strict.

The libraries drop what tells a right reading from a wrong one. python-calamine gives no number formats,
and an empty cell for an error or an uncalculated formula. openpyxl streams without merged cells and hidden
rows.
"""

import posixpath
import re
from collections.abc import Iterator
from datetime import datetime, time
from functools import lru_cache, partial
from xml.etree.ElementTree import Element

from nowait.contract.times import parse_duration
from nowait.sheets import limits
from nowait.sheets.cells import Row, tidy, too_many
from nowait.sheets.files.archive import Archive, elements, local
from nowait.sheets.files.number_formats import BUILT_IN, NOT_CALCULATED, cell_text, error_text, moment_format
from nowait.sheets.files.worksheet import MAC_EPOCH, Layout, Worksheet
from nowait.sheets.values.dates import EXCEL_EPOCH

_TRUE = ("1", "true")
_ESCAPED = re.compile(r"_x(?![dD][89a-fA-F])([0-9A-Fa-f]{4})_")
_RANGE = re.compile(r"([A-Z]+)(\d+):[A-Z]+(\d+)")
_LONG = 5_000  # rows; more than a look at the top takes
_DIGITS = "0123456789"


def read_xlsx(archive: Archive) -> list[Worksheet]:
    book = next(path for kind, path in _related(archive, "").values() if kind == "officeDocument")
    related = _related(archive, book)
    parts = dict(related.values())
    entries = list(elements(archive.read(book)))
    is_mac = any(local(each.tag) == "workbookPr" and each.get("date1904") in _TRUE for each in entries)
    cells = _Cells(archive, parts, MAC_EPOCH if is_mac else EXCEL_EPOCH)
    sheets = []
    for entry in (each for each in entries if local(each.tag) == "sheet"):
        kind, path = related.get(next((v for k, v in entry.items() if local(k) == "id"), ""), ("", ""))
        if kind == "worksheet":
            hidden = entry.get("state", "visible") != "visible"
            sheets.append(Worksheet(entry.get("name", ""), partial(cells.rows, path), hidden, cells.epoch))
    return sheets


def _related(archive: Archive, part: str) -> dict[str, tuple[str, str]]:
    """The kind and the path of each part that this one refers to, by id."""
    folder, name = posixpath.split(part)
    return {
        each.attrib["Id"]: (
            each.attrib["Type"].rpartition("/")[2],
            posixpath.normpath(posixpath.join(folder, each.attrib["Target"])).lstrip("/"),
        )
        for each in elements(archive.read(posixpath.join(folder, "_rels", f"{name}.rels")))
        if local(each.tag) == "Relationship"
    }


class _Cells:
    """What the worksheets share: texts, number formats and the date system."""

    def __init__(self, archive: Archive, parts: dict[str, str], epoch: datetime) -> None:
        self.epoch = epoch
        self._archive = archive
        strings, styles = (parts.get(kind, "?") for kind in ("sharedStrings", "styles"))
        self._strings = list(_shared_strings(archive.read(strings))) if strings in archive else []
        self._formats = _number_formats(archive.read(styles)) if styles in archive else {}
        self._number = lru_cache(maxsize=1 << 16)(self._read_number)

    def rows(self, path: str, layout: Layout) -> Iterator[Row]:
        xml = self._archive.read(path)
        space = next(elements(xml, "start")).tag.removesuffix("worksheet")
        row_tag, merge_tag, value_tag = f"{space}row", f"{space}mergeCell", f"{space}v"
        number = count = 0
        for element in elements(xml):
            if element.tag == row_tag:
                number = int(element.get("r") or number + 1)
                if element.get("hidden") in _TRUE:
                    layout.hidden_rows.add(number)
                yield Row(number, self._cells(element, value_tag, number))
                element.clear()
                if (count := count + 1) == _LONG:
                    _check_length(xml)
            elif element.tag == merge_tag and (match := _RANGE.fullmatch(element.get("ref", ""))):
                layout.merged.append((int(match[2]), int(match[3]), _index(match[1])))

    def _cells(self, row: Element, value_tag: str, number: int) -> list[str]:
        cells: list[str] = []
        index = -1
        for cell in row:
            place = cell.get("r")
            index = _index(place.rstrip(_DIGITS)) if place else index + 1
            if not len(cell) or not (text := self._text(cell, cell.findtext(value_tag))):
                continue
            if index >= limits.COLUMNS:
                raise too_many(f"columns, in row {number}", limits.COLUMNS)
            if index == len(cells):
                cells.append(text)
            else:
                cells.extend([""] * (index + 1 - len(cells)))
                cells[index] = text
        return cells

    def _text(self, cell: Element, stored: str | None) -> str:
        kind = cell.get("t", "n")
        if kind == "inlineStr":
            return next((_rich_text(each) for each in cell if local(each.tag) == "is"), "")
        if not stored:
            return NOT_CALCULATED if kind != "str" and any(local(each.tag) == "f" for each in cell) else ""
        if kind == "s":
            return self._strings[int(stored)]
        if kind in ("n", "d"):
            return self._number(stored, cell.get("s", "0"), kind == "d")
        if kind == "b":
            return "TRUE" if stored in _TRUE else "FALSE"
        return error_text(stored) if kind == "e" else _plain(stored)

    def _read_number(self, stored: str, style: str, is_iso: bool) -> str:
        value: float
        number_format = self._formats.get(style, "")
        if not is_iso:
            value = int(stored) if stored.isdigit() else float(stored)
        elif stored.startswith("P"):
            value, number_format = parse_duration(stored) / 86_400, "[h]:mm:ss"
        else:
            value = _iso_value(stored.removesuffix("Z"), self.epoch)
            number_format = moment_format(number_format, value)
        return cell_text(value, number_format, self.epoch)


def _iso_value(text: str, epoch: datetime) -> float:
    """As a count of days. A time or a duration is stored as a moment just after the epoch."""
    if "-" not in text:
        moment = datetime.combine(epoch, time.fromisoformat(text.removeprefix("T")))
    else:
        moment = datetime.fromisoformat(text).replace(tzinfo=None)
    days = (moment - epoch).total_seconds() / 86_400
    # Excel counts a 29 February 1900, so until then its days are one ahead.
    return days - 1 if epoch == EXCEL_EPOCH and 1 <= days < 61 else days


def _check_length(xml: bytes) -> None:
    """Count the rows that end in a value, which is far quicker than parsing up to the limit."""
    if xml.count(b"</v></c></row>") + xml.count(b"</is></c></row>") > limits.ROWS:
        raise too_many("rows", limits.ROWS)


@lru_cache(maxsize=1024)
def _index(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**power for power, letter in enumerate(reversed(letters[:4]))) - 1


def _plain(text: str) -> str:
    return tidy(_ESCAPED.sub(lambda match: chr(int(match[1], 16)), text) if "_x" in text else text)


def _rich_text(item: Element) -> str:
    """The runs of a text, without the phonetic hints that Japanese ones carry."""
    runs = [item, *(each for each in item if local(each.tag) == "r")]
    return _plain("".join(each.text or "" for run in runs for each in run if local(each.tag) == "t"))


def _shared_strings(xml: bytes) -> Iterator[str]:
    for element in elements(xml):
        if local(element.tag) == "si":
            yield _rich_text(element)
            element.clear()


def _number_formats(xml: bytes) -> dict[str, str]:
    """By the number of a cell's style."""
    lists = {local(each.tag): each for each in elements(xml)}
    own = {int(each.attrib["numFmtId"]): each.get("formatCode", "") for each in lists.get("numFmts", ())}
    codes = BUILT_IN | own
    styles = enumerate(lists.get("cellXfs", ()))
    return {str(number): codes.get(int(each.get("numFmtId", 0)), "") for number, each in styles}
