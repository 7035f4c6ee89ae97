"""Files as each version wrote them. They must keep opening, so never write them anew."""

import json
from pathlib import Path

import pytest

from nowait.contract.snapshots import Snapshot, UnreadableSnapshot
from nowait.workshop.restating import Restatement
from nowait.workshop.settings import Settings
from nowait.workshop.snapshot import restore
from tests.cli.running import summary
from tests.shop import Shop, defined, order, resumed, stamp, step, withdrawn

LOG, SCHEDULE, SNAPSHOT = (
    Path(__file__).parent / name for name in ("log-v1.jsonl", "schedule-v1.jsonl", "snapshot-v1.json")
)


def test_the_log_still_replays():
    figures = summary("replay", LOG, "--time-limit", 0)
    assert (figures["orders"], figures["blocked"], figures["rejected"]) == (3, 1, 0)


def test_the_schedule_still_checks_against_its_log():
    findings = summary("check", LOG, SCHEDULE)
    assert (findings["valid"], findings["revisions"], findings["unreflected"]) == (True, 4, [])


def test_a_workshop_goes_on_from_the_snapshot():
    shop = Shop()
    shop.workshop = restore(Snapshot.from_json(SNAPSHOT.read_bytes()), Settings())
    answer = shop.send(2.5, order("Again", 9, step("a", Saw=1), id="e3"), defined("Kiln"))
    assert (answer.duplicates, shop.last.revision, shop.last.events) == ([0], 5, ["e1"])
    assert sorted(shop.outages) == [("Press", 1, 5, True), ("Saw", 30, 32, False)]
    assert (shop.slot("Frame.forge"), shop.broken) == (("Press", 5, 6), ["Frame.heat"])
    assert (shop.slot("Lid.paint"), shop.row("Lid.paint")["setup"]) == (("Booth", 3, 4), 3600)
    assert shop.slot("Vase.fire") == ("Kiln", 2.5, 8.5)


def test_a_snapshot_of_version_2_keeps_pauses_names_and_what_was_learned():
    shop = Shop(feedback="reported", promise="sequence", learn=True, spread=0.3)
    stored = Snapshot.from_json(SNAPSHOT.with_name("snapshot-v2.json").read_bytes())
    shop.workshop = restore(stored, shop.settings)
    shop.send(
        10, resumed("Frame.mill", id="later"), order("New", 40, step("cut", Saw=10), id="new", release=50)
    )
    assert (shop.slot("Frame.mill"), len(shop.row("Frame.mill")["pauses"])) == (("Mill", 8, 12), 1)
    assert (shop.last.down[0]["outage"], "on_time" in shop.last.orders[0]) == ("blade", True)
    assert 13 * 3600 < shop.row("New.cut")["duration"] <= 15 * 3600


def test_a_snapshot_of_version_3_keeps_people_calendars_waits_and_pins():
    shop = Shop()
    stored = Snapshot.from_json(SNAPSHOT.with_name("snapshot-v3.json").read_bytes())
    shop.workshop = restore(stored, shop.settings)
    shop.send(9.5, order("Base", 30, step("weld", Bench=10), id="later"))
    assert (shop.slot("Frame.paint"), shop.row("Frame.paint")["resources"]) == (("Booth", 9, 11), {"Crew": 2})
    assert (shop.slot("Frame.dry"), shop.row("Frame.dry")["pinned"]) == (("Rack", 12, 15), True)
    assert shop.last.resources_down[0]["count"] == 1
    assert shop.slot("Lid.fit") == ("Booth", 56, 57)  # after Base, and after the holiday


def test_a_snapshot_of_version_4_keeps_what_can_be_withdrawn_and_handovers():
    shop = Shop(feedback="reported", promise="sequence")
    stored = Snapshot.from_json(SNAPSHOT.with_name("snapshot-v4.json").read_bytes())
    shop.workshop = restore(stored, shop.settings)
    shop.send(
        8.5, *(withdrawn(name, id=f"not {name}") for name in ("wrong finish", "wrong outage", "sooner"))
    )
    assert (shop.slot("Lid.cut"), shop.slot("Base.mill")) == (("Saw", 7, 9), ("Mill", 6, 10))
    assert shop.row("Frame.fit")["handovers"] == [{"time": stamp(14), "resources": {"Late": 1}}]
    assert [row["due"] for row in shop.last.orders if row["order"] == "Base"] == [stamp(40)]


@pytest.mark.parametrize("version", [1, 2, 3])
def test_work_under_way_in_an_earlier_snapshot_is_derived_as_it_was_stored(version):
    stored = Snapshot.from_json(SNAPSHOT.with_name(f"snapshot-v{version}.json").read_bytes())
    floor = restore(stored, Settings(feedback="reported" if version == 2 else "assumed")).floor
    before, restatement = [(each.runs, each.state) for each in floor.operations()], Restatement(floor)
    for operation in floor.operations():
        restatement.rewrite(operation, operation.facts, since=0)
    assert not restatement.conclude()
    assert [(each.runs, each.state) for each in floor.operations()] == before


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda stored: stored.update(version=5), "the state has version 5"),
        (lambda stored: stored.pop("orders"), "the state is damaged"),
        (lambda stored: stored["orders"][0]["operations"].pop(), "the state is damaged"),
    ],
)
def test_a_snapshot_that_cannot_be_used_says_why(damage, message):
    stored = json.loads(SNAPSHOT.read_bytes())
    damage(stored)
    with pytest.raises(UnreadableSnapshot, match=message):
        Snapshot.from_json(json.dumps(stored).encode())
