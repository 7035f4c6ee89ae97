"""A table of settings may say when the plan begins, and in which time zone. Flags come first."""

import time
from collections.abc import Sequence
from dataclasses import replace

from nowait.contract.times import format_time, parse_timezone
from nowait.sheets.cells import folded
from nowait.sheets.settings import Settings
from nowait.sheets.tables.table import Table, of_kind
from nowait.sheets.values.dates import DateStyle, read_time

_STARTS = ("planstart", "start", "time", "currentdate", "planbeginn")
_ZONES = ("timezone", "zeitzone")


def with_own_settings(tables: Sequence[Table], settings: Settings) -> Settings:
    for table in of_kind(tables, "settings"):
        keys, values = (table.columns[name].index for name in ("setting", "value"))
        rows = [(folded(row.cell(keys)), row) for row in table.rows if row.cell(values)]
        table.note(
            "not read, as nowait has no such setting",
            [row.number for key, row in rows if key not in _STARTS + _ZONES],
        )
        for key, row in sorted(rows, key=lambda pair: pair[0] not in _ZONES):
            cell = str(row.cell(values))
            try:
                if key in _ZONES and settings.timezone is None:
                    settings = replace(settings, timezone=parse_timezone(cell))
                    table.findings.explain(f"times are in {settings.timezone}")
                elif key in _STARTS and settings.arrival is None:
                    style = DateStyle(
                        settings.timezone or settings.usual_timezone, settings.date_order, epoch=table.epoch
                    )
                    now = settings.usual_start or int(time.time())
                    start = now if cell.lower() == "now" else read_time(cell, style)
                    settings = replace(settings, arrival=format_time(start))
                    table.findings.explain(f"the plan begins at {cell}")
            except ValueError as error:
                table.fault(row.number, "value", error)
        table.findings.raise_faults()
    usual = None if settings.usual_start is None else format_time(settings.usual_start)
    return replace(
        settings, timezone=settings.timezone or settings.usual_timezone, arrival=settings.arrival or usual
    )
