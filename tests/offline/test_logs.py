import io
import json
from random import Random
from zoneinfo import ZoneInfo

import pytest

from nowait.offline.logs import UnreadableFile, parse_log, read_log

EVENTS = [
    {"type": "machine.up", "time": f"2026-01-05T0{hour}:00:00Z", "machine": name}
    for hour, name in enumerate(["line-1", "Fräse\u2028", "line-3", "旋盤"])
]
LINES = [json.dumps(event, ensure_ascii=False) for event in EVENTS]
CLEAN = "\n".join(LINES) + "\n"
SAVED = {
    "BOM": CLEAN.encode("utf-8-sig"),
    "files joined, each with a BOM": b"".join(f"{line}\n".encode("utf-8-sig") for line in LINES),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 big-endian": f"\ufeff{CLEAN}".encode("utf-16-be"),
    "UTF-16 without a BOM": CLEAN.encode("utf-16-le"),
    "UTF-16 big-endian without a BOM": CLEAN.encode("utf-16-be"),
    "UTF-32": CLEAN.encode("utf-32"),
    "CRLF": CLEAN.replace("\n", "\r\n").encode(),
    "CR": CLEAN.replace("\n", "\r").encode(),
    "blank lines": ("\n" + CLEAN.replace("\n", "\n \t\n\n")).encode(),
    "no last line end": CLEAN.strip().encode(),
    "end-of-file mark": f"{CLEAN}\x1a".encode(),
    "shuffled": "\n".join(Random(1).sample(LINES, len(LINES))).encode(),
    "an array": json.dumps(EVENTS, indent=2).encode(),
    "broken by hand": "\n".join(json.dumps(event).replace(", ", ",\n ", 1) for event in EVENTS).encode(),
    "indented": "\n".join(json.dumps(event, indent=2) for event in EVENTS).encode(),
}


def events(log):
    return [entry.event for entry in log.entries]


@pytest.mark.parametrize("form", SAVED)
def test_a_log_as_people_save_it_reads_like_a_clean_one(form):
    log = parse_log(SAVED[form], "log")
    assert log.rejections == []
    assert events(log) == events(parse_log(CLEAN.encode(), "log"))


def test_events_without_ids_are_named_by_their_place_in_time():
    assert [event.id for event in events(parse_log(CLEAN.encode(), "log"))] == ["#1", "#2", "#3", "#4"]


def test_a_given_id_stays_even_when_it_looks_derived():
    assert events(parse_log(json.dumps(EVENTS[1] | {"id": "line-1"}).encode(), "log"))[0].id == "line-1"


def test_events_of_one_instant_keep_their_order():
    text = "\n".join(json.dumps(EVENTS[0] | {"id": name}) for name in "cab")
    assert [event.id for event in events(parse_log(text.encode(), "log"))] == ["c", "a", "b"]


@pytest.mark.parametrize("bad", ["{", "[1]", '{"type": "machine.up"}', "title"])
def test_a_bad_line_is_named_and_stops_no_other(bad):
    log = parse_log(f"\n{bad}\n{CLEAN}".encode(), "plant.jsonl")
    assert len(log.entries) == 4
    assert [(rejection.source, rejection.original) for rejection in log.rejections] == [
        ("plant.jsonl:2", bad)
    ]


@pytest.mark.parametrize("stray", ["[]", "]", '{"type":'])
def test_a_stray_line_is_refused_and_not_skipped(stray):
    log = parse_log(f"{stray}\n{CLEAN}".encode(), "log")
    assert len(log.entries) == len(EVENTS)
    assert [rejection.source for rejection in log.rejections] == ["log:1"]


def test_an_indented_event_is_placed_at_its_first_line():
    (rejection,) = parse_log(json.dumps([EVENTS[0], {}], indent=2).encode(), "log").rejections
    assert rejection.source == "log:7"


@pytest.mark.parametrize("time", [0, "2199-01-01T00:00:00Z"])
def test_one_wild_stamp_is_refused(time):
    log = parse_log((CLEAN + json.dumps(EVENTS[0] | {"time": time})).encode(), "log")
    assert len(log.entries) == 4
    assert [(rejection.cause, rejection.source) for rejection in log.rejections] == [("clock", "log:5")]


def test_times_without_an_offset_need_a_zone():
    local = CLEAN.replace("Z", "").encode()
    assert all("--timezone" in rejection.reason for rejection in parse_log(local, "log").rejections)
    assert events(parse_log(local, "log", ZoneInfo("UTC"))) == events(parse_log(CLEAN.encode(), "log"))


def test_an_empty_log_has_nothing():
    log = parse_log(b"", "log")
    assert (log.entries, log.rejections) == ([], [])


def test_a_dash_is_standard_input(monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(CLEAN.encode())))
    assert read_log("-").entries[0].record.source == "<stdin>:1"


def test_a_file_that_cannot_be_read_is_named(tmp_path):
    with pytest.raises(UnreadableFile, match="absent: No such file"):
        read_log(str(tmp_path / "absent"))
    with pytest.raises(UnreadableFile, match="log: not valid utf-16"):
        parse_log(SAVED["UTF-16"][:-1], "log")
