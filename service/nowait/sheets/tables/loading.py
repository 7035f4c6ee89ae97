"""From files to tables: which worksheets are read, and as what."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import PurePath

from nowait.contract.refusal import quoted, suggestion
from nowait.sheets import limits
from nowait.sheets.cells import Row, folded, too_many, words_of
from nowait.sheets.files.opening import all_rows, open_file, top_rows
from nowait.sheets.files.worksheet import Worksheet
from nowait.sheets.findings import BadSheet, Findings, placed, some
from nowait.sheets.settings import IGNORE, Settings, TableMapping
from nowait.sheets.tables.body import keep_data_rows
from nowait.sheets.tables.headers import Header, Heading, mapping_for, read_meaning
from nowait.sheets.tables.kinds import KINDS
from nowait.sheets.tables.matrix import Matrix, find_matrix
from nowait.sheets.tables.recognition import as_own_orders, find_heading, header_as, header_score, recognise
from nowait.sheets.tables.survey import TableView, column_views
from nowait.sheets.tables.table import Table
from nowait.sheets.tables.titles import claims_of, hints_of
from nowait.sheets.tables.wide import Wide, find_wide

_OF_ORDERS = ("operations", "orders")
_REPORTS = frozenset(("summary", "pivot", "dashboard", "overview", "gantt", "ubersicht", "auswertung"))
_TELLING_NAMES = ("outages", "holidays", "changeovers", "shifts", "routings")


@dataclass(eq=False, slots=True)
class _Found:
    """A worksheet, after a look at its top."""

    file: str
    sheet: Worksheet
    is_alone: bool  # in its file
    top: list[Row] | None = None
    heading: Heading | None = None
    header: Header | None = None
    matrix: Matrix | None = None
    wide: Wide | None = None
    stated: str | None = None  # its kind
    mapping: TableMapping | None = None
    is_read: bool = True

    @property
    def names(self) -> tuple[str, ...]:
        """What flags may call it. The first tells most of what it holds."""
        path = PurePath(self.file)
        own = (self.sheet.title,) if self.sheet.title else ()
        if not self.is_alone:
            return own
        of_file = (path.name, path.stem, self.file)
        return (*own, *of_file) if own and hints_of(own[0]) else (*of_file, *own)

    @property
    def place(self) -> str:
        return (
            self.file
            if self.is_alone
            else ", ".join(filter(None, (self.file, f"sheet {quoted(self.sheet.title)}")))
        )

    def is_called(self, name: str) -> bool:
        return folded(name) in map(folded, self.names)

    @property
    def titles(self) -> Row:
        """Of an unknown table the first of its widest rows, since a row of data may have a known word."""
        assert self.top
        if self.heading and (self.header or self.mapping or self.wide or self.heading.row not in self.top):
            return self.heading.row
        return max(self.top[: limits.HEADER_ROWS], key=lambda row: sum(map(bool, row.cells)))

    def view(self) -> TableView | None:
        if not self.top:
            return None
        titles = self.titles
        below = (
            self.heading.below
            if self.heading and self.heading.row is titles
            else self.top[self.top.index(titles) + 1 :]
        )
        if self.matrix and self.header:
            titles, below = self.header.row, self.matrix.as_list(self.top)
        header = self.header if self.is_read else None
        if self.heading and self.heading.row is titles and not self.header and self.stated in KINDS:
            header = header_as(self.heading, self.stated, named=True)
        kind, columns = header.kind.name if header else "", column_views(titles, below, header)
        return TableView(self.names[0], self.place, kind, bool(self.stated), bool(self.mapping), columns)


class Worksheets:
    """Those of some files."""

    def __init__(self) -> None:
        self._every: list[_Found] = []

    def views(self) -> list[TableView]:
        """As far as they have been understood."""
        return [view for each in self._every if (view := each.view())]

    def look_at(self, files: Sequence[tuple[str, bytes]], settings: Settings, findings: Findings) -> None:
        self._every = every = [each for name, data in files for each in _open(name, data, settings, findings)]
        if len(every) > limits.TABLES:
            raise BadSheet(placed(files[0][0], str(too_many("worksheets", limits.TABLES))))
        _check_names(every, settings, files[0][0])
        faults: list[str] = []
        for each in every:
            try:
                _look_at(each, settings)
            except BadSheet as error:
                faults += error.faults * each.is_read
        if faults:
            raise BadSheet(*faults)

    def load(self, files: Sequence[tuple[str, bytes]], settings: Settings, findings: Findings) -> list[Table]:
        self.look_at(files, settings, findings)
        return _load([each for each in self._every if each.is_read], files, settings, findings)


def _load(
    found: list[_Found], files: Sequence[tuple[str, bytes]], settings: Settings, findings: Findings
) -> list[Table]:
    if not any(each.header and each.header.kind.name in _OF_ORDERS for each in found):
        for each in (each for each in found if not each.stated):
            each.header = (each.heading and as_own_orders(each.heading)) or each.header
    chosen = [
        each
        for name, _ in files
        for each in _choose([e for e in found if e.file == name], settings, findings)
    ]
    chosen = list(dict.fromkeys(chosen))
    for each in found:
        each.is_read = each in chosen
    if not chosen:
        raise BadSheet(placed(files[0][0], "has no worksheet left to read"))
    _prefer_shared_keys(chosen, settings)
    tables, cells = [], 0
    for each in chosen:
        tables.append(_table(each, findings))
        if (cells := cells + sum(len(row.cells) for row in tables[-1].rows)) > limits.CELLS:
            raise BadSheet(placed(each.file, str(too_many("cells", limits.CELLS))))
    return tables


@contextmanager
def _at(place: str) -> Iterator[None]:
    try:
        yield
    except BadSheet as error:
        raise BadSheet(*(placed(place, fault) for fault in error.faults)) from None


def _open(name: str, data: bytes, settings: Settings, findings: Findings) -> list[_Found]:
    notes: list[str] = []
    with _at(name):
        sheets = open_file(data, settings.encoding, partial(header_score, settings=settings), notes)
        if not sheets:
            raise BadSheet("is empty")
    for note in notes:
        findings.note(name, note)
    return [_Found(name, sheet, len(sheets) == 1) for sheet in sheets]


def _check_names(found: list[_Found], settings: Settings, file: str) -> None:
    names = [each.names[0] for each in found]
    chosen = settings.sheet_name
    titles = [each.sheet.title for each in found if each.sheet.title]
    if chosen is not None and titles and not any(each.is_called(chosen) for each in found):
        raise BadSheet(placed(file, f"has no sheet {quoted(chosen)}; --sheet can be {some(titles, 20)}"))
    for _, name in settings.tables:
        if not any(each.is_called(name) for each in found):
            cause = f"no worksheet or file is {quoted(name)}, which --table names{suggestion(name, names)}"
            raise BadSheet(placed(file, cause))


def _is_asked_for(found: _Found, settings: Settings) -> bool:
    return bool(found.stated or (settings.sheet_name and found.is_called(settings.sheet_name)))


def _look_at(found: _Found, settings: Settings) -> None:
    found.stated = next((kind for kind, name in reversed(settings.tables) if found.is_called(name)), None)
    found.is_read = not any(map(found.is_called, settings.ignored_sheets))
    with _at(found.place):
        found.top = top_rows(found.sheet)
        if found.stated in (None, "changeovers") and (matrix := find_matrix(found.top)):
            found.matrix, found.header = matrix, matrix.header(found.names[0])
            _take_mapping(found, found.header.row, settings)
            if found.mapping:
                time = found.header.columns["duration"]
                unit = read_meaning(found.mapping.columns[time.title])[1]
                found.header.columns["duration"] = replace(time, stated_unit=unit)
            return
        if (heading := find_heading(found.top, found.names, settings)) is None:
            return
        if wide := find_wide(heading.row):
            found.wide, heading = wide, heading._replace(row=wide.header, below=wide.as_list(heading.below))
        _take_mapping(found, heading.row, settings)
        found.heading = heading._replace(mapping=found.mapping)
        try:
            found.header = recognise(found.heading, found.stated) if found.is_read else None
        except BadSheet:
            if not found.sheet.hidden or found.stated:
                raise


def _take_mapping(found: _Found, titles: Row, settings: Settings) -> None:
    found.mapping = mapping_for(titles, found.names, settings)
    is_asked_for = settings.sheet_name and found.is_called(settings.sheet_name)
    if found.mapping and not found.stated and not is_asked_for:
        found.stated = found.mapping.kind or None
        found.is_read &= found.stated != IGNORE


def _choose(found: list[_Found], settings: Settings, findings: Findings) -> list[_Found]:
    """The worksheets of one file that are read."""
    if not found:
        return []
    file, is_alone = found[0].file, found[0].is_alone
    shown = [each for each in found if is_alone or not each.sheet.hidden or _is_asked_for(each, settings)]
    if any(each.header and each.header.kind.name in _OF_ORDERS and not _is_report(each) for each in shown):
        shown = [each for each in shown if _is_asked_for(each, settings) or not _is_report(each)]
    chosen = [each for each in shown if each.header]
    for kind in _OF_ORDERS:
        rivals = [each for each in chosen if _is_rival(each, kind, settings)]
        asked = [each for each in rivals if _is_asked_for(each, settings)]
        if len(rivals) > 1 and not asked:
            titles = some((each.sheet.title for each in rivals), 20)
            raise BadSheet(
                placed(
                    file,
                    f"has orders on the sheets {titles}; "
                    "choose one with --sheet, which leaves the others out, or all with --table",
                )
            )
        chosen = [each for each in chosen if each not in rivals or each in (asked or rivals)]
    hidden = [
        each.sheet.title
        for each in found
        if each not in shown and any(_is_rival(each, kind, settings) for kind in _OF_ORDERS)
    ]
    if hidden and not any(each.header and each.header.kind.name in _OF_ORDERS for each in chosen):
        raise BadSheet(
            placed(file, f"has orders only on the hidden sheets {some(hidden)}; choose one with --sheet")
        )
    if not chosen:
        likeliest = max(shown or found, key=lambda each: header_score(each.top or (), settings))
        raise BadSheet(placed(likeliest.place, _why_unknown(likeliest)))
    for each in shown:
        if not each.header and len(each.top or ()) > 1 and _seems_to_matter(each, settings):
            flag = f"; or leave it out with --ignore-sheet {quoted(each.sheet.title)}"
            findings.fault(each.place, 0, None, _why_unknown(each) + flag)
    if others := [each.sheet.title for each in found if each not in chosen and each.top]:
        findings.note(file, f"not read: the sheet{'s' * (len(others) > 1)} {some(others, 20)}")
    return chosen


def _is_report(found: _Found) -> bool:
    """A worksheet that sums up the others."""
    titles = found.header.row.cells if found.header else []
    is_pivot = any(title.lower().startswith(("sum of", "count of", "summe von")) for title in titles)
    return is_pivot or not _REPORTS.isdisjoint(words_of(found.sheet.title))


def _is_rival(found: _Found, kind: str, settings: Settings) -> bool:
    """Two lists of the same kind are more often last week's and this week's than two halves of one."""
    header = found.header
    if header is None or header.kind.name != kind:
        return False
    return kind == "orders" or (
        header.has("machine", "work center") and header.has("duration", "time per piece", "rate")
    )


def _seems_to_matter(found: _Found, settings: Settings) -> bool:
    hints = hints_of(found.sheet.title)
    titles = found.heading.row.cells if found.heading else []
    fields = {claim.field for title in titles for claim in claims_of(title) if not claim.is_weak}
    if len(fields) > 1 and fields & {"duration", "time per piece", "rate", "setup"}:
        return True
    is_table = any(sum(map(bool, row.cells)) > 1 for row in found.top or ())
    return _is_asked_for(found, settings) or (is_table and any(each in _TELLING_NAMES for each in hints[:1]))


def _why_unknown(found: _Found) -> str:
    if not found.top:
        return "is empty"
    row = found.titles
    titles = some(map(str, filter(None, row.cells)), 20)
    fields = {claim.field for title in row.cells for claim in claims_of(title)}
    likeliest = max(
        KINDS.values(), key=lambda kind: len(fields.intersection(kind.fields)) - len(kind.fields) / 100
    )
    hint = next(iter(hints_of(found.names[0])), likeliest.name if len(fields) > 1 else "operations")
    kind = KINDS["operations" if hint == "orders" and not found.heading else hint]
    return (
        f"has no header row of a known table (row {row.number} has {titles}). A table of {kind.name} needs "
        f"{kind.needs}; name your headers as in --column {quoted(f'{kind.fields[0]}=HEADER')}, "
        f"and the table as in --table {quoted(f'{kind.name}={found.names[0]}')}"
    )


def _prefer_shared_keys(chosen: list[_Found], settings: Settings) -> None:
    """Where orders have `Part name` and `Part no.`, the product is the one that the routings have too."""
    headings = [each.heading for each in chosen if each.heading]
    counts = Counter(title for each in headings for title in set(map(folded, each.row.cells)))
    if shared := {title for title, count in counts.items() if count > 1}:
        for each in chosen:
            if each.heading and each.header:
                again = recognise(each.heading._replace(shared=shared), each.stated)
                each.header = again if again and again.kind is each.header.kind else each.header


def _table(found: _Found, findings: Findings) -> Table:
    assert found.header
    with _at(found.place):
        rows, hidden = all_rows(found.sheet)
    header, number = found.header, found.header.row.number
    above = [row for row in rows if row.number < number]
    title = " ".join(cell for row in above for cell in row.cells if cell)
    table = Table(found.place, found.file, found.names[0], title, header, [], found.sheet.epoch, findings)
    table.sheet_titles = next((row for row in rows if row.number == number), header.row)
    if found.matrix:
        table.rows = found.matrix.as_list(rows)
    elif found.heading and found.heading.below:
        table.rows = [row for row in rows if row.number >= found.heading.below[0].number]
        table.rows = found.wide.as_list(table.rows) if found.wide else table.rows
        keep_data_rows(table, above, separated=not found.sheet.title)
    table.note("hidden, and read all the same", hidden)
    return table
