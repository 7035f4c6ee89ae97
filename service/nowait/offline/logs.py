"""Event logs as people save them: any Unicode encoding, any line ends, in any order."""

import codecs
import json
import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import tzinfo
from itertools import pairwise
from os import PathLike, fspath
from pathlib import Path
from typing import overload

from nowait.contract import limits
from nowait.contract.events import Event
from nowait.contract.records import Record, read_event, read_object, reject
from nowait.contract.refusal import Refusal
from nowait.contract.schedules import Rejection
from nowait.contract.times import format_time
from nowait.scheduler.inputs import Entry, EventLike, record_of, require_several
from nowait.scheduler.options import read_options

STANDARD_STREAM = "-"
_WIDE_MARKS = (  # UTF-32 first: its little-endian mark begins with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_PADDING = b" \t\x00\x1a"
_CONTINUED_LINE = re.compile(rb"[\[{,:]\s*[\r\n]|[\r\n]\s*[\]},]")
_BETWEEN_EVENTS = re.compile(r"[\s,]*")


class UnreadableFile(Exception):
    """Nothing can be done with a file. The message names it and says why."""


@dataclass(frozen=True, slots=True, repr=False)
class Log(Sequence[Event]):
    """The events that could be read, in time order, and the rejections of the rest."""

    entries: list[Entry]
    rejections: list[Rejection] = field(default_factory=list)

    def __repr__(self) -> str:
        return f"<Log: {len(self):,} events, {len(self.rejections):,} rejections>"

    def __len__(self) -> int:
        return len(self.entries)

    @overload
    def __getitem__(self, index: int) -> Event: ...
    @overload
    def __getitem__(self, index: slice) -> list[Event]: ...
    def __getitem__(self, index: int | slice) -> Event | list[Event]:
        found = self.entries[index]
        return [entry.event for entry in found] if isinstance(found, list) else found.event


def read_events(path: str | PathLike[str], *, timezone: str | tzinfo | None = None) -> Log:
    """The events of a log file. Raises `OSError`, or `ValueError` for a file that is no log at all."""
    zone, data = read_options({"timezone": timezone}).timezone, Path(path).read_bytes()
    try:
        log = parse_log(data, fspath(path), zone)
    except UnreadableFile as error:
        raise ValueError(str(error)) from None
    if log.rejections and not log.entries and all(each.cause == "syntax" for each in log.rejections):
        first = log.rejections[0]
        raise ValueError(f"{first.source}: {first.reason}; `nowait import` makes a log of a spreadsheet")
    return log


def as_log(events: Iterable[EventLike], timezone: tzinfo | None = None) -> Log:
    """A caller's events, as if they were the lines of a file."""
    if isinstance(events, Log):
        return events
    require_several(events)
    records = [record_of(event, at, f"item-{at}", None) for at, event in enumerate(events)]
    log = log_of((each for each in records if isinstance(each, Record)), timezone)
    return Log(log.entries, [each for each in records if isinstance(each, Rejection)] + log.rejections)


def read_bytes(path: str) -> bytes:
    """A file's content, or standard input for `-`."""
    try:
        return sys.stdin.buffer.read() if path == STANDARD_STREAM else Path(path).read_bytes()
    except OSError as error:
        raise UnreadableFile(f"{path}: {error.strerror}") from None


def read_log(path: str, timezone: tzinfo | None = None) -> Log:
    return parse_log(read_bytes(path), "<stdin>" if path == STANDARD_STREAM else path, timezone)


def parse_log(data: bytes, name: str, timezone: tzinfo | None = None) -> Log:
    lines = numbered_lines(data, name)
    return log_of((Record(line, f"{name}:{number}", f"line-{number}") for number, line in lines), timezone)


def log_of(records: Iterable[Record], timezone: tzinfo | None = None) -> Log:
    """Read records and put them in time order. Events of one instant keep the order that they came in."""
    entries, rejections = [], []
    for record in records:
        try:
            entries.append(Entry(read_event(record, timezone), record))
        except Refusal as refusal:
            rejections.append(reject(record, refusal))
    return in_time_order(entries, rejections)


def in_time_order(entries: list[Entry], rejections: list[Rejection]) -> Log:
    entries.sort(key=lambda entry: entry.event.time)
    kept = _main_stretch(entries)
    for entry in entries[: kept.start] + entries[kept.stop :]:
        reason = f"time: {format_time(entry.event.time)} lies over a year from the rest of the log"
        rejections.append(reject(entry.record, Refusal(reason, "clock")))
    return Log([_named(entry, rank) for rank, entry in enumerate(entries[kept], 1)], rejections)


def numbered_lines(data: bytes, name: str) -> Iterator[tuple[int, bytes]]:
    """Each JSON text of a file as UTF-8, with the number of the line on which it begins."""
    data = _as_utf8(data, name)
    if (is_spread_over_lines(data) or _CONTINUED_LINE.search(data)) and (spread := _spread_over_lines(data)):
        yield from spread
        return
    for number, line in enumerate(data.splitlines(), 1):
        if line := line.removeprefix(codecs.BOM_UTF8).strip(_PADDING):
            yield number, line


def is_spread_over_lines(data: bytes) -> bool:
    """Whether it begins like a JSON array or indented JSON."""
    return bool(re.match(rb"\s*(\[|\{\s*[\r\n])", data))


def wide_encoding(data: bytes) -> str | None:
    """UTF-16 or UTF-32, if a file's first four bytes show it."""
    encoding = next((encoding for mark, encoding in _WIDE_MARKS if data.startswith(mark)), None)
    if encoding is None and data[:4].count(0) == 2 and data[0] != data[1]:
        return "utf-16-le" if data[0] else "utf-16-be"
    return encoding


def _as_utf8(data: bytes, name: str) -> bytes:
    encoding = wide_encoding(data)
    if encoding is None:
        return data.removeprefix(codecs.BOM_UTF8)
    try:
        return data.decode(encoding).encode()
    except UnicodeDecodeError as error:
        raise UnreadableFile(f"{name}: not valid {encoding} at byte {error.start + 1}") from None


def _spread_over_lines(data: bytes) -> list[tuple[int, bytes]]:
    """The objects of a JSON array or of JSON broken over lines. Empty unless all is well formed."""
    found: list[tuple[int, bytes]] = []
    try:
        text, position, number = data.decode().rstrip(), 0, 1
        if text.lstrip().startswith("[") and text.endswith("]"):
            text = text[:-1].replace("[", " ", 1)
        while (gap := _BETWEEN_EVENTS.match(text, position)) and gap.end() < len(text):
            number += gap[0].count("\n")
            value, position = json.JSONDecoder().raw_decode(text, gap.end())
            if not isinstance(value, dict):
                return []
            found.append((number, text[gap.end() : position].encode()))
            number += text.count("\n", gap.end(), position)
    except (ValueError, RecursionError):
        return []
    return found


def _main_stretch(entries: list[Entry]) -> slice:
    """The longest run of events without a huge gap, so that one wild stamp cannot drag the clock."""
    pairs = enumerate(pairwise(entry.event.time for entry in entries), 1)
    cuts = [0, *(index for index, (before, after) in pairs if after - before > limits.LOG_GAP), len(entries)]
    return slice(*max(pairwise(cuts), key=lambda run: run[1] - run[0]))


def _named(entry: Entry, rank: int) -> Entry:
    """Name an event that has no id by its place in time, which blank or shuffled lines do not change."""
    if entry.event.id != entry.record.derived_id or read_object(entry.record.value).get("id") is not None:
        return entry
    return Entry(entry.event.model_copy(update={"id": f"#{rank}"}), entry.record)
