"""Reads an export for a workshop: with the names that it knows, and with the mapping that it keeps."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from hashlib import sha256

from nowait.sheets.changes.comparing import known_orders
from nowait.sheets.mapping import Mapping, mapping_of
from nowait.sheets.reader import File, Sheet, read_sheets
from nowait.sheets.settings import Settings
from nowait.workshop.workshop import Workshop


def digest_of(files: Iterable[File]) -> str:
    return sha256(b"".join(sorted(sha256(data).digest() for _, data in files))).hexdigest()[:24]


def kept_mappings(workshop: Workshop) -> list[Mapping]:
    """The newest first. Any event may have sent one, so those that make no sense are passed over."""
    found = []
    for fields in workshop.floor.exports.mappings:
        with suppress(ValueError):
            found.append(mapping_of(fields))
    return [each for each in found if each.tables]


def read_for(workshop: Workshop, files: Sequence[File], settings: Settings, now: int) -> Sheet:
    """The same files as last time count their offsets from the same start. Raises `BadSheet`."""
    last = workshop.floor.exports.last_taken
    start = last.start if last and last.digest == digest_of(files) else None
    own = replace(settings, usual_start=start or now, at_once=True, asks_more=True)
    return read_sheets(files, own, known=known_orders([workshop]))
