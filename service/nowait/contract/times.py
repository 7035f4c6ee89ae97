"""Times and durations as whole seconds: read from the contract's forms, and written in UTC."""

import math
import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from fractions import Fraction
from functools import cache, lru_cache
from zoneinfo import ZoneInfo, available_timezones

from nowait.contract import limits
from nowait.contract.refusal import OverLimit, Refusal, quoted, suggestion

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_FIRST_MILLISECOND_STAMP = 10**11  # as seconds it is the year 5138, as milliseconds 1973
_TIME = re.compile(
    r"(\d{4})-(\d\d)-(\d\d)[T ](\d\d):(\d\d)(?::(\d\d)(?:[.,](\d+))?)? ?(Z|[+-]\d\d(?::?[0-5]\d)?)?",
    re.IGNORECASE | re.ASCII,
)
_STAMP = re.compile(r"\d{9,14}(\.\d{1,9})?", re.ASCII)
_NUMBER = r"(\d{1,12}(?:[.,]\d{1,12})?)"
_ISO_DURATION = re.compile(
    rf"P(?=.)(?:{_NUMBER}W)?(?:{_NUMBER}D)?(?:T(?=.)(?:{_NUMBER}H)?(?:{_NUMBER}M)?(?:{_NUMBER}S)?)?",
    re.IGNORECASE | re.ASCII,
)
_SHORT_DURATION = re.compile(
    rf"(?=.)(?:{_NUMBER}w)?(?:{_NUMBER}d)?(?:{_NUMBER}h)?(?:{_NUMBER}m(?:in)?)?(?:{_NUMBER}s)?",
    re.IGNORECASE | re.ASCII,
)
_MINUTES = [f"T{hour:02}:{minute:02}" for hour in range(24) for minute in range(60)]
_SECONDS = [f":{second:02}Z" for second in range(60)]
_UNIT_SECONDS = (7 * limits.DAY, limits.DAY, 3600, 60, 1)


def parse_time(value: object, zone: tzinfo | None = None) -> int:
    """Unix seconds from RFC 3339 text or a Unix stamp. `zone` serves text that has no offset."""
    if isinstance(value, str) and _STAMP.fullmatch(value.strip()):
        value = float(value)
    if isinstance(value, str):
        seconds = _parse_time_text(value.strip(), zone)
    elif isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 10**18:
        seconds = math.ceil(value / 1000 if value >= _FIRST_MILLISECOND_STAMP else value)
    else:
        raise ValueError(f"{quoted(value)} is not a time; use RFC 3339, or Unix seconds or milliseconds")
    if not 0 <= seconds < limits.LATEST_TIME:
        raise OverLimit(f"{quoted(value)} lies outside the limit, the years 1970 to 2199")
    return seconds


def _parse_time_text(text: str, zone: tzinfo | None) -> int:
    match = _TIME.fullmatch(text)
    if not match:
        raise ValueError(f"{quoted(text)} is not a time such as 2026-01-05T08:00:00Z")
    year, month, day, hour, minute, second = (int(part or 0) for part in match.groups()[:6])
    fraction, offset = match.groups()[6:]
    leap = second == 60
    try:
        local = datetime(year, month, day, hour, minute, second - leap)
        zone = _fixed_offset(offset) if offset else zone
    except ValueError as error:
        raise ValueError(f"{quoted(text)} is not a real time: {error}") from None
    if zone is None:
        raise ValueError(f"{quoted(text)} has no UTC offset; add one such as Z or +01:00, or set --timezone")
    return local_to_unix(local, zone) + leap + bool(fraction and fraction.strip("0"))


def require_plausible_due(due: int | None, time: int) -> None:
    """A count of days, as databases keep dates, reads as a moment in 1970."""
    if due is not None and due < time - limits.OVERDUE:
        hint = "; a number counts seconds, not days" * (due < limits.YEAR)
        years = limits.OVERDUE // limits.YEAR
        raise Refusal(f"due: {format_time(due)} lies over {years} years before the event{hint}", "limit")


def has_no_offset(text: str) -> bool:
    match = _TIME.fullmatch(text)
    return match is not None and match[8] is None


def _fixed_offset(text: str) -> tzinfo:
    digits = text[1:].replace(":", "")
    shift = timedelta(hours=int(digits[:2] or 0), minutes=int(digits[2:] or 0))
    return timezone(-shift if text[0] == "-" else shift)


def local_to_unix(local: datetime, zone: tzinfo) -> int:
    """Unix seconds of a wall-clock time. One that a clock change skips or repeats is refused."""
    first, second = (int((local.replace(tzinfo=zone, fold=n) - _EPOCH).total_seconds()) for n in (0, 1))
    if first != second:
        happens = "happens twice" if first < second else "does not exist"
        raise ValueError(
            f"{local:%Y-%m-%d %H:%M} {happens} in {zone}, as the clocks change; add a UTC offset"
        )
    return first


def parse_duration(value: object) -> int:
    """Whole seconds from a number of seconds or ISO 8601 text."""
    return math.ceil(parse_exact_duration(value))


def parse_exact_duration(value: object) -> float:
    """The same with its fraction of a second."""
    if isinstance(value, str) and re.fullmatch(r"-?\d{1,12}(\.\d{1,12})?", value.strip(), re.ASCII):
        value = float(value)
    if isinstance(value, str) and (match := _ISO_DURATION.fullmatch(value.strip())):
        value = float(_sum_units(match))
    if not isinstance(value, int | float) or isinstance(value, bool):
        raise ValueError(
            f"{quoted(value)} is not a duration; use seconds, or ISO 8601 without months, such as PT1H30M"
        )
    if value < 0:
        raise ValueError(f"a duration cannot be negative, and this is {quoted(value)}")
    if not value <= limits.DURATION:
        raise OverLimit(f"the duration is over the limit of {limits.DURATION // limits.DAY} days")
    return value


def parse_flag_duration(text: str) -> int:
    """Whole seconds from a duration as typed on a command line: `90m`, `1h30m` or ISO 8601."""
    compact = text.replace(" ", "")
    match = _SHORT_DURATION.fullmatch(compact) or _ISO_DURATION.fullmatch(compact)
    if not match:
        raise ValueError(f"{quoted(text)} is not a duration such as 90m, 2h or PT1H30M")
    return parse_duration(math.ceil(_sum_units(match)))


def _sum_units(match: re.Match[str]) -> Fraction:
    parts = zip(match.groups(), _UNIT_SECONDS, strict=True)
    return sum((Fraction(count.replace(",", ".")) * unit for count, unit in parts if count), Fraction())


def parse_timezone(name: str) -> ZoneInfo:
    """The IANA zone of that name, in any letter case."""
    known = _timezone_names()
    if (spelling := known.get(name.strip().lower())) is None:
        raise ValueError(f"{quoted(name)} is not an IANA time zone{suggestion(name, known.values())}")
    return ZoneInfo(spelling)


@cache
def _timezone_names() -> dict[str, str]:
    return {name.lower(): name for name in sorted(available_timezones() - {"localtime"})}


@lru_cache(maxsize=1 << 15)
def format_time(seconds: int) -> str:
    """The form in which schedules give a time: `2026-01-05T08:00:00Z`."""
    minutes, second = divmod(seconds, 60)
    day, minute = divmod(minutes, 1440)
    return f"{_date(day)}{_MINUTES[minute]}{_SECONDS[second]}"  # a revision has thousands


@lru_cache(maxsize=4096)
def _date(day: int) -> str:
    return (_EPOCH + timedelta(days=day)).date().isoformat()


def read_formatted_time(text: str) -> int:
    """The inverse of `format_time`, for times that nowait wrote itself."""
    return int(datetime.fromisoformat(text).timestamp())
