"""Whole runs: events that no revision lists, parts, workshops, and the command."""

import json

import pytest
from typer.testing import CliRunner

from nowait.cli.main import build_app
from nowait.offline.logs import UnreadableFile
from tests.audit.forge import Run, as_lines, at, event, step


def order(name, hour, *steps):
    return event(
        name, "order.placed", hour, order="C", due=at(9), operations=steps or [step("x", {"Saw": 1})]
    )


def siblings(*machines):
    feeders = (
        step(f"x{n}", dict.fromkeys(names, 1), next="y", no_wait=True) for n, names in enumerate(machines)
    )
    return [*feeders, step("y", {"Saw": 1})]


@pytest.mark.parametrize(
    ("extra", "faults", "notes"),
    [
        (order("x", 1), 1, 0),
        (order("x", 99), 1, 0),
        (order("x", 1, *siblings(["Oven"], ["Press"])), 1, 0),
        (order("x", 1, *siblings(["Oven"], ["Oven"])), 0, 0),
        (order("x", 1, *siblings(["Oven"], ["Oven"], ["Saw", "Press", "Kiln"])), 0, 1),
        (order("x", 1) | {"release": at(24 * 366 * 6)}, 0, 0),
        (event("x", "order.cancelled", 1, order="A"), 1, 0),
        (event("x", "order.cancelled", 1, order="Z"), 0, 0),
        (event("x", "order.cancelled", 4, order="A"), 0, 1),
        (event("x", "order.cancelled", 6, order="A"), 0, 0),
        (event("x", "operation.finished", 1, order="A", operation="cut"), 1, 0),
        (event("x", "operation.finished", 1, order="A", operation="sand"), 0, 0),
        (event("x", "machine.up", 1, machine="Saw"), 1, 0),
        (event("x", "machine.up", 99, machine="Saw"), 0, 1),
        (event("x", "export.read", 1, source="folder exports"), 0, 1),
    ],
)
def test_an_event_in_no_revision_is_a_fault_only_if_it_had_to_be(extra, faults, notes):
    run = Run()
    run.events.append(extra)
    findings = run.check()
    assert (len(findings.faults), len(findings.notes), findings.unreflected) == (faults, notes, ["x"])


def test_an_event_is_judged_before_those_after_it_in_the_same_instant():
    run = Run()
    run.events.insert(0, event("x", "order.cancelled", 0, order="A"))
    assert (run.check().faults, run.check().unreflected) == ([], ["x"])


def test_strict_machines_explain_an_order_left_out():
    run = Run()
    run.events.append(order("x", 1))
    run.terms = {"strict_machines": True}
    assert run.check().faults == []


def test_a_repeated_id_is_dropped_unless_its_first_event_was_refused():
    run = Run()
    run.events += [order("e2", 1), event("e4", "order.cancelled", 1, order="Z")]
    assert (run.check().faults, run.check().unreflected) == ([], [])


def test_events_without_ids_go_by_their_place_in_time():
    run = Run()
    run.events = [{name: value for name, value in each.items() if name != "id"} for each in run.events]
    for revision in run.revisions:
        revision["events"] = [name.replace("e", "#") for name in revision["events"]]
    assert run.check().faults == []


def test_live_events_may_be_stamped_before_or_after_the_services_clock():
    run = Run()
    run.events[1]["time"], run.events[3]["time"], run.events[4]["time"] = at(-3), at(2.4), at(4.6)
    assert run.check().faults == []


def split(run):
    whole = run[3] | {"parts": 2}
    first = whole | {"part": 1, "operations": whole["operations"][:2]}
    run.revisions[2:3] = [first, whole | {"part": 2, "orders": [], "operations": whole["operations"][2:]}]
    return run


def test_parts_are_joined():
    findings = split(Run()).check()
    assert (findings.faults, findings.revisions) == ([], 7)


def test_a_missing_or_differing_part_is_a_fault():
    missing, differing = split(Run()), split(Run())
    del missing.revisions[3]
    differing.revisions[3]["source"] = "heuristic"
    assert missing.check().faults[0] == "revision 3: it has 2 parts, but these came: 1"
    assert differing.check().faults == ["revision 3: its parts differ in `source`"]


def test_workshops_are_checked_apart():
    run, north = Run(), Run()
    north[1]["total_tardiness"] = 0
    run.events += [each | {"workshop": "north"} for each in north.events]
    pairs = zip(run.revisions, north.revisions, strict=True)
    run.revisions = [each for own, other in pairs for each in (own, other | {"workshop": "north"})]
    findings = run.check()
    assert findings.faults == ["workshop 'north', revision 1: total_tardiness is 0, but should be 7200"]
    assert findings.total_tardiness == 2 * 5400


@pytest.fixture
def command(tmp_path):
    def invoke(schedules, *flags, events=None):
        (tmp_path / "log").write_text(events or as_lines(Run().events))
        (tmp_path / "out").write_bytes(schedules.encode() if isinstance(schedules, str) else schedules)
        arguments = ["check", str(tmp_path / "log"), str(tmp_path / "out"), *flags]
        return CliRunner().invoke(build_app(arguments), arguments, catch_exceptions=False)

    return invoke


VALID = as_lines(Run().revisions)


@pytest.mark.parametrize(
    "saved",
    [
        VALID,
        VALID.encode("utf-8-sig"),
        VALID.encode("utf-16"),
        VALID.replace("\n", "\r\n\r\n"),
        json.dumps(Run().revisions, indent=1),
    ],
    ids=["clean", "BOM", "UTF-16", "CRLF", "array"],
)
def test_the_command_passes_a_valid_file_however_it_is_saved(command, saved):
    result = command(saved)
    assert (result.exit_code, result.stdout) == (
        0,
        "Valid: 7 revisions, total tardiness 1.5 h, 0 orders unfinished.\n",
    )


def test_a_refused_line_of_the_log_is_a_note(command):
    answer = json.loads(command(VALID, "--json", events=as_lines(Run().events) + "{").stdout)
    assert (answer["valid"], answer["total_tardiness"]) == (True, 5400)
    assert "log:6 is no valid event" in answer["notes"][0]


@pytest.mark.parametrize(
    ("saved", "words"),
    [
        ("", "there is no revision"),
        (VALID[:-20], "out:7: not a revision: Invalid JSON"),
        (VALID.replace('"running"', '"idle"'), "out:3: not a revision: operations[1].state"),
        (VALID.replace('"Hammer"', '"\\u001b[2J"'), "machine '\\x1b[2J', which cannot do it"),
    ],
    ids=["empty", "cut off", "unknown state", "control characters"],
)
def test_a_faulty_file_exits_with_1(command, saved, words):
    result = command(saved)
    assert result.exit_code == 1
    assert words in result.stdout


@pytest.mark.parametrize(
    ("saved", "words"),
    [
        (VALID + '{"version": 2}', "out:8: the schedule has version 2"),
        (as_lines(Run().events), "out:1: is of type 'machine.defined', not a schedule"),
        (VALID.replace(":00Z", ":00+00:00"), "out:1: not a revision: time: must be a UTC time such as"),
        (b"PK\x03\x04\xff", "not Unicode text"),
    ],
    ids=["newer", "a log", "an offset", "binary"],
)
def test_a_file_that_cannot_be_read_says_why(command, saved, words):
    with pytest.raises(UnreadableFile, match=words):
        command(saved)
