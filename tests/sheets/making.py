"""Builds small sheets, and reads them with the settings that most tests share."""

import io
import shlex
import zipfile
from datetime import UTC

import openpyxl
import pytest

from nowait import Scheduler
from nowait.advice.copies import Original
from nowait.contract.events import OrderPlaced
from nowait.contract.records import build_event
from nowait.sheets.api import BadSheet, Settings, read_sheets, with_options
from nowait.sheets.changes.comparing import compare, known_orders, workshops_of
from nowait.sheets.mapping import read_mapping, write_mapping
from nowait.sheets.questions import confirmed

HEADER = "order,due,operation,machine,duration"
START = 1_767_600_000  # 2026-01-05T08:00:00Z
DUE = "2026-01-05 16:00"


def read(content, flags="", known=None, **settings):
    """`content` is one file's, or that of several by name."""
    files = content if isinstance(content, dict) else {"": content}
    words = shlex.split(flags)
    options = [(name.removeprefix("--"), value) for name, value in zip(words[::2], words[1::2], strict=True)]
    given = [(name, data.encode() if isinstance(data, str) else data) for name, data in files.items()]
    plain = Settings(**{"timezone": UTC, "arrival": "2026-01-05 08:00", **settings})
    sheet = read_sheets(given, with_options(plain, options), known=known)
    if known is None:  # confirming what was guessed must change nothing
        mapping = read_mapping(write_mapping(confirmed(sheet.views, options)))
        assert read_sheets(given, mapping.applied_to(plain)).events == sheet.events
    return sheet


def events(content, kind, flags="", **settings):
    return [event for event in read(content, flags, **settings).events if event.type == kind]


def orders(content, flags="", **settings):
    return [event for event in read(content, flags, **settings).events if isinstance(event, OrderPlaced)]


def minutes(content, flags="", **settings):
    """Of each operation of the first order, on each machine."""
    first = orders(content, flags, **settings)[0]
    return {
        each.id: {name: each.seconds_for(name, first.quantity) / 60 for name in each.machines}
        for each in first.operations
    }


def links(content, flags="", **settings):
    return {each.id: each.next for each in orders(content, flags, **settings)[0].operations}


def faults(content, flags="", **settings):
    with pytest.raises(BadSheet) as caught:
        read(content, flags, **settings)
    return list(caught.value.faults)


def book(*rows, formats=None):
    workbook = openpyxl.Workbook()
    for row in rows:
        workbook.active.append(row)
    for place, number_format in (formats or {}).items():
        workbook.active[place].number_format = number_format
    return workbook


def saved(workbook):
    content = io.BytesIO()
    workbook.save(content)
    return content.getvalue()


def zipped(parts):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in parts.items():
            archive.writestr(name, data)
    return content.getvalue()


def with_xml(workbook, old, new):
    """The saved workbook with a change that openpyxl cannot write."""
    with zipfile.ZipFile(io.BytesIO(saved(workbook))) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    name = "xl/worksheets/sheet1.xml"
    assert old in parts[name]
    return zipped(parts | {name: parts[name].replace(old, new)})


class Importing:
    """A workshop that takes exports as the page and `sync` give them to it."""

    def __init__(self, content=None, flags="", **options):
        self.scheduler, self.now, self.flags = Scheduler(**{"feedback": "reported"} | options), START, flags
        self.log, self.revisions = [], []
        if content:
            self.export(content)

    def take(self, *given):
        built = [build_event({"time": self.now} | each) if isinstance(each, dict) else each for each in given]
        built = [
            each.model_copy(update={"id": each.id or f"e{len(self.log) + at}"})
            for at, each in enumerate(built)
        ]
        answer = self.scheduler.handle(built, self.now)
        assert not answer.rejections
        self.log += built
        self.revisions += answer.revisions

    def report(self, kind, order, operation, **more):
        self.now += 60
        self.take({"type": f"operation.{kind}", "order": order, "operation": operation, **more})

    def look(self, content, copy=None, **choices):
        copy = copy or Original.of(self.scheduler.core, self.now).copy()
        sheet = read(
            content, self.flags, known_orders([copy]), arrival=None, usual_start=self.now, at_once=True
        )
        return compare(copy, sheet, self.now, **{"cancel": "sent"} | choices)

    def export(self, content, *, replay=True, **choices):
        """Gives the kinds of event. A replay of the log must give the same, and a repeat nothing."""
        self.now += 60
        self.found = self.look(content, **choices)
        assert not self.found.notes
        if replay:
            assert (
                self.look(content, workshops_of(self.log).get("default"), **choices).events
                == self.found.events
            )
        self.take(*self.found.events)
        assert self.look(content, **choices).events == []
        return [each.type for each in self.found.events]

    @property
    def floor(self):
        return self.scheduler.core.floor

    def to_do(self):
        return {
            f"{each.order.name} {each.spec.id}" for each in self.floor.operations() if each.state != "done"
        }
