"""Reads a file of revisions one at a time, so that its length does not matter."""

import sys
from collections.abc import Iterator
from contextlib import nullcontext
from io import BufferedReader, TextIOWrapper
from itertools import chain
from pathlib import Path
from typing import cast

from pydantic import ValidationError

from nowait.audit import MalformedRevision
from nowait.contract.refusal import quoted
from nowait.contract.schedules import SCHEDULE_VERSION, Revision
from nowait.offline.logs import (
    STANDARD_STREAM,
    UnreadableFile,
    is_spread_over_lines,
    numbered_lines,
    wide_encoding,
)


def read_revisions(path: str) -> Iterator[Revision]:
    """Raises `UnreadableFile` if not even one revision can be read, and `MalformedRevision` further on."""
    name = "<stdin>" if path == STANDARD_STREAM else path
    problem: type[Exception] = UnreadableFile
    try:
        for number, text in _numbered_texts(path, name):
            try:
                yield Revision.model_validate_json(text)
            except ValidationError as error:
                raise _explained(error, f"{name}:{number}", problem) from None
            problem = MalformedRevision
    except OSError as error:
        raise UnreadableFile(f"{name}: {error.strerror}") from None
    except UnicodeError:
        raise UnreadableFile(f"{name}: is not Unicode text; save it as UTF-8") from None


def _numbered_texts(path: str, name: str) -> Iterator[tuple[int, str | bytes]]:
    with nullcontext(sys.stdin.buffer) if path == STANDARD_STREAM else Path(path).open("rb") as stream:
        file = stream if isinstance(stream, BufferedReader) else BufferedReader(cast(BufferedReader, stream))
        lines = TextIOWrapper(file, wide_encoding(file.peek(4)) or "utf-8")
        for number, line in enumerate(lines, 1):
            if is_spread_over_lines(line[:100].lstrip("\ufeff").encode()):
                # Indented JSON has no lines to stream by.
                yield from numbered_lines("".join(chain("\n" * (number - 1), [line], lines)).encode(), name)
            elif text := line.strip("\ufeff \t\n\x00\x1a"):
                yield number, text


def _explained(error: ValidationError, place: str, problem: type[Exception]) -> Exception:
    faults = error.errors(include_url=False)
    for fault in faults:
        if fault["loc"] == ("type",):
            return problem(f"{place}: is of type {quoted(fault['input'])}, not a schedule")
        if (
            fault["loc"] == ("version",)
            and isinstance(fault["input"], int)
            and fault["input"] > SCHEDULE_VERSION
        ):
            return UnreadableFile(
                f"{place}: the schedule has version {quoted(fault['input'])}, and this release reads"
                f" version {SCHEDULE_VERSION} only; upgrade nowait"
            )
    field = "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in faults[0]["loc"])
    is_time = faults[0]["type"] == "string_pattern_mismatch"
    cause = "must be a UTC time such as 2026-01-05T08:00:00Z" if is_time else faults[0]["msg"]
    return problem(f"{place}: not a revision: {field[1:] + ': ' if field else ''}{cause}")
