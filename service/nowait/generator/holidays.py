"""The days on which a made-up plant is closed."""

from datetime import UTC, datetime, timedelta

from nowait.contract.events import PLANT_CALENDAR, CalendarDefined, Event
from nowait.contract.hours import Period
from nowait.contract.times import parse_timezone
from nowait.generator.recipe import START, Recipe


def _holidays(recipe: Recipe) -> tuple[Period, ...]:
    """One Thursday a week."""
    first = datetime.fromtimestamp(START, UTC).date() + timedelta(days=3)
    return tuple(Period.model_validate(first + timedelta(weeks=week)) for week in range(recipe.holidays))


def holiday_spans(recipe: Recipe) -> list[tuple[int, int]]:
    return [day.span(parse_timezone(recipe.timezone)) for day in _holidays(recipe)]


def holiday_definitions(recipe: Recipe) -> list[Event]:
    if not recipe.holidays:
        return []
    closed = _holidays(recipe)
    return [CalendarDefined(time=START, calendar=PLANT_CALENDAR, timezone=recipe.timezone, closed=closed)]
