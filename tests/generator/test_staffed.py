from collections import Counter
from dataclasses import replace
from hashlib import sha256

import pytest

from nowait.contract.records import write_event
from nowait.generator import PRESETS, Recipe, generate
from nowait.offline.logs import parse_log
from tests.generator.test_generate import command, of_type, operations

EVERYTHING = replace(PRESETS["staffed"], forks=0.1, shared=1, holidays=2, after=0.2, pins=4)


@pytest.mark.parametrize(
    ("preset", "digest"),
    [
        ("experiment-2", "8a25c7d6e5c4faac"),
        ("two-shift", "4e515fc61163923b"),
        ("jobbing", "1e51c0a7807dc44f"),
        ("tiny", "82c10f48588171cb"),
    ],
)
def test_plants_of_machines_alone_keep_their_bytes(preset, digest):
    log = b"\n".join(map(write_event, generate(PRESETS[preset], 1)))
    assert sha256(log).hexdigest().startswith(digest)


def test_every_addition_comes_in_the_amount_asked_for_and_reads_back():
    events = generate(EVERYTHING, 2)
    assert [each.event for each in parse_log(b"\n".join(map(write_event, events)), "log").entries] == events
    steps = operations(events)

    def share(has):
        return sum(map(bool, map(has, steps))) / len(steps)

    assert share(lambda step: step.min_wait or step.max_wait) == pytest.approx(0.15, abs=0.02)
    assert share(lambda step: step.max_wait) > 0.03
    assert share(lambda step: step.overlaps) == pytest.approx(0.1, abs=0.02)
    assert share(lambda step: len(step.feeds) == 2) == pytest.approx(0.1, abs=0.02)
    assert share(lambda step: any(need.for_ for need in step.needs)) == pytest.approx(0.55, abs=0.1)
    assert sum(bool(step.after) for step in steps) in (3, 4)
    assert [pin.start is None for pin in of_type(events, "operation.pinned")].count(True) == 2
    assert Counter(each.capacity for each in of_type(events, "machine.defined")) == {1: 24, 3: 1}
    assert [day.from_ for day in events[0].closed] == ["2026-01-08", "2026-01-15"]


@pytest.mark.parametrize("seed", range(3))
def test_people_are_scarce_and_each_shift_has_every_skill(seed):
    events = generate(PRESETS["staffed"], seed)
    shift = {each.resource: each.calendar for each in of_type(events, "resource.defined") if each.calendar}
    assert Counter(shift.values()) == {"early": 6, "late": 6}
    machine_time = people_time = 0
    for step in operations(events):
        machine_time += (seconds := min(step.machines.values()))
        for need in (need for need in step.needs if need.any[0] in shift):
            assert {shift[name] for name in need.any} == {"early", "late"}
            assert len(need.any) < 12
            people_time += need.for_ or seconds
    assert 0.55 < (people_time / 6) / (machine_time / 25) < 1


def test_people_leave_the_routings_as_they_were():
    staffed = operations(generate(Recipe(people=3, tools=2), 1))
    assert [step.model_copy(update={"needs": ()}) for step in staffed] == operations(generate(Recipe(), 1))


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--attended 0.2", "--attended needs --people"),
        ("--people 1 --shifts 2", "people: 1 is too few for 2 shifts"),
        ("--people 4 --attended 0.9", "add up to over 1"),
        ("--shared 11", "shared: 11 is more than the 10 machines"),
        ("--waits 15", "waits: must be from 0 to 1"),
    ],
)
def test_flags_that_do_not_fit_are_refused(flags, message):
    result = command(*flags.split())
    assert result.exit_code == 2
    assert message in result.output
