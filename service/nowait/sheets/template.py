"""A workbook to start from."""

import io

from openpyxl import Workbook


def workbook_bytes() -> bytes:
    workbook, content = Workbook(), io.BytesIO()
    workbook.active.append(["Order", "Due", "Operation", "Machine", "Duration (min)"])
    workbook.active.append(["A-1001", "2026-01-05 16:00", "Cut", "Saw", 45])
    workbook.save(content)
    return content.getvalue()
