"""Builds small sheets, and reads them with the settings that most tests share."""

import io
import zipfile
from datetime import UTC

import openpyxl
import pytest

from nowait.sheets.findings import BadSheet
from nowait.sheets.reader import read_sheet
from nowait.sheets.settings import Settings

HEADER = "order,due,operation,machine,duration"
DUE = "2026-01-05 16:00"


def read(content, **settings):
    data = content.encode() if isinstance(content, str) else content
    return read_sheet(data, Settings(**{"timezone": UTC, "arrival": "2026-01-05 08:00", **settings}))


def orders(content, **settings):
    return list(read(content, **settings).orders.values())


def faults(content, **settings):
    with pytest.raises(BadSheet) as caught:
        read(content, **settings)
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
