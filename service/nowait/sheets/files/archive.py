"""The zip archive and the XML that xlsx and ods files are made of."""

import io
import shutil
import zipfile
from collections.abc import Iterator
from typing import Literal
from xml.etree.ElementTree import Element, iterparse

from nowait.sheets import limits
from nowait.sheets.cells import too_many
from nowait.sheets.findings import BadSheet

_OTHER_KINDS = {"xl/workbook.bin": "a binary workbook (.xlsb)", "Index/Document.iwa": "a Numbers file"}


class Archive:
    def __init__(self, data: bytes) -> None:
        self._zip = zipfile.ZipFile(io.BytesIO(data))
        _check(self._zip.infolist(), len(data))
        self._names = {name.replace("\\", "/").lstrip("/").lower(): name for name in self._zip.namelist()}

    def __contains__(self, name: str) -> bool:
        return name.lower() in self._names

    def read(self, name: str) -> bytes:
        """In small steps, so that a false size cannot fill the memory."""
        plain = io.BytesIO()
        with self._zip.open(self._names[name.lower()]) as source:
            shutil.copyfileobj(source, plain)
        return plain.getvalue()


def elements(xml: bytes, when: Literal["start", "end"] = "end") -> Iterator[Element]:
    return (element for _, element in xml_events(xml, when))


def xml_events(xml: bytes, *when: Literal["start", "end"]) -> Iterator[tuple[str, Element]]:
    if any("<!ENTITY".encode(encoding) in xml for encoding in ("utf-8", "utf-16-le")):
        raise BadSheet("defines XML entities, which no spreadsheet program does")
    return iterparse(io.BytesIO(xml), when)


def local(tag: str) -> str:
    """Without its namespace, which is all that Strict xlsx spells differently."""
    return tag.rpartition("}")[2]


def _check(parts: list[zipfile.ZipInfo], packed: int) -> None:
    if kind := next((_OTHER_KINDS[part.filename] for part in parts if part.filename in _OTHER_KINDS), None):
        raise BadSheet(f"is {kind}; save it as xlsx or CSV")
    if len(parts) > limits.WORKBOOK_PARTS:
        raise too_many("parts", limits.WORKBOOK_PARTS)
    size = sum(part.file_size for part in parts)
    if size > limits.UNPACKED_BYTES or size > max(limits.MEGABYTE, limits.PACKING_RATIO * packed):
        raise BadSheet(
            f"unpacks to {size // limits.MEGABYTE:,} MB, over the limit of "
            f"{limits.UNPACKED_BYTES // limits.MEGABYTE} MB or {limits.PACKING_RATIO} times its size"
        )
    if any(part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for part in parts):
        raise BadSheet("is a zip archive, but not packed as a workbook is")
