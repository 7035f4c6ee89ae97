import json

import pytest

from nowait import Refusal, read_events, replay, solve
from tests.cli.running import nowait, written
from tests.shop import HOUR, cancelled, down, order, stamp, step

EVENTS = [
    order("B", 2, step("b", Saw=2), time=1),
    order("A", 1, step("a", Saw=2), time=0),
    order("A", 1, step("a", Saw=1), time=0, workshop="south"),
    cancelled("unknown", time=1),
]


def test_replay_gives_the_revisions_of_the_command(tmp_path):
    log = written(tmp_path, *EVENTS)
    printed = nowait("replay", log, "--window", "1h", "--promise", "sequence", "--out", "-").stdout_bytes
    for events in read_events(log), EVENTS:
        result = replay(events, window="1h", promise="sequence")
        assert [revision.to_json() for revision in result.revisions] == printed.splitlines()
        assert (len(result.orders), result.total_tardiness) == (3, 3 * HOUR)
    assert [each.source for each in result.rejections] == ["events[3]"]
    assert result.explain("B", "default").parts["queue"] == HOUR
    with pytest.raises(Refusal, match="workshop: is required"):
        result.explain("B")


def test_revisions_that_are_handed_on_are_not_kept():
    seen = []
    result = replay(EVENTS, time_limit=0, on_revision=seen.append)
    assert seen == replay(EVENTS, time_limit=0).revisions
    assert result.revisions == list({each.workshop: each for each in seen}.values())


def test_a_log_is_a_sequence_that_keeps_its_bad_lines(tmp_path):
    log = read_events(written(tmp_path, *EVENTS[:2], {"type": "order.plced"}))
    assert ([event.order for event in log], log[-1].id, log[:1]) == (["A", "B"], "#2", [log[0]])
    assert [each.source[-5:] for each in replay(log, time_limit=0).rejections] == ["log:3"]


def test_a_file_that_is_no_log_raises(tmp_path):
    with pytest.raises(FileNotFoundError):
        read_events(tmp_path / "orders.csv")
    (tmp_path / "orders.csv").write_text("order,due\nA,tomorrow\n")
    with pytest.raises(ValueError, match="nowait import"):
        read_events(tmp_path / "orders.csv")


async def test_solve_searches_where_an_event_loop_is_running():
    events = [
        order(name, 2, step("a", Saw=hours), time=0) for name, hours in zip("ABC", (3, 2, 1), strict=True)
    ]
    result = solve(events, time_limit=60, workers=1)
    assert (result.total_tardiness, result.lower_bound, result.optimal) == (5 * HOUR, 5 * HOUR, True)
    assert result.explain("A").completion == stamp(6)


def test_solve_gives_the_plan_of_the_command(tmp_path):
    printed = nowait("solve", written(tmp_path, *EVENTS), "--time-limit", 0, "--out", "-").stdout_bytes
    result = solve(EVENTS, time_limit=0)
    assert [revision.to_json() for revision in result.revisions] == printed.splitlines()
    assert len(result.rejections) == 1


@pytest.mark.parametrize(
    ("call", "name"), [(solve, "workers"), (solve, "time_limit"), (replay, "time_limit")]
)
def test_a_wrong_argument_is_named(call, name):
    with pytest.raises(ValueError, match=f"^{name}: "):
        call(EVENTS, **{name: -1})


def test_warnings_reach_the_caller_and_every_command_that_replays(tmp_path):
    events = [EVENTS[1], down("Nowhere", time=9)]
    (warning,) = replay(events).warnings
    log = written(tmp_path, *events)
    for command in ["replay", log], ["quote", log, "A"], ["explain", log, "A"]:
        result = nowait(*command, "--json")
        assert (result.exit_code, result.stderr.count(warning)) == (0, 1)
        assert json.loads(result.stdout)


def test_warnings_of_solve_reach_the_caller_and_the_command(tmp_path):
    events = [EVENTS[1], down("Sew", time=0), cancelled("unknown", time=1)]
    (warning,) = solve(events, time_limit=0).warnings
    assert "did you mean 'Saw'" in warning
    assert nowait("solve", written(tmp_path, *events), "--time-limit", 0).stderr.count(warning) == 1
