"""The zip archive and the XML that xlsx and ods files are made of."""

import io
import re
import shutil
import zipfile
from collections.abc import Iterator
from xml.etree.ElementTree import Element, fromstring, iterparse, tostring
from xml.parsers.expat import ParserCreate

from nowait.sheets import limits
from nowait.sheets.cells import too_many
from nowait.sheets.findings import BadSheet

_ODD_TAG = re.compile(rb"\A\s*<\w+:|<[^>]*(='|= | =)")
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


def elements(xml: bytes) -> Iterator[Element]:
    """Each once it is complete."""
    _refuse_entities(xml)
    return (element for _, element in iterparse(io.BytesIO(xml)))


def plain_xml(xml: bytes) -> str:
    """Well-formed XML, spelt as spreadsheet programs do: without prefixes, comments or single quotes."""
    _refuse_entities(xml)
    ParserCreate().Parse(xml, True)
    body = xml[xml.find(b"?>") + 2 :] if b"<?xml" in xml[:10] else xml
    is_odd = any(mark in body for mark in (b"<!", b"<?", b"\0", b"</c >", b"</row >")) or _ODD_TAG.search(
        body[:4096]
    )
    if not is_odd and not re.search(rb"(?i)encoding=.(?!utf-8)", xml[:100]):
        return body.decode()
    root = fromstring(xml)
    for element in root.iter():
        element.tag = local(element.tag)
    return tostring(root, encoding="unicode")


def _refuse_entities(xml: bytes) -> None:
    if any("<!ENTITY".encode(encoding) in xml for encoding in ("utf-8", "utf-16-le")):
        raise BadSheet("defines XML entities, which no spreadsheet program does")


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
