import json
from pathlib import Path

import pytest
from jsonschema import validate
from typer.testing import CliRunner

from nowait.cli.main import build_app
from tests.advice.shop import HOUR, at, event, hours_of, operation, order

SCHEMAS = Path(__file__).parents[2] / "schemas"
QUEUE = [
    order("A", 3, operation("a", {"saw": 3})),
    order("B", 5, operation("b", {"saw": 3})),
]
WANTED = {"operations": [operation("n", {"saw": 2})]}
SHEET = "order,due,operation,machine,duration\nN,2026-01-06T00:00Z,n,saw,2h\n"


def nowait(*arguments, stdin=None):
    arguments = [str(each) for each in arguments]
    return CliRunner().invoke(build_app(arguments), arguments, input=stdin)


@pytest.fixture
def save(tmp_path):
    def save(content, name="log.jsonl"):
        text = content if isinstance(content, str) else "\n".join(map(json.dumps, content))
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return save


def completions(result):
    assert result.exit_code == 0, result.output
    answer = json.loads(result.stdout)
    validate(answer, json.loads((SCHEMAS / "quote.json").read_text()))
    return hours_of(answer["gentle"]["completion"]), hours_of(answer["rushed"]["completion"])


def test_every_form_of_an_order_gets_the_same_quote(save):
    log = save(QUEUE)
    forms = [
        json.dumps(WANTED),
        json.dumps(WANTED).replace("[", "[\n"),
        save(json.dumps(WANTED, indent=2), "order.json"),
        save([order("N", 9, *WANTED["operations"])], "order.jsonl"),
        save(SHEET, "order.csv"),
        "-",
    ]
    for form in forms:
        assert completions(nowait("quote", log, form, "--json", stdin=json.dumps(WANTED))) == (8, 5)


def test_a_quote_reads_aloud(save):
    text = nowait("quote", save(QUEUE), "B", "--timezone", "Europe/Berlin").stdout
    assert "Quote for a repeat of B, as of Mon 2026-01-05 01:00 (Europe/Berlin)" in text
    assert "With no other order later, it can be complete by Mon 2026-01-05 10:00, 4 h late." in text
    assert "The rush makes 1 order later, and adds 3 h tardiness" in text


def test_a_quote_can_be_asked_at_another_time(save):
    log, wanted = save([*QUEUE, order("C", 99, operation("c", {"saw": 9}), time=4)]), json.dumps(WANTED)
    assert completions(nowait("quote", log, wanted, "--json", "--at", at(0))) == (8, 5)
    assert completions(nowait("quote", log, wanted, "--json", "--at", at(-5))) == (-3, -3)
    assert completions(nowait("quote", log, json.dumps(WANTED | {"time": at(30)}), "--json")) == (32, 32)


def test_several_orders_are_quoted_each_on_its_own(save):
    wanted = save([WANTED | {"order": name} for name in "XY"], "orders.jsonl")
    lines = nowait("quote", save(QUEUE), wanted, "--json").stdout.splitlines()
    assert [hours_of(json.loads(line)["gentle"]["completion"]) for line in lines] == [8, 8]


@pytest.mark.parametrize("plan", [[], ["--solve", "--time-limit", "0"]])
def test_an_explanation_names_who_was_ahead(save, plan):
    result = nowait("explain", save(QUEUE), "B", "--json", *plan)
    explanation = json.loads(result.stdout)
    validate(explanation, json.loads((SCHEMAS / "explanation.json").read_text()))
    assert explanation["behind"] == [{"order": "A", "machine": "saw", "seconds": 3 * HOUR}]


def test_an_explanation_reads_aloud_and_names_stay_text(save):
    name = "[red]A\x1b[2J"
    text = nowait("explain", save([QUEUE[0] | {"order": name}, QUEUE[1] | {"due": at(2)}]), name).stdout
    assert "[red]A\\x1b[2J was complete on Mon 2026-01-05" in text
    assert "from release to completion" in text
    assert "\x1b" not in text


def test_an_explanation_agrees_with_replay_under_its_search(tmp_path):
    log, out = tmp_path / "log.jsonl", tmp_path / "out.jsonl"
    nowait("generate", "--preset", "tiny", "--out", log)
    nowait("replay", log, "--out", out, "--window", "1h", "--seed", 3)
    rows = {row["order"]: row for line in out.read_text().splitlines() for row in json.loads(line)["orders"]}
    assert len(rows) == 3
    for name, row in rows.items():
        result = nowait("explain", log, name, "--json", "--window", "1h", "--seed", 3)
        assert json.loads(result.stdout)["completion"] == row["completion"]


def test_a_sheet_can_be_explained(save):
    result = nowait("explain", save(SHEET, "orders.csv"), "N", "--time", "2026-01-05T23:00Z")
    assert "could not be met even in an empty shop" in result.stdout


def test_the_order_chooses_its_workshop_unless_two_have_it(save):
    log = save([QUEUE[0] | {"workshop": "east"}, *(each | {"workshop": "west"} for each in QUEUE)])
    assert json.loads(nowait("explain", log, "B", "--json").stdout)["workshop"] == "west"
    assert "--workshop: 'east', 'west'" in nowait("explain", log, "A").stderr
    assert completions(nowait("quote", log, json.dumps(WANTED), "--json", "--workshop", "east")) == (5, 5)


def test_refused_events_are_told_and_the_answer_still_comes(save):
    result = nowait("explain", save([*QUEUE, event("order.cancelled", order="Z")]), "A")
    assert (result.exit_code, "unknown order" in result.stderr, "on time" in result.stdout) == (1, True, True)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["explain", "b"], "has no order 'b'; did you mean 'B'?"),
        (["explain", "B", "--workshop", "defualt"], "did you mean 'default'?"),
        (["quote", "missing.json"], "neither a file nor an order"),
        (["quote", '{"operations": []}'], "ORDER:1: operations: must not be empty"),
        (["quote", "B", "--at", "soon"], "--at: 'soon' is not a time"),
        (["quote", "B", "--at", "2030-01-01T00:00Z"], "over a year after"),
    ],
)
def test_a_bad_question_is_told_what_is_wrong(save, arguments, message):
    result = nowait(arguments[0], save(QUEUE), *arguments[1:])
    assert result.exit_code == 2
    assert message in result.stderr


def test_a_plan_of_solve_counts_the_time_before_it_only_for_work_not_begun(save):
    steps = operation("a", {"saw": 1}, next="b"), operation("b", {"mill": 1})
    events = [
        order("A", 9, *steps),
        event("operation.started", 1, order="A", operation="a", machine="saw"),
        event("operation.finished", 2, order="A", operation="a"),
        order("B", 9, operation("c", {"lathe": 1}), time=5),
    ]
    result = nowait("explain", save(events), "A", "--json", "--solve", "--time-limit", 0)
    parts = {kind: total / HOUR for kind, total in json.loads(result.stdout)["parts"].items() if total}
    assert parts == {"work": 2, "floor": 1, "before_plan": 3}


def test_an_explanation_says_what_kept_it_from_a_faster_machine(save):
    down = event("machine.down", machine="fast", until=at(9), outage="[red]belt")
    log = save([down, order("A", 1, operation("cut", {"fast": 1, "slow": 3}))])
    text = nowait("explain", log, "A", "--time-limit", 0).stdout
    assert (
        "fast is 2 h faster than slow at cut. While it was needed, it was down for 1 h ([red]belt)." in text
    )
    answer = json.loads(nowait("explain", log, "A", "--time-limit", 0, "--json").stdout)
    schema = json.loads((SCHEMAS / "explanation.json").read_text())
    validate(answer, schema)
    assert answer["alternatives"] and "alternatives" not in schema["required"]
