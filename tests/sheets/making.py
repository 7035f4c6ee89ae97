"""Builds small sheets, and reads them with the settings that most tests share."""

import io
import shlex
import zipfile
from datetime import UTC

import openpyxl
import pytest

from nowait.contract.events import OrderPlaced
from nowait.sheets.api import BadSheet, Settings, read_sheets, with_options

HEADER = "order,due,operation,machine,duration"
DUE = "2026-01-05 16:00"


def read(content, flags="", **settings):
    """`content` is one file's, or that of several by name."""
    files = content if isinstance(content, dict) else {"": content}
    words = shlex.split(flags)
    options = [(name.removeprefix("--"), value) for name, value in zip(words[::2], words[1::2], strict=True)]
    return read_sheets(
        [(name, data.encode() if isinstance(data, str) else data) for name, data in files.items()],
        with_options(Settings(**{"timezone": UTC, "arrival": "2026-01-05 08:00", **settings}), options),
    )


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
