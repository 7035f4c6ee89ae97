"""Records of the input topics into a log, and those of the schedule topic into a file of whole revisions."""

from dataclasses import dataclass, field
from typing import BinaryIO

from pydantic import ValidationError
from pydantic_core import to_json

from nowait.contract.parts import join
from nowait.contract.records import Record, read_fields, reject
from nowait.contract.refusal import Refusal
from nowait.contract.schedules import Revision


@dataclass(slots=True)
class Recording:
    log: BinaryIO
    schedules: BinaryIO | None = None
    events: int = 0
    revisions: int = 0
    _parts: dict[str, list[Revision]] = field(default_factory=dict)

    def add_event(self, record: Record) -> None:
        """What is no JSON object is written as a JSON string: it stays on one line, and stays refused."""
        try:
            fields = read_fields(record)
        except Refusal as refusal:
            self.log.write(to_json(reject(record, refusal).original) + b"\n")
        else:
            self.log.write(to_json(fields) + b"\n")
        self.events += 1

    def add_part(self, value: bytes | None) -> None:
        """A revision whose first parts have expired is left out, as is a record that is no revision."""
        try:
            part = Revision.model_validate_json(value or b"")
        except ValidationError:
            return
        parts = [each for each in self._parts.pop(part.workshop, []) if each.revision == part.revision]
        parts.append(part)
        if len(parts) < part.parts:
            self._parts[part.workshop] = parts
        elif self.schedules and value:
            self.schedules.write((join(parts).to_json() if part.parts > 1 else value) + b"\n")
            self.revisions += 1

    def flush(self) -> None:
        for file in filter(None, (self.log, self.schedules)):
            file.flush()
