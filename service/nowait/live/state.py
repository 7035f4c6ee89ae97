"""A partition's state as keys and values.

    checkpoint                 where to read on, and what was being tried
    snapshot/<n>/<workshop>    piece n of three compressed lines: a header, the snapshot, the last revision
    archive/<n>/<workshop>     the closed order with serial number n, apart so that it is written only once
    journal/<n>/<workshop>     call n of `Workshop.handle` since that snapshot; none gave a revision
    changes/<n>/<workshop>     record n of the change log
    orders/<n>/<workshop>      what became of the order with serial number n
    fallback/<n>/<workshop>    record n of what undoes a leap of the clock

A transaction changes keys all at once, so the keys that exist always belong together.
"""

import zlib
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from operator import itemgetter
from typing import Literal

from pydantic import BaseModel
from pydantic_core import from_json

from nowait.contract.events import Event
from nowait.contract.parts import RECORD_BYTES
from nowait.contract.records import build_event, write_event
from nowait.contract.refusal import Refusal
from nowait.contract.snapshots import Snapshot, UnreadableSnapshot
from nowait.workshop.settings import Settings

STATE_VERSION = 1
CHECKPOINT = "checkpoint"
_LONGEST_JOURNAL = 500_000  # bytes; also keeps each entry within a record


class Trial(BaseModel):
    """Work that was begun and may have ended the process. See `crash_guard`."""

    owner: str
    attempts: int
    records: int
    suspect: str | None


class Bookmark(BaseModel):
    """Where to read on. Each field is by topic."""

    offsets: dict[str, int] = {}  # of the first record that has no answer
    # Workshops are answered each at its own pace. These spans, without their ends, have their answers too.
    answered: dict[str, list[tuple[int, int]]] = {}
    topic_ids: dict[str, str] = {}  # a topic that is created again has another, and counts from 0 again
    id_suffixes: dict[str, str] = {}  # keep the ids that are derived in such a topic apart from the old ones

    def has_answered(self, topic: str, offset: int) -> bool:
        spans = self.answered.get(topic, ())
        before = bisect_right(spans, offset, key=itemgetter(0))
        return offset < self.offsets.get(topic, 0) or (before > 0 and offset < spans[before - 1][1])

    def note_answered(self, topic: str, spans: Iterable[tuple[int, int]]) -> None:
        joined = [(0, self.offsets.get(topic, 0))]
        for start, stop in sorted([*self.answered.pop(topic, ()), *spans]):
            if start <= joined[-1][1]:
                joined[-1] = joined[-1][0], max(stop, joined[-1][1])
            else:
                joined.append((start, stop))
        self.offsets[topic] = joined[0][1]
        if joined[1:]:
            self.answered[topic] = joined[1:]

    def reach(self, topic: str) -> int:
        """The end of the last record that has its answer."""
        return self.answered[topic][-1][1] if topic in self.answered else self.offsets.get(topic, 0)

    def cut_at(self, topic: str, end: int) -> None:
        """Offsets from there on will be those of other records."""
        spans = [(start, min(stop, end)) for start, stop in self.answered.pop(topic, ()) if start < end]
        self.offsets[topic] = min(end, self.offsets.get(topic, 0))
        self.note_answered(topic, spans)


class Checkpoint(Bookmark):
    version: Literal[1] = 1
    partitions: int
    offsets: dict[str, int]
    trial: Trial | None = None


class _Header(BaseModel):
    version: Literal[1] = 1
    settings: Settings  # those under which the journal was written, and is replayed


@dataclass(frozen=True, slots=True)
class StoredWorkshop:
    name: str
    pieces: tuple[bytes, ...] = ()
    journal: tuple[bytes, ...] = ()
    archive: Mapping[int, str] = field(default_factory=dict)
    # These three are as they were read. Their logs keep them from then on.
    changes: Mapping[int, bytes] = field(default_factory=dict)
    orders: Mapping[int, bytes] = field(default_factory=dict)
    fallback: Mapping[int, bytes] = field(default_factory=dict)

    def with_snapshot(self, snapshot: Snapshot, settings: Settings, revision: bytes) -> "StoredWorkshop":
        header = _Header(settings=settings).model_dump_json().encode()
        apart = {serial: each for serial, each in snapshot.archive.items() if len(each) <= RECORD_BYTES}
        too_large = {serial: each for serial, each in snapshot.archive.items() if serial not in apart}
        snapshot = snapshot.model_copy(update={"archive": too_large})
        packed = zlib.compress(b"\n".join((header, snapshot.to_json(), revision)), level=1)
        starts = range(0, len(packed), RECORD_BYTES)
        return StoredWorkshop(self.name, tuple(packed[at : at + RECORD_BYTES] for at in starts), (), apart)

    def with_call(self, events: Sequence[Event], clock: int) -> "StoredWorkshop | None":
        """With one more journal entry. None when it is time for a snapshot instead."""
        entry = b'{"clock":%d,"events":[%s]}' % (clock, b",".join(map(write_event, events)))
        if not self.pieces or sum(map(len, self.journal)) + len(entry) > _LONGEST_JOURNAL:
            return None
        return replace(self, journal=(*self.journal, entry))

    def unpack(self) -> tuple[Snapshot, Settings, bytes]:
        """What `with_snapshot` was given. Raises `UnreadableSnapshot`."""
        try:
            header, snapshot, revision = zlib.decompress(b"".join(self.pieces)).split(b"\n")
            stored = Snapshot.from_json(snapshot)
            stored.archive |= self.archive
            return stored, _Header.model_validate(_versioned(header)).settings, revision
        except (zlib.error, ValueError) as error:
            raise UnreadableSnapshot(f"the state is damaged: {error}") from None

    def calls(self) -> Iterator[tuple[list[Event], int]]:
        """What `with_call` was given. Raises `UnreadableSnapshot`."""
        try:
            for entry in map(from_json, self.journal):
                yield [build_event(fields) for fields in entry["events"]], entry["clock"]
        except (ValueError, LookupError, TypeError, Refusal) as error:
            raise UnreadableSnapshot(f"the journal is damaged: {error}") from None

    def changes_since(self, old: "StoredWorkshop") -> dict[str, bytes | None]:
        changes: dict[str, bytes | None] = {}
        for kind, before, after in (
            ("snapshot", old.pieces, self.pieces),
            ("journal", old.journal, self.journal),
        ):
            kept = len(before) if after[: len(before)] == before else 0
            for number in range(kept, max(len(before), len(after))):
                changes[f"{kind}/{number}/{self.name}"] = after[number] if number < len(after) else None
        if self.archive is not old.archive:
            for serial in old.archive.keys() | self.archive.keys():
                if (packed := self.archive.get(serial)) != old.archive.get(serial):
                    changes[f"archive/{serial}/{self.name}"] = packed.encode() if packed else None
        return changes


def read_checkpoint(state: Mapping[str, bytes], partitions: int) -> Checkpoint | None:
    """None for a partition that has never had an owner. Raises `UnreadableSnapshot`."""
    if not state:
        return None
    try:
        checkpoint = Checkpoint.model_validate(_versioned(state[CHECKPOINT]))
    except (KeyError, ValueError) as error:
        raise UnreadableSnapshot(f"the checkpoint is missing or damaged: {error}") from None
    if checkpoint.partitions != partitions:
        raise UnreadableSnapshot(
            f"the state was written for {checkpoint.partitions} partition(s), and the topics now have "
            f"{partitions}; workshops cannot change partitions, so use a new topic prefix"
        )
    return checkpoint


def read_workshops(state: Mapping[str, bytes]) -> list[StoredWorkshop]:
    """Raises `UnreadableSnapshot`."""
    found: dict[str, dict[str, dict[int, bytes]]] = defaultdict(
        lambda: {kind: {} for kind in ("snapshot", "journal", "archive", "changes", "orders", "fallback")}
    )
    try:
        for key, value in state.items():
            if key != CHECKPOINT:
                kind, number, name = key.split("/", 2)
                found[name][kind][int(number)] = value
                has_version = kind in ("changes", "orders") or (kind, number) == ("fallback", "0")
                if has_version and not value.startswith(b'{"version":%d,' % STATE_VERSION):
                    _versioned(value)
        return [
            StoredWorkshop(
                name,
                _in_order(kinds["snapshot"]),
                _in_order(kinds["journal"]),
                {serial: packed.decode() for serial, packed in kinds["archive"].items()},
                kinds["changes"],
                kinds["orders"],
                dict(enumerate(_in_order(kinds["fallback"]))),
            )
            for name, kinds in found.items()
        ]
    except (KeyError, ValueError) as error:
        raise UnreadableSnapshot(f"a record is missing or has a foreign key: {error}") from None


def _in_order(pieces: Mapping[int, bytes]) -> tuple[bytes, ...]:
    return tuple(pieces[number] for number in range(len(pieces)))


def _versioned(data: bytes) -> object:
    fields = from_json(data)
    if isinstance(fields, dict) and fields.get("version") != STATE_VERSION:
        raise UnreadableSnapshot(
            f"the state has version {fields.get('version')}, and this release reads version "
            f"{STATE_VERSION}; run the release that wrote it, or a later one"
        )
    return fields
