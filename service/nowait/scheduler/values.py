"""Reads the value of an option, from a flag's text or from Python. Each reader raises `ValueError`."""

import math
import re
from collections.abc import Callable
from datetime import datetime, timedelta, tzinfo
from numbers import Integral, Real
from typing import get_args
from zoneinfo import ZoneInfo

from nowait.contract import limits
from nowait.contract.refusal import quoted
from nowait.contract.times import parse_duration, parse_flag_duration, parse_time, parse_timezone

Length = str | float | timedelta  # a number counts seconds
Moment = datetime | float | str  # a number counts Unix seconds


def _plain(value: object) -> object:
    """A timedelta, or a number of numpy's, as a float."""
    if isinstance(value, timedelta):
        return value.total_seconds()
    return float(value) if isinstance(value, Real) and not isinstance(value, int) else value


def read_duration(value: object) -> int:
    """Whole seconds. Text other than 0 needs its unit, since `2` could be meant as hours."""
    plain = 0 if value == "0" else _plain(value)
    return parse_duration(plain) if isinstance(plain, int | float) else parse_flag_duration(str(value))


def read_length(value: object) -> int:
    if (seconds := read_duration(value)) < 1:
        raise ValueError("must be at least one second")
    return seconds


def read_time_limit(value: object) -> float:
    """Seconds as a plain number, or a duration with its unit."""
    text = str(_plain(value))
    try:
        seconds = float(text)
    except ValueError:
        return parse_flag_duration(text)
    if not 0 <= seconds <= limits.DURATION:
        raise ValueError("must be a number of seconds, from 0 to a year")
    return seconds


def read_moment(value: object, zone: tzinfo | None) -> int:
    """Unix seconds, rounded up as an event's time is."""
    if isinstance(value, datetime) and value.utcoffset() is not None:
        return parse_time(math.ceil(value.timestamp()))
    return parse_time(value.isoformat() if isinstance(value, datetime) else _plain(value), zone)


def read_switch(value: object) -> bool:
    if (text := str(value).lower()) not in ("true", "false"):
        raise ValueError(f"must be True or False, not {quoted(value)}")
    return text == "true"


def read_spread(value: object) -> float:
    try:
        spread = float(str(value))
    except ValueError:
        spread = math.nan
    if not 0 <= spread <= limits.SPREAD:
        raise ValueError(f"must be a number from 0 to {limits.SPREAD}, such as 0.3, not {quoted(value)}")
    return spread


def read_timezone(value: object) -> ZoneInfo:
    return parse_timezone(str(value))


def whole_number(least: int, most: int) -> Callable[[object], int]:
    def read(value: object) -> int:
        text = str(value).strip() if isinstance(value, str | Integral) else ""
        if not (re.fullmatch(r"\+?[0-9]{1,20}", text) and least <= int(text) <= most):
            raise ValueError(f"must be a whole number from {least:,} to {most:,}, not {quoted(value)}")
        return int(text)

    return read


read_workers = whole_number(1, 256)


def one_of(literal: object) -> Callable[[object], str]:
    def read(value: object) -> str:
        if not isinstance(value, str) or value not in get_args(literal):
            raise ValueError(f"{quoted(value)} is not one of {', '.join(get_args(literal))}")
        return value

    return read
