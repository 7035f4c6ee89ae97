"""CSV and its kin: finds the encoding and the separator, and splits the text into rows."""

import codecs
import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress

from nowait.sheets import limits
from nowait.sheets.cells import Row, filled_rows, tidy, too_many
from nowait.sheets.findings import BadSheet

SEPARATORS = ",;\t|"
Score = Callable[[Iterable[Row]], int]  # how many headers it knows among these rows
HEAD_BYTES = 64 * 1024
_MARKS = {  # UTF-32 first: its little-endian mark begins with UTF-16's
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_DECLARED_SEPARATOR = re.compile(r'\A"?sep=([^\r\n])"?[,;\t ]*(?=[\r\n])', re.IGNORECASE)
# Other alphabets, read as cp1252, give long runs of accents, or symbols inside words.
_NOT_WESTERN = re.compile(r"[\xa1-\xff]{4}|[^\W\d][£¥¹³¿¼¾¶±¦¬†‡‰ƒ][^\W\d]")


def marked_encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark, or the zero bytes of UTF-16, give away."""
    if encoding := next((encoding for mark, encoding in _MARKS.items() if data.startswith(mark)), None):
        return encoding
    even, odd = data[0:400:2].count(0), data[1:400:2].count(0)
    if abs(even - odd) > len(data[:400]) // 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def read_text_rows(data: bytes, encoding: str | None, score: Score, notes: list[str]) -> list[Row]:
    text = _decode(data, encoding, notes)
    if re.search("[\x01-\x08]", text[:1000]):
        raise BadSheet("is neither text nor a workbook")
    if re.match(r"\s*<(\?xml|!doctype|html|table)", text, re.IGNORECASE):
        raise BadSheet("is a web page or XML; open it in a spreadsheet program and save it as xlsx or CSV")
    if sum(1 for _ in re.finditer(r"\w[^\r\n]*", text)) > limits.ROWS:
        raise too_many("rows", limits.ROWS)
    if declared := _DECLARED_SEPARATOR.match(text):
        return list(filled_rows(_split(text[declared.end() :], declared[1])))
    return list(filled_rows(_split(text, best_separator(text[:HEAD_BYTES], score)[1])))


def best_separator(head: str, score: Score) -> tuple[int, str]:
    """The separator under which the most headers are known, and how many that is."""
    counts = dict.fromkeys(sorted(SEPARATORS, key=head.count, reverse=True), 0)
    for separator in counts:
        with suppress(BadSheet):
            counts[separator] = score(filled_rows(_split(head, separator, check=False)))
    best = max(counts, key=counts.__getitem__)
    return counts[best], best


def _decode(data: bytes, stated: str | None, notes: list[str]) -> str:
    known = marked_encoding(data) or stated
    try:
        return data.decode(known or "utf-8")
    except UnicodeDecodeError as error:
        line = len((data[: error.start].decode(known or "utf-8", "replace") + ".").splitlines())
    if known:
        raise BadSheet(f"line {line}: not valid {known.removesuffix('-sig')}; save the file again as UTF-8")
    lenient = data.decode("utf-8", "replace")
    if len(re.findall("[^\x00-\x7f\ufffd]", lenient)) >= lenient.count("\ufffd"):
        raise BadSheet(f"line {line}: not UTF-8, unlike other lines; mend it, or set --encoding")
    text = data.decode("cp1252", "replace")
    if "\ufffd" in text or _NOT_WESTERN.search(text):
        raise BadSheet(
            f"line {line}: neither UTF-8 nor, by its look, cp1252; "
            "set --encoding, such as cp1250, cp1251 or shift_jis"
        )
    sample = re.search(r"\w{0,20}[^\x00-\x7f]\w{0,20}", text)
    notes.append(f"read as cp1252; if {sample[0] if sample else ''!r} looks wrong, set --encoding")
    return text


def _split(text: str, separator: str, *, check: bool = True) -> Iterator[Row]:
    lines = io.StringIO(text, newline=None).readlines()
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    number = first_line = 0
    try:
        for cells in reader:
            if check and reader.line_num > first_line + 1:
                # A stray quote would swallow the rows below it, so a row of several lines must be flawless.
                spanned = lines[first_line : reader.line_num]
                list(csv.reader(spanned, delimiter=separator, skipinitialspace=True, strict=True))
            number, first_line = number + 1, reader.line_num
            if any(cells):
                yield Row(number, [tidy(cell) for cell in cells])
    except csv.Error:
        raise BadSheet(
            f"row {number + 1}: a quotation mark is not closed, "
            f"or a cell is over the limit of {csv.field_size_limit():,} characters"
        ) from None
