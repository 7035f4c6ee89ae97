"""Units of time as headers and cells name them: `min`, `min/pc`, `h per 100`, `pcs/h`."""

import re
from fractions import Fraction
from functools import lru_cache
from typing import Literal, NamedTuple

from nowait.contract.refusal import quoted
from nowait.sheets.cells import words_of

MINUTE, HOUR, DAY = 60, 3600, 86_400
UNITS = {
    word: seconds
    for seconds, words in {
        1: "s sec secs second seconds sek sekunden seconde secondes secondi seconden seg segundos",
        MINUTE: "m mn min mins minute minutes minuten minutos minuti minuter minut minuty",
        HOUR: "h hr hrs hour hours hur std stunde stunden heure heures hora "
        "horas uur uren ora ore timmar godz",
        DAY: "d day days tag tage tagen jour jours dia dias giorni dagen dagar dni",
    }.items()
    for word in words.split()
}
PER = frozenset(["per", "pro", "je", "par", "por", "na"])
PIECES = frozenset(
    [
        "pc",
        "pcs",
        "piece",
        "pieces",
        "unit",
        "units",
        "ea",
        "each",
        "part",
        "parts",
        "item",
        "items",
        "st",
        "stk",
        "stck",
        "stuck",
        "stueck",
        "stuk",
        "stuks",
        "teil",
        "teile",
        "einheit",
        "pce",
        "unite",
        "unites",
        "u",
        "ud",
        "uds",
        "unidad",
        "unidades",
        "pieza",
        "piezas",
        "pza",
        "pz",
        "pezzo",
        "pezzi",
        "peca",
        "pecas",
        "szt",
        "kg",
        "t",
        "ton",
        "tonne",
        "l",
        "litre",
        "liter",
        "lb",
        "ft",
        "meter",
        "metre",
        "bottle",
        "bottles",
        "case",
        "cases",
        "sheet",
        "sheets",
        "qty",
    ]
)
_BATCHES = frozenset(["batch", "load", "charge", "lote", "cycle", "zyklus", "shot"])
_LOTS = frozenset(["lot", "los", "order", "job", "auftrag", "operation", "op", "run", "setup", "machine"])
_SPANS = frozenset(["shift", "schicht", "week", "woche", "month", "turno", "poste"])
_RATES = {"pph": HOUR, "uph": HOUR, "cph": HOUR, "ppm": MINUTE, "upm": MINUTE}
_REMARK = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_NAMES = {1: "s", MINUTE: "min", HOUR: "h", DAY: "days"}

Basis = Literal["lot", "batch", "piece", "rate"]


class Unit(NamedTuple):
    seconds: int | None = None
    basis: Basis | None = None  # what the time is for. A rate is pieces in one such unit
    pieces: Fraction = Fraction(1)  # the 100 of `h/100 pcs`

    def __str__(self) -> str:
        name = _NAMES.get(self.seconds or 0, "")
        if self.basis == "rate":
            return f"pieces per {name.removesuffix('s') or name}".removesuffix(" per ")
        each = "a piece" if self.pieces == 1 else f"per {self.pieces} pieces"
        return " ".join(filter(None, (name, {"piece": each, "batch": "a batch"}.get(self.basis or ""))))


def parse_unit(word: str) -> int:
    """The seconds in a unit such as `min`."""
    if (seconds := UNITS.get(word.strip().lower())) is None:
        raise ValueError(f"{quoted(word)} is not one of s, min, h, d")
    return seconds


def remark_of(title: str) -> str:
    """What stands in brackets: `UTC` in `Due (UTC)`."""
    return " ".join(each.strip() for each in _REMARK.findall(title))


def without_remark(title: str) -> str:
    return _REMARK.sub(" ", title)


def unit_words(text: str) -> tuple[str, ...]:
    """Its words, with `per` for a slash, and a unit parted from `duration` or `time`."""
    text = re.sub(r"(?<=\d)[.,' ](?=000)", "", text).replace("/", " per ")
    return tuple(" ".join(_parted(word) for word in words_of(text)).split())


def _parted(word: str) -> str:
    match = re.fullmatch(r"(duration|time|dauer)(?:in)?(\w+)", word)
    return f"{match[1]} {match[2]}" if match and match[2] in UNITS and len(match[2]) > 2 else word


def is_unit(text: str) -> bool:
    """Whether the text is a unit of time or of speed, and nothing else."""
    words = [word for word in unit_words(text) if word != "in"]
    known = all(
        each in UNITS or each in PER or each in PIECES or each in _RATES or each.isdigit() for each in words
    )
    return known and not text[:1].isdigit() and unit_of(f"({text})").seconds is not None


@lru_cache(maxsize=1024)
def unit_of(title: str) -> Unit:
    """What a header, or a cell in brackets, says of its unit."""
    outside, inside = unit_words(without_remark(title)), unit_words(remark_of(title))
    # At the front of a header, these two are the minimum and the standard.
    if len(outside) > 1 and outside[1] not in PER and outside[0] in ("min", "std"):
        outside = outside[1:]
    if "std" in outside[:-1] and not PER.intersection(outside):
        outside = tuple(word for word in outside if word != "std")
    said, bracketed = _read_words(outside), _read_words(inside)
    based = bracketed if bracketed.basis else said
    seconds = bracketed.seconds or (
        None if any(map(str.isdigit, inside)) and not based.basis else said.seconds
    )
    return Unit(seconds, based.basis, based.pieces)


def _read_words(words: tuple[str, ...]) -> Unit:
    if rate := next((_RATES[word] for word in words if word in _RATES), None):
        return Unit(rate, "rate")
    at = next((index for index, word in enumerate(words) if word in PER), len(words))
    before, after = words[:at], words[at + 1 :]
    if any(map(str.isdigit, before)):  # as in `1/100 h`
        return Unit()
    units = {UNITS[word] for word in before if word in UNITS}
    if len(units) > 1 and before[0] == "m":  # metres
        units.discard(MINUTE)
    if (
        after
        and (after[0] in _SPANS or UNITS.get(after[0]) == DAY)
        and units - {MINUTE if before[:1] == ("m",) else 0}
    ):
        return Unit(min(units), "lot")  # hours a day
    if after and after[0] in _SPANS:
        return Unit(None, "rate")
    if after and after[0] in UNITS and not (after[0] == "m" and units):
        return Unit(UNITS[after[0]], "rate")
    units |= {UNITS[word] for word in after[1:] if word in UNITS}
    seconds = units.pop() if len(units) == 1 else None
    if not after:
        return Unit(seconds, "piece" if {"each", "ea"}.intersection(before) else None)
    if after[0].isdigit():
        return Unit(seconds, "piece", Fraction(int(after[0][:9]) or 1))
    if after[0] in ("hundred", "thousand", "c", "k"):
        return Unit(seconds, "piece", Fraction(100 if after[0] in ("hundred", "c") else 1000))
    if after[0] in _BATCHES or after[0] in _LOTS:
        return Unit(seconds, "batch" if after[0] in _BATCHES else "lot")
    return Unit(seconds, "piece" if after[0] in PIECES or after[0] == "m" else None)
