from collections import Counter, defaultdict
from dataclasses import replace
from itertools import combinations, pairwise

import pytest
from typer.testing import CliRunner

from nowait.cli.main import build_app
from nowait.contract.records import write_event
from nowait.generator import PRESETS, Recipe, generate
from nowait.offline.logs import parse_log
from nowait.workshop.calendar import Calendar


def of_type(events, kind):
    return [event for event in events if event.type == kind]


def operations(events):
    return [operation for order in of_type(events, "order.placed") for operation in order.operations]


def command(*arguments):
    return CliRunner().invoke(build_app(["generate"]), ["generate", *arguments])


@pytest.mark.parametrize("name", [name for name, recipe in PRESETS.items() if recipe.shape != "jobbing"])
def test_a_preset_has_its_size_and_reads_back_from_a_log(name):
    recipe, events = PRESETS[name], generate(PRESETS[name], 1)
    log = parse_log(b"\n".join(map(write_event, events)), "log")
    assert [entry.event for entry in log.entries] == events
    assert [event.id for event in events] == [f"e{n + 1}" for n in range(len(events))]
    assert len(of_type(events, "order.placed")) == recipe.orders
    assert len(operations(events)) == recipe.operations
    assert sum(operation.no_wait for operation in operations(events)) == round(0.2 * recipe.operations)
    whole_lots = [op for op in operations(events) if op.each is None]
    assert all(seconds % 300 == 0 for op in whole_lots for seconds in op.machines.values())
    assert {len(op.machines) for op in operations(events)} == set(range(1, recipe.flexibility + 1))


def test_the_seed_decides_the_log():
    assert generate(PRESETS["two-shift"], 1) == generate(PRESETS["two-shift"], 1)
    assert generate(PRESETS["two-shift"], 1) != generate(PRESETS["two-shift"], 2)


def test_outages_and_reports_leave_the_orders_as_they_were():
    disturbed = generate(Recipe(outages=5, reports="all"), 3)
    assert operations(disturbed) == operations(generate(Recipe(), 3))
    assert len(of_type(disturbed, "machine.down")) == 5


def test_a_static_log_turns_arrivals_into_releases():
    dynamic = generate(PRESETS["experiment-1"], 1)
    static = generate(replace(PRESETS["experiment-1"], static=True), 1)
    assert [(order.due - dynamic[0].time) // 3600 for order in dynamic] == [50, 70, 80, 80, 120]
    assert [order.release for order in static] == [order.time for order in dynamic]
    assert {order.time for order in static} == {dynamic[0].time}


def test_shapes_go_from_no_branch_to_many():
    def leaves(shape):
        steps = operations(generate(Recipe(orders=1, shape=shape), 1))
        return len({step.id for step in steps} - {step.next for step in steps})

    assert 1 == leaves("chain") < leaves("tree") < leaves("bushy")


def test_tightness_divides_the_time_allowed():
    (order, *_) = generate(replace(PRESETS["experiment-2"], tightness=2), 1)
    assert order.due - order.time == 20 * 3600


@pytest.mark.parametrize("seed", range(10))
def test_no_wait_groups_work_on_each_operations_first_machine(seed):
    for order in generate(Recipe(machines=3, no_wait=1, shape="bushy"), seed):
        runs, groups = {}, defaultdict(list)
        for step in reversed(order.operations):
            machine, seconds = next(iter(step.machines.items()))
            group, end = runs[step.next] if step.no_wait else (step.id, 0)
            runs[step.id] = group, end - seconds
            groups[group, machine].append((end - seconds, end))
        assert all(a[1] <= b[0] or b[1] <= a[0] for lane in groups.values() for a, b in combinations(lane, 2))


def calendars(events):
    outages = defaultdict(list)
    for event in events:
        if event.type == "machine.down":
            ups = (up.time for up in of_type(events, "machine.up") if up.machine == event.machine)
            end = event.until or min(time for time in ups if time > event.time)
            outages[event.machine].append((event.begins, end))
    defined = of_type(events, "machine.defined")
    return {
        event.machine: Calendar(event.shifts, event.timezone, outages[event.machine]) for event in defined
    }


@pytest.mark.parametrize("seed", range(6))
def test_reports_describe_a_floor_that_is_possible(seed):
    events = generate(replace(PRESETS["two-shift"], shifts=seed % 3 + 1, no_wait=0.5, outages=12), seed)
    starts = {(event.order, event.operation): event for event in of_type(events, "operation.started")}
    ends = {(event.order, event.operation): event.time for event in of_type(events, "operation.finished")}
    setups = {event.machine: event.setups["*"] for event in of_type(events, "machine.defined")}
    open_time, lanes = calendars(events), defaultdict(list)
    for order in of_type(events, "order.placed"):
        for step in order.operations:
            started, end = starts[order.order, step.id], ends[order.order, step.id]
            worked = open_time[started.machine].open_seconds(started.time, end)
            assert started.time >= order.time
            assert abs(worked - step.machines[started.machine]) <= 0.2 * step.machines[started.machine] + 1
            if step.next:
                assert end <= starts[order.order, step.next].time
            if step.no_wait:
                assert end == starts[order.order, step.next].time == started.time + worked
            lanes[started.machine].append((started.time, end, step.family))
    for machine, lane in lanes.items():
        for (_, end, before), (start, _, after) in pairwise(sorted(lane)):
            assert end <= start
            assert before == after or open_time[machine].open_seconds(end, start) >= setups[machine][after]


def test_a_floor_may_report_finishes_only():
    kinds = Counter(event.type for event in generate(Recipe(reports="finish"), 1))
    assert kinds == {"order.placed": 5, "operation.finished": 100}


def test_reports_may_end_while_work_is_under_way():
    whole, cut = (generate(Recipe(reports="all", report_span=span), 1) for span in (None, 36_000))
    assert cut == [event for event in whole if event.time <= whole[0].time + 36_000] != whole


def test_options_change_the_preset():
    result = command("--preset", "tiny", "--orders", "6", "--workshop", "north", "--arrivals", "0h")
    events = [entry.event for entry in parse_log(result.stdout_bytes, "log").entries]
    assert (len(events), len(operations(events))) == (6, 24)
    assert len({(event.workshop, event.time) for event in events}) == 1
    assert events[0].workshop == "north"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--preset", "tiy"], "did you mean 'tiny'?"),
        (["--no-wait", "20"], "no_wait: must be from 0 to 1"),
        (["--orders", "9", "--operations", "3"], "too few for 9 orders"),
        (["--timezone", "Berlin"], "not an IANA time zone"),
        (["--out", "/no/such/folder/log"], "No such file"),
    ],
)
def test_a_bad_option_is_named(arguments, message):
    result = command(*arguments)
    assert result.exit_code == 2
    assert message in result.stderr
