import json

import pytest

from nowait.contract.times import read_formatted_time
from nowait.web.differences import Table
from tests.web.looking import assert_hostile_name_stays_text, details_at, shows
from tests.web.stage import HOSTILE, HOUR, START, day_shift, nowait, order

OPEN_ROWS_AT = """(index) => {
    nowait.source.seek(index);
    const { operations, openOrders } = nowait.state.plan;
    return [
        operations.filter(each => !each.order.finished).map(each => [
            each.order.name, each.id, each.machine, each.state,
            each.start, each.end, each.setupStart, each.setup,
        ]),
        openOrders.map(each => [each.name, each.tardiness]),
    ];
}"""


@pytest.mark.parametrize("command", ["replay", "solve"])
def test_a_hostile_name_stays_text_and_nothing_is_loaded(save, page, command):
    html = save(command, order(HOSTILE, 1, (HOSTILE, 3), workshop=HOSTILE))
    page.goto(html.as_uri())
    assert_hostile_name_stays_text(page, START + HOUR)
    assert page.requests == [html.as_uri()]
    assert page.is_visible("#slider") == (command == "replay")


def test_every_revision_comes_back_as_it_was_published_in_any_order(save, page, tmp_path):
    shape = ["--preset", "two-shift", "--orders", 5, "--reports", "none"]
    assert nowait("generate", *shape, "--out", tmp_path / "log.jsonl").exit_code == 0
    page.goto(save("replay").as_uri())
    shows(page, "#revision", "Revision")
    revisions = [json.loads(line) for line in (tmp_path / "out.jsonl").read_text().splitlines()]
    assert len(revisions) > 20
    for index in [*range(0, len(revisions), 2), *reversed(range(1, len(revisions), 2))]:
        operations, orders = page.evaluate(OPEN_ROWS_AT, index)
        assert sorted(operations) == sorted(map(as_shown, revisions[index]["operations"]))
        assert sorted(orders) == sorted(
            [row["order"], row["tardiness"]] for row in revisions[index]["orders"]
        )


def as_shown(row):
    times = row["start"], row["end"], row.get("setup_start", row["start"])
    names = row["order"], row["operation"], row["machine"], row["state"]
    return [*names, *map(read_formatted_time, times), row.get("setup", 0)]


def test_the_last_revision_shows_the_whole_run_of_each_workshop(save, page):
    html = save(
        "replay",
        order("early", 9, ("saw", 1), workshop="north"),
        order("dropped", 9, ("drill", 9), workshop="north"),
        {"type": "order.cancelled", "time": START + HOUR, "order": "dropped", "workshop": "north"},
        order("last", 9, ("saw", 4), time=6, workshop="north"),
        order("other", 9, ("oven", 1), workshop="south"),
    )
    page.goto(html.as_uri())
    shows(page, "#panel", "early")
    page.press("#slider", "End")
    page.keyboard.press("f")
    assert "Finished" in details_at(page, "saw", START + HOUR // 2)
    assert page.evaluate("[...nowait.state.plan.orders.keys()]") == ["early", "last"]
    page.select_option("#workshop", "south")
    assert page.locator("#panel .row strong").all_inner_texts() == ["other"]


def test_a_blocked_order_shows_its_cause(save, page):
    too_long = order("bake", 9, ("oven", 20, {"pausable": False}))
    page.goto(save("solve", day_shift("oven"), too_long).as_uri())
    page.locator("#panel .row", has_text="blocked").click()
    shows(page, "#panel .facts", "Cause")


def test_a_solved_plan_does_not_count_the_time_before_it_as_idle(save, page):
    html = save("solve", order("old", 1, ("saw", 1)), order("new", 9, ("oven", 1), time=5))
    page.goto(html.as_uri())
    page.locator("#panel .row", has_text="old").click()
    shows(page, "#panel .shares", "time before it could be planned")
    assert page.locator(".shares dd").all_inner_texts() == ["1 h", "5 h"]


def test_the_same_log_gives_the_same_file(save):
    events = order("A", 1, ("saw", 3), ("oven", 2)), order("B", 2, ("saw", 1), time=1)
    assert save("replay", *events).read_bytes() == save("replay", *events).read_bytes()


def test_only_what_changes_is_stored():
    table, rows = Table(2), {name: (1, name) for name in range(1000)}
    table.change_to(rows, lambda *_: (0, 0))
    del (changed := rows | {7: (1, 10)})[9]
    difference = table.change_to(changed, lambda _, old: (0, old[1]))
    assert difference == {"first": 1000, "added": [], "gaps": [7, 2], "columns": [(0, -1), (3, 0)]}


def test_a_bad_path_is_refused_before_the_run(tmp_path):
    (log := tmp_path / "log.jsonl").write_text(json.dumps(order("A", 1, ("saw", 3))))
    for path, message in [(log, "would overwrite"), (tmp_path / "no" / "a.html", "cannot write")]:
        result = nowait("replay", log, "--html", path)
        assert result.exit_code == 2 and message in result.output
