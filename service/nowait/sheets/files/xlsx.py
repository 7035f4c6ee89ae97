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
from xml.etree.ElementTree import fromstring

from nowait.contract.times import parse_duration
from nowait.sheets import limits
from nowait.sheets.cells import Row, tidy, too_many
from nowait.sheets.files.archive import Archive, elements, local, plain_xml
from nowait.sheets.files.number_formats import BUILT_IN, NOT_CALCULATED, cell_text, error_text, moment_format
from nowait.sheets.files.worksheet import MAC_EPOCH, Layout, Worksheet
from nowait.sheets.values.dates import EXCEL_EPOCH

_TRUE = ("1", "true")
_ESCAPED = re.compile(r"_x(?![dD][89a-fA-F])([0-9A-Fa-f]{4})_")
_ROW = re.compile(r"<row\b([^>]*)>")
_ROW_NUMBER = re.compile(r'\sr="(\d+)"')
_HIDDEN = re.compile(r'\shidden="(1|true)"')
_CELL = re.compile(r'<c\b(?: r="([A-Z]+)\d+")?([^>]*)(?:(?<=/)>|>(.*?)</c>)', re.DOTALL)
_PLACE = re.compile(r'\sr="([A-Z]+)')
_ATTRIBUTE = re.compile(r'\s([st])="([^"]*)"')
_VALUE = re.compile(r"<v(?:\s[^>]*)?(?<!/)>([^<]+)")
_TEXT = re.compile(r"<t(?:\s[^>]*)?(?<!/)>([^<]*)")
_STRING = re.compile(r"<si\b")
_MERGED = re.compile(r'<mergeCell\s+ref="([A-Z]+)(\d+):[A-Z]+(\d+)"')
_LONG = 5_000  # rows; more than a look at the top takes


def read_xlsx(archive: Archive) -> list[Worksheet]:
    book = next(path for kind, path in _related(archive, "").values() if kind == "officeDocument")
    related = _related(archive, book)
    parts = dict(related.values())
    entries = list(elements(archive.read(book)))
    is_mac = any(local(each.tag) == "workbookPr" and each.get("date1904") in _TRUE for each in entries)
    is_stale = any(local(each.tag) == "calcPr" and each.get("fullCalcOnLoad") in _TRUE for each in entries)
    cells = _Cells(archive, parts, MAC_EPOCH if is_mac else EXCEL_EPOCH, is_stale)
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

    def __init__(self, archive: Archive, parts: dict[str, str], epoch: datetime, is_stale: bool) -> None:
        """`is_stale`: a library wrote it, and left the formulas for whoever opens it to calculate."""
        self.epoch, self._is_stale = epoch, is_stale
        strings, styles = (parts.get(kind, "?") for kind in ("sharedStrings", "styles"))
        self._strings = _shared_strings(archive.read(strings)) if strings in archive else []
        self._formats = _number_formats(archive.read(styles)) if styles in archive else {}
        self._xml = lru_cache(maxsize=4)(lambda path: plain_xml(archive.read(path)))
        self._text = lru_cache(maxsize=1 << 16)(self._read_cell)

    def rows(self, path: str, layout: Layout) -> Iterator[Row]:
        """A tree of elements would take several times as long as these patterns, and most cells repeat."""
        xml = self._xml(path)
        for first, last, letters in ((int(m[2]), int(m[3]), m[1]) for m in _MERGED.finditer(xml)):
            layout.merged.append((first, last, _index(letters)))
        number = 0
        for count, row in enumerate(_ROW.finditer(xml)):
            attributes = row[1]
            number = int(match[1]) if (match := _ROW_NUMBER.search(attributes)) else number + 1
            if "hidden" in attributes and _HIDDEN.search(attributes):
                layout.hidden_rows.add(number)
            if not attributes.endswith("/"):
                end = xml.index("</row>", row.end())
                if xml.find("<row", row.end(), end) >= 0:
                    raise ValueError("a row lies within a row")
                found = _CELL.findall(xml, row.end(), end)
                yield Row(number, self._cells(found, number))
            if count == _LONG:
                _check_length(xml)

    def _cells(self, found: list[tuple[str, str, str]], number: int) -> list[str]:
        cells: list[str] = []
        index = -1
        for letters, attributes, content in found:
            if not letters and (place := _PLACE.search(attributes)):
                letters = place[1]
            index = _index(letters) if letters else index + 1
            if not content or not (text := self._text(attributes, content)):
                continue
            if index >= limits.COLUMNS:
                raise too_many(f"columns, in row {number}", limits.COLUMNS)
            if index == len(cells):
                cells.append(text)
            else:
                cells.extend([""] * (index + 1 - len(cells)))
                cells[index] = text
        return cells

    def _read_cell(self, attributes: str, content: str) -> str:
        given = dict(_ATTRIBUTE.findall(attributes))
        kind = given.get("t", "n")
        if kind == "inlineStr":
            return _rich_text(content)
        if not (value := _VALUE.search(content)):
            is_empty_text = kind == "str" and "<v" in content and not self._is_stale
            return NOT_CALCULATED if "<f" in content and not is_empty_text else ""
        if self._is_stale and value[1] == "0" and "<f" in content:
            return NOT_CALCULATED
        if kind == "s":
            return self._strings[int(value[1])]
        if kind in ("n", "d"):
            return self._read_number(value[1].strip(), given.get("s", "0"), kind == "d")
        if kind == "b":
            return "TRUE" if value[1] in _TRUE else "FALSE"
        return error_text(value[1]) if kind == "e" else _plain(value[1])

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


def _check_length(xml: str) -> None:
    """Count the rows that end in a value, which is far quicker than parsing up to the limit."""
    if xml.count("</v></c></row>") + xml.count("</is></c></row>") > limits.ROWS:
        raise too_many("rows", limits.ROWS)


@lru_cache(maxsize=1024)
def _index(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**power for power, letter in enumerate(reversed(letters[:4]))) - 1


def _plain(text: str) -> str:
    if "&" in text:
        text = fromstring(f"<t>{text}</t>").text or ""
    return tidy(_ESCAPED.sub(lambda match: chr(int(match[1], 16)), text) if "_x" in text else text)


def _rich_text(item: str) -> str:
    """The runs of a text, without the phonetic hints that Japanese ones carry after them."""
    return _plain("".join(_TEXT.findall(item.partition("<rPh")[0])))


def _shared_strings(xml: bytes) -> list[str]:
    return [_rich_text(item) for item in _STRING.split(plain_xml(xml))[1:]]


def _number_formats(xml: bytes) -> dict[str, str]:
    """By the number of a cell's style."""
    lists = {local(each.tag): each for each in elements(xml)}
    own = {int(each.attrib["numFmtId"]): each.get("formatCode", "") for each in lists.get("numFmts", ())}
    codes = BUILT_IN | own
    styles = enumerate(lists.get("cellXfs", ()))
    return {str(number): codes.get(int(each.get("numFmtId", 0)), "") for number, each in styles}
