"""Cells that hold several names."""

import re

_SURE = re.compile(r"\s*[;|]\s*|\s+(?:or|oder|ou|oppure)\s+", re.IGNORECASE)
_ANY = re.compile(rf"{_SURE.pattern}|\s*,\s*", re.IGNORECASE)


def _unbracketed(cell: str) -> str | None:
    """The inside of `['M1', 'M2']`, as programs write a list."""
    match = re.fullmatch(r"\[([^\[\]]*)\]|\{([^{}]*)\}", cell)
    return re.sub("['\"]", "", match[1] or match[2] or "") if match else None


def parts_of(cell: str) -> list[str]:
    inside = _unbracketed(cell)
    return [part.strip() for part in _ANY.split(cell if inside is None else inside) if part.strip()]


def is_list(cell: str) -> bool:
    """Beyond doubt, which a comma leaves."""
    return _unbracketed(cell) is not None or bool(_SURE.search(cell))
