"""`POST /events?plan=TOKEN` publishes what was shown, or nothing."""

import pytest

from tests.web.planning import completions, plan_of
from tests.web.stage import HOUR, START, at, order, staged

WHAT_IF = "/workshops/default/what-if"
DOWN = {"type": "machine.down", "id": "d", "time": at(0), "machine": "saw", "outage": "blade"}
DOWN |= {"from": at(1), "until": at(4)}
CUT = {"operations": [{"id": "cut", "machines": {"saw": HOUR}}]}


@pytest.fixture
def shop():
    with staged(accept_events=True, window=1) as stage:
        stage.send(*(order(name, due, ("saw", 2), release=at(1)) for name, due in (("A", 3), ("B", 5))))
        yield stage


def publish(shop, token, *events):
    return shop.post_json(f"/events?plan={token}", list(events))


def test_the_shown_plan_is_published_and_a_repeat_counts_once(shop):
    shown = shop.post_json(WHAT_IF, [DOWN]).json
    for _ in range(2):
        assert publish(shop, shown["plan"], DOWN).json == {"accepted": ["d"], "rejected": []}
    assert plan_of(shop)["operations"] == shown["schedule"]["operations"]
    assert plan_of(shop)["revision"] == 2


def test_it_is_moved_on_by_no_more_than_the_time_that_has_passed(shop):
    placed = order("C", 9, ("drill", 1))
    shown = shop.post_json(WHAT_IF, [placed]).json
    shop.clock.set(START + 60)
    assert publish(shop, shown["plan"], placed).status == 200
    assert completions(plan_of(shop)) == completions(shown["schedule"]) | {"C": at(1 + 1 / 60)}


@pytest.mark.parametrize(
    ("meanwhile", "cause"),
    [
        (order("C", 9, ("saw", 1)), "order 'C' is new"),
        ({"type": "order.changed", "order": "A", "due": at(9)}, "order 'A' has changed"),
        (DOWN | {"id": "other", "until": at(2)}, "someone else has changed"),
        (DOWN | {"id": "other", "outage": "oil", "until": at(9)}, "the outages of 'saw' have changed"),
    ],
)
def test_after_an_event_that_changes_what_it_shows_nothing_is_stored(shop, meanwhile, cause):
    token = shop.post_json(WHAT_IF, [DOWN]).json["plan"]
    shop.send({"time": at(0)} | meanwhile)
    before, reply = plan_of(shop), publish(shop, token, DOWN)
    assert reply.status == 409 and cause in reply.json["error"]
    assert plan_of(shop) == before and shop.get("/workshops/default/history").json["changes"][0]["id"] != "d"
    assert shop.post_json(f"{WHAT_IF}?plan={token}", [DOWN]).status == 409


def test_an_event_that_changes_nothing_of_it_lets_it_stand(shop):
    token = shop.post_json(WHAT_IF, [DOWN]).json["plan"]
    shop.send({"type": "item.defined", "time": at(0), "item": "Bar"})
    assert publish(shop, token, DOWN).status == 200


def test_a_token_is_only_for_its_own_events(shop):
    token = shop.post_json(WHAT_IF, [DOWN]).json["plan"]
    for given, event, cause in ("made-up", DOWN, "unknown"), (token, DOWN | {"until": at(5)}, "other events"):
        reply = publish(shop, given, event)
        assert reply.status == 409 and cause in reply.json["error"]
    assert plan_of(shop)["revision"] == 1


@pytest.mark.parametrize(("date", "ends"), [("gentle", {"A": 3, "B": 5}), ("rushed", {"A": 4, "B": 6})])
def test_each_date_of_a_quote_places_the_order_with_its_plan(shop, date, ends):
    asked = CUT | {"release": at(1)}
    promise = shop.post_json("/workshops/default/quote", asked).json[date]
    placed = {"type": "order.placed", "time": at(0), "order": "N", "due": at(99), **asked}
    assert publish(shop, promise["plan"], placed | {"order": "A"}).status == 409
    assert publish(shop, promise["plan"], placed).status == 200
    assert completions(plan_of(shop)) == {name: at(end) for name, end in ends.items()} | {
        "N": promise["completion"]
    }


@pytest.mark.parametrize("query", ["search=31", "search=soon"])
def test_a_search_past_the_limit_is_refused(shop, query):
    reply = shop.post_json(f"{WHAT_IF}?{query}", [DOWN])
    assert reply.status == 400 and reply.json["error"].startswith("search: ")
