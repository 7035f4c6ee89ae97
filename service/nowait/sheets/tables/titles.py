"""From the text of one header to the fields that it may name."""

import re
from collections.abc import Iterator
from functools import cache, lru_cache
from typing import NamedTuple

from nowait.sheets.cells import folded, words_of
from nowait.sheets.tables.vocabulary import HINTS, MOMENTS, NAMES, OTHERS, TIMES
from nowait.sheets.values.shifts import WEEKDAYS
from nowait.sheets.values.units import PER, PIECES, UNITS, unit_of, unit_words, without_remark

MASS = re.compile(r"\b(kgs?|g|t|lbs?|oz|tons?|tonnes?)\b", re.IGNORECASE)
_LONGEST_TITLE = 200
_SMALL_WORDS = frozenset(
    [
        "of",
        "the",
        "in",
        "de",
        "d",
        "du",
        "des",
        "la",
        "le",
        "l",
        "di",
        "del",
        "della",
        "da",
        "do",
        "der",
        "van",
    ]
)
_PLAIN_ADJECTIVES = frozenset(
    [
        "planned",
        "plan",
        "standard",
        "std",
        "estimated",
        "est",
        "expected",
        "required",
        "req",
        "assigned",
        "primary",
        "main",
        "default",
        "nominal",
        "geplante",
        "soll",
        "prevu",
        "prevue",
        "previsto",
        "prevista",
        "estandar",
    ]
)
_IDS = (
    "",
    "id",
    "no",
    "nr",
    "number",
    "num",
    "nummer",
    "numero",
    "n",
    "code",
    "codigo",
    "codice",
    "cod",
    "ref",
)
_AFFIXES = {  # the earlier wins
    **dict.fromkeys(NAMES, (*_IDS, "sid", "snr", "snummer", "name", "nom", "nombre", "nome", "naam")),
    **dict.fromkeys(
        MOMENTS,
        (
            *("", "date", "datum", "fecha", "data", "day", "datetime", "timestamp", "at", "by", "on", "dt"),
            *("time", "zeit", "uhrzeit", "heure", "hora", "ora", "tijd", "hour"),
        ),
    ),
    **dict.fromkeys(("next", "predecessors", "after", "sequence"), _IDS),
    **dict.fromkeys(TIMES, ("", "time", "duration", "temps", "tiempo", "tempo")),
}


class Claim(NamedTuple):
    """Claims sort from the best to the worst."""

    is_weak: bool
    rank: int
    field: str


def _key(words: tuple[str, ...]) -> str:
    """With `ü` and `ue` alike."""
    return re.sub("([aou])e", r"\1", "".join(words))


def _meaningful(words: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(word for word in words if word not in _SMALL_WORDS) or words


@cache
def _phrases() -> dict[str, list[Claim]]:
    found: dict[str, list[Claim]] = {}
    for field, text in (NAMES | MOMENTS | TIMES | OTHERS).items():
        strong, _, weak = text.partition("|")
        phrases = [(False, each) for each in strong.split(",")] + [(True, each) for each in weak.split(",")]
        for position, (is_weak, phrase) in enumerate(phrases):
            words = _meaningful(words_of(phrase))
            for key in filter(None, {_key(words), _key(tuple(sorted(words)))}):
                found.setdefault(key, []).append(Claim(is_weak, 100 * position, field))
    return found


@lru_cache(maxsize=8192)
def claims_of(title: str) -> tuple[Claim, ...]:
    if len(title) > _LONGEST_TITLE or not any(map(str.isalpha, words_of(title))):
        return ()
    text = re.sub(
        r"(?i)(?<![a-z])(number|no\.?|nr\.?|#|nombre|n[uú]mero)[ _](of|de)(?![a-z])|anzahl(?= )",
        "count",
        title,
    )
    if words_of(text)[-1] == "of" and "".join(words_of(text)[:-1]) in _IDS:  # the French production order
        text = "order"
    words = _meaningful(words_of(without_remark(text)) or words_of(text))
    if "%" in title and {"complete", "completed", "done", "fertig"}.intersection(words):
        return (Claim(False, 0, "share done"),)
    if "%" in title and {"scrap", "ausschuss", "rebut", "merma", "scarto"}.intersection(words):
        return (Claim(False, 0, "scrap share"),)
    unit = unit_of(title)
    found = list(_spelt(words, 0))
    if plain := tuple(word for word in words if word not in _PLAIN_ADJECTIVES):
        # A planned start is no start, and a required date is more than a date.
        found += (each for each in _spelt(plain, 50) if each.field not in MOMENTS or not found)
    if unit.seconds or unit.basis:
        found += _with_unit(text)
    if not found and not unit.basis and "/" in without_remark(title):  # as in `Maschine / Machine`
        halves = [{each.field: each for each in claims_of(half)} for half in title.split("/", 1)]
        found += (each for name, each in halves[0].items() if name in halves[1])
    if len(words) == 1 and words[0] in WEEKDAYS:
        found.append(Claim(True, 0, WEEKDAYS[words[0]]))
    if MASS.search(title):
        found = [each for each in found if each.field != "weight"]
    if basis := {"piece": "time per piece", "rate": "rate"}.get(unit.basis or ""):
        runs = ("duration", "time per piece", "rate")
        found = [Claim(False, each.rank, basis) if each.field in runs else each for each in found]
    return tuple({each.field: each for each in sorted(found, reverse=True)}.values())


def _spelt(words: tuple[str, ...], penalty: int) -> Iterator[Claim]:
    whole = _key(words)
    for key in {whole, _key(tuple(sorted(words)))}:
        yield from (each._replace(rank=each.rank + penalty) for each in _phrases().get(key, ()))
    for affixes in set(_AFFIXES.values()):
        for place, affix in enumerate(affixes[1:], 1):
            rests = {
                whole.removesuffix(affix) if len(affix) > 1 or words[-1] == affix else whole,
                _key(words[1:]) if words[0] == affix else whole,
            } - {whole}
            for claim in (claim for rest in rests for claim in _phrases().get(rest, ())):
                if _AFFIXES.get(claim.field) is affixes:
                    yield claim._replace(rank=claim.rank + penalty + place)


def _with_unit(title: str) -> Iterator[Claim]:
    """The claims of what is left of `run_time_min_per_piece` without its unit."""
    unit, words = unit_of(title), list(_meaningful(unit_words(without_remark(title)) or unit_words(title)))
    if (at := next((index for index, word in enumerate(words) if word in PER), None)) is not None:
        words = words[:at]
    rest = [
        word for at, word in enumerate(words) if word not in UNITS or (at == 0 and words[1:2] == ["wait"])
    ]
    if unit.basis:
        rest = [word for word in rest if word not in PIECES and word not in ("pph", "uph", "ppm")]
    rest = [word for word in rest if word not in _PLAIN_ADJECTIVES]
    if not rest:
        yield Claim(unit.seconds == UNITS["day"], 5000, "duration")
        return
    # The unit does the work of the word `time`, as in `Machine hours`.
    for each in (*_spelt(tuple(rest), 60), *_spelt((*rest, "time"), 70)):
        if each.field in TIMES or (each.field in MOMENTS and not unit.basis):
            yield each._replace(is_weak=each.is_weak and each.field != "duration")


def hints_of(name: str) -> list[str]:
    """The kinds of table that a worksheet's or a file's name speaks of, the most telling first."""
    words = [*words_of(name), folded(name)]
    return [
        kind for kind, stems in HINTS.items() if any(word.startswith(tuple(stems.split())) for word in words)
    ]
