"""The barcode that names an operation on a printed list, for the operator's screen to scan."""

import re
from hashlib import sha256

from barcode.codex import Code128

_PLAIN = re.compile(r"[A-Za-z0-9][A-Za-z0-9 -]{0,23}")


def job_code(order: str, operation: str) -> str:
    """Their names, or digits where those are long or have signs that a scanner may type wrongly."""
    text = f"{order} {operation}"
    return text if _PLAIN.fullmatch(text) else digits_of(order, operation)


def digits_of(order: str, operation: str) -> str:
    digest = sha256(f"{order}\0{operation}".encode(errors="replace")).digest()
    return f"1{int.from_bytes(digest[:8]) % 10**11:011}"


def bars_of(code: str) -> str:
    """In Code 128, with 1 for each dark module and 0 for each light one."""
    return str(Code128(code).build()[0])
