"""Event logs as people save them: any Unicode encoding, any line ends, in any order."""

import codecs
import json
import re
import sys
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import tzinfo
from itertools import pairwise
from pathlib import Path

from nowait.contract import limits
from nowait.contract.events import Event
from nowait.contract.records import Record, read_event, read_object, reject
from nowait.contract.refusal import Refusal
from nowait.contract.schedules import Rejection
from nowait.contract.times import format_time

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


@dataclass(frozen=True, slots=True)
class Entry:
    event: Event
    record: Record


@dataclass(frozen=True, slots=True)
class Log:
    """The events that could be read, in time order, and the rejections of the rest."""

    entries: list[Entry]
    rejections: list[Rejection] = field(default_factory=list)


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
