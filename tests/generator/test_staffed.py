from collections import Counter, defaultdict
from dataclasses import replace
from hashlib import sha256
from itertools import pairwise

import pytest

from nowait import replay
from nowait.audit import check
from nowait.contract.records import write_event
from nowait.generator import PRESETS, Recipe, generate
from nowait.generator.recipe import HOUR, START
from nowait.offline.logs import parse_log
from tests.generator.test_generate import command, of_type, operations

EVERYTHING = replace(PRESETS["staffed"], forks=0.1, shared=1, holidays=2, after=0.2, pins=4)


@pytest.mark.parametrize(
    ("preset", "digest"),
    [
        ("experiment-2", "8a25c7d6e5c4faac"),
        ("two-shift", "a31e90fadefaf294"),
        ("staffed", "28dbe5f6d523a612"),
        ("jobbing", "1e51c0a7807dc44f"),
        ("tiny", "82c10f48588171cb"),
    ],
)
def test_plants_without_reports_keep_their_bytes(preset, digest):
    log = b"\n".join(map(write_event, generate(replace(PRESETS[preset], reports="none"), 1)))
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


@pytest.mark.parametrize("shifts", range(4))
def test_reports_keep_to_people_tools_and_links(shifts):
    recipe = Recipe(
        people=max(1, shifts), tools=1, shifts=shifts, waits=0.3, forks=0.2, after=0.5, holidays=1
    )
    events = generate(replace(recipe, reports="all", attended=0.3, loading=0.3, shared=2), shifts)
    starts, ends = (
        {(each.order, each.operation): each.time for each in of_type(events, kind)}
        for kind in ("operation.started", "operation.finished")
    )
    assert len(starts) == len(ends) == recipe.operations
    held = defaultdict(list)
    for order in of_type(events, "order.placed"):
        for step in order.operations:
            start, end = starts[order.order, step.id], ends[order.order, step.id]
            assert all(end + step.min_wait <= starts[order.order, name] for name in step.feeds)
            assert all(time <= start for (name, _), time in ends.items() if name in step.after)
            assert not START + 72 * HOUR <= start < START + 96 * HOUR
            for need in step.needs:
                on_shift = need.any[((start // HOUR - 6) % 24 // 8) % len(need.any)]
                held[on_shift].append((start, min(end, start + (need.for_ or end))))
    assert len(held) == recipe.people + 1
    assert all(one[1] <= other[0] for spans in held.values() for one, other in pairwise(sorted(spans)))


@pytest.mark.parametrize("shifts", range(4))
def test_every_order_can_be_planned_and_every_pin_holds(shifts):
    small = Recipe(machines=3, orders=3, operations=24, no_wait=0.4, arrival_span=24 * HOUR, families=2)
    links = replace(small, waits=0.4, overlaps=0.2, forks=0.2, after=0.5, shared=1, holidays=1, pins=3)
    events = generate(replace(links, shifts=shifts, people=3, attended=0.4, loading=0.4, tools=1), shifts)
    result = replay(events, time_limit=0, window="24h")
    assert not result.rejections
    assert not any("blocked" in row for revision in result.revisions for row in revision.orders)
    assert not check(events, result.revisions).faults
