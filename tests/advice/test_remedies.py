import pytest

from benchmarks.remedies import KINDS, is_found, planted_shop
from nowait import Refusal, Scheduler
from tests.cli.running import nowait, summary, written
from tests.web.stage import HOUR, START, at, day_shift, order, staged

SHIFT = [{"days": ["mon", "tue", "wed", "thu", "fri"], "from": "07:00", "to": "15:00"}]
STAFFED = {"needs": [{"any": ["Sawyer"]}]}
# B needs two hours more than today has.
SHOP = [
    {"type": "resource.defined", "time": at(0), "resource": "Sawyer", "shifts": SHIFT},
    day_shift("saw"),
    order("A", 4, ("saw", 4, STAFFED)),
    order("B", 10, ("saw", 5, STAFFED)),
]


def scheduler_of(events):
    scheduler = Scheduler(window=1)
    assert not scheduler.handle(events, START).rejections
    return scheduler


def first_remedy(events, name=None):
    """It is taken, and must then save what it says."""
    scheduler = scheduler_of(events)
    found = scheduler.remedies(name)
    assert scheduler.remedies(name) == found
    answer = scheduler.handle(found.remedies[0].events, START)
    assert not answer.rejections
    assert answer.revisions[-1].total_tardiness == found.remedies[0].after.total_tardiness
    return found.remedies[0]


@pytest.mark.parametrize("name", [None, "B"])
def test_overtime_is_for_the_machine_and_its_people_and_no_longer_than_needed(name):
    remedy = first_remedy(SHOP, name)
    [event] = remedy.events
    assert (event["machines"], event["resources"], event["from"], event["until"]) == (
        ["saw"],
        ["Sawyer"],
        at(7),
        at(9),
    )
    assert (remedy.kind, remedy.cost, remedy.saved) == ("overtime", 2 * HOUR, 15 * HOUR)
    assert [each.order for each in remedy.saves] == ["B"]


def test_a_receipt_comes_only_as_much_sooner_as_is_needed():
    receipt = {
        "type": "stock.expected",
        "time": at(0),
        "item": "Bar",
        "quantity": 1,
        "due": at(20),
        "receipt": "PO-1",
    }
    remedy = first_remedy([receipt, order("A", 12, ("saw", 2, {"uses": {"Bar": 1}}))])
    assert (remedy.kind, remedy.events[0]["receipt"], remedy.cost, remedy.saved) == (
        "receipt",
        "PO-1",
        10 * HOUR,
        10 * HOUR,
    )


def test_a_large_order_is_split():
    steps = [(machine, 0, {"each": HOUR}) for machine in ("saw", "drill")]
    remedy = first_remedy([order("A", 13, *steps, quantity=8, release=at(1))])
    assert (remedy.kind, remedy.events[0]["lot"], remedy.after.total_tardiness) == ("split", 4, 0)


def test_another_order_gets_a_later_date():
    later = {"release": at(1)}
    remedy = first_remedy(
        [order("A", 9, ("saw", 8), weight=9, **later), order("B", 4, ("saw", 2), **later)], "B"
    )
    assert (remedy.kind, remedy.events[0]["order"], remedy.cost, remedy.saved) == (
        "later_date",
        "A",
        2 * HOUR,
        7 * HOUR,
    )


def test_it_says_when_there_is_nothing_to_do():
    scheduler = scheduler_of([order("A", 1, ("saw", 2)), order("B", 9, ("drill", 1))])
    assert scheduler.remedies("B").notes == ["order 'B' is not planned late"]
    assert "was found that helps" in scheduler.remedies().notes[0]
    with pytest.raises(Refusal, match="unknown order 'C'"):
        scheduler.remedies("C")


@pytest.mark.parametrize("kind", KINDS)
def test_a_planted_measure_is_among_the_remedies(kind):
    scheduler, planted = planted_shop(kind, seed=4, orders=150, search=0.5)
    found = scheduler.remedies(seconds=4)
    assert any(is_found(kind, planted, each, 0) for each in found.remedies)


def test_the_command_and_the_route_give_the_same(tmp_path):
    log = written(tmp_path, *SHOP)
    text = " ".join(nowait("remedies", log, "B", "--time-limit", 0).output.split())
    assert "1. Overtime for saw, Sawyer from Mon 2026-01-05 15:00" in text and "On time then: B" in text
    by_command = summary("remedies", log, "--time-limit", 0)["remedies"][0]
    with staged(accept_events=True) as stage:
        stage.send(*SHOP)
        by_route = stage.get("/workshops/default/remedies").json["remedies"][0]
        assert by_route["description"] == by_command["description"]
        assert stage.get("/workshops/default/remedies?order=C").status == 404
        assert stage.post_json(f"/events?plan={by_route['plan']}", by_route["events"]).status == 200
        assert stage.get("/workshops/default/schedule").json["total_tardiness"] == 0
