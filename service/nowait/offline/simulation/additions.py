"""Shifts and people for a log that has none."""

from dataclasses import replace
from typing import TypeVar

from nowait.contract import events as ev
from nowait.contract import limits
from nowait.contract.fields import DAYS, Strict
from nowait.contract.refusal import quoted
from nowait.contract.routing import Need
from nowait.offline.simulation.habits import Habits
from nowait.offline.simulation.scenario import Scenario
from nowait.workshop.calendar import Calendar

_Model = TypeVar("_Model", bound=Strict)

_OPENS = 6  # o'clock
_CREW = 3  # people who can do each operation
_TIMES = ("time", "due", "release", "from_", "until", "start")


def with_additions(scenario: Scenario, habits: Habits, timezone: str = "UTC") -> Scenario:
    """Raises `ValueError` if the log has its own."""
    if habits.people:
        scenario = _with_people(scenario, habits.people)
    return _with_hours(scenario, habits.hours, timezone) if habits.hours else scenario


def _with_people(scenario: Scenario, count: int) -> Scenario:
    """People stand in a ring along the machines. Neighbours share work, so their skills form a chain."""
    if own := next((each for each in scenario.events if isinstance(each, ev.ResourceDefined)), None):
        raise ValueError(f"people: the log has people or tools of its own, such as {quoted(own.resource)}")
    people = [f"Operator {number + 1}" for number in range(count)]
    places = {name: 2 * number for number, name in enumerate(_machines(scenario))}  # in half steps

    def staffed(step: ev.Operation, turn: int) -> ev.Operation:
        first = (places[min(step.machines)] + turn % 2) * count // (2 * len(places))
        crew = dict.fromkeys(people[(first + offset) % count] for offset in range(_CREW))
        return step.model_copy(update={"needs": (*step.needs, Need(any=tuple(crew)))})

    events: list[ev.Event] = [
        ev.ResourceDefined(
            id=f"person#{number}", time=scenario.start, workshop=scenario.workshop, resource=name
        )
        for number, name in enumerate(people)
    ]
    numbers: dict[str, int] = {}
    for event in scenario.events:
        if isinstance(event, ev.OrderPlaced):
            turns = enumerate(event.operations, numbers.setdefault(event.order, len(numbers)))
            event = event.model_copy(update={"operations": tuple(staffed(step, n) for n, step in turns)})
        events.append(event)
    return replace(scenario, events=events)


def _with_hours(scenario: Scenario, hours: int, timezone: str) -> Scenario:
    """The log's times count as open time, so that the plant stays as busy as it was."""
    if own := next(
        (each for each in scenario.events if isinstance(each, ev.Definition) and each.shifts), None
    ):
        name = getattr(own, own.type.partition(".")[0])
        raise ValueError(f"hours: the log has shifts of its own, such as those of {quoted(name)}")
    closes = f"{(_OPENS + hours) % 24:02}:00"
    shifts = (ev.Shift.model_validate({"days": DAYS[:5], "from": f"{_OPENS:02}:00", "to": closes}),)
    calendar, start = Calendar(shifts, timezone), scenario.start

    def stretched(model: _Model) -> _Model:
        later = {name: time for name in _TIMES if (time := getattr(model, name, None)) and time > start}
        times = {name: calendar.after_work(start, time - start) for name, time in later.items()}
        return model.model_copy(
            update={name: min(time, limits.LATEST_TIME - 1) for name, time in times.items()}
        )

    machines = (
        ev.MachineDefined(id=f"machine#{number}", time=start, workshop=scenario.workshop, machine=name)
        for number, name in enumerate(_machines(scenario))
    )
    events: list[ev.Event] = []
    for event in (*machines, *scenario.events):
        if isinstance(event, ev.MachineDefined | ev.ResourceDefined):
            event = event.model_copy(update={"shifts": shifts, "timezone": timezone})
        elif isinstance(event, ev.OrderPlaced):
            event = event.model_copy(update={"operations": tuple(map(stretched, event.operations))})
        events.append(stretched(event))
    return replace(scenario, events=events)


def _machines(scenario: Scenario) -> list[str]:
    return sorted({name for step in scenario.operations for name in step.machines})
