import json
import socket
from urllib.parse import quote

import pytest

from nowait.live import MemoryTransport, Rules, Service
from nowait.web.advice import QUOTE_BYTES, QUOTE_OPERATIONS
from nowait.web.declined import Declined
from nowait.web.rates import Turnstile
from nowait.web.server import CannotListen, serving
from tests.web.stage import HOSTILE, HOUR, START, at, day_shift, fetch, order, staged

QUOTE = "/workshops/default/quote"
AN_HOUR_ON_THE_SAW = {"operations": [{"id": "cut", "machines": {"saw": HOUR}}]}


def test_probes_and_metrics_answer(stage):
    stage.send(order("A", 1, ("saw", 2)))
    assert [stage.get(path).status for path in ("/healthz", "/readyz")] == [200, 200]
    assert "nowait_ready 1.0" in stage.get("/metrics").text


def test_a_service_that_is_not_ready_is_alive_and_says_why(stage):
    stage.transport.not_ready = "the broker is away"
    ready = stage.get("/readyz")
    assert (ready.status, ready.text) == (503, "the broker is away\n")
    assert stage.get("/healthz").status == 200
    assert stage.get("/workshops/default/schedule").status == 503


async def test_a_port_in_use_is_named():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        with pytest.raises(CannotListen, match=f"127.0.0.1:{port}: Address already in use"):
            async with serving(Service(MemoryTransport(), Rules()), "127.0.0.1", port, None):
                pass


def test_workshops_are_listed_and_the_schedule_is_the_published_one(stage):
    assert stage.get("/workshops").json == {"workshops": []}
    stage.send(order("A", 1, ("saw", 3)), order("B", 9, ("drill", 1)))
    [listed] = stage.get("/workshops").json["workshops"]
    expected = {"workshop": "default", "open_orders": 2, "late_orders": 1, "total_tardiness": 2 * HOUR}
    assert listed.items() >= expected.items()
    assert stage.get("/workshops/default/schedule").text.encode() == stage.transport.schedules[-1]


def test_names_may_hold_any_character(stage):
    names = ["a/b", "a%2Fb", "{x}", "..", "50% + ü?#", "a/orders/b", HOSTILE]
    stage.send(*(order(name, 9, ("saw", 1), workshop=name) for name in names))
    for name in names:
        segment = quote(name, safe="")
        assert stage.get(f"/workshops/{segment}/schedule").json["workshop"] == name
        assert stage.get(f"/workshops/{segment}/orders/{segment}").json["order"] == name


def test_what_is_unknown_gets_the_nearest_name(stage):
    stage.send(order("SO-17", 9, ("saw", 1)))
    for path, hint in [
        ("/workshops/defualt/schedule", "did you mean 'default'?"),
        ("/workshops/default/orders/SO-71", "did you mean 'SO-17'?"),
        ("/nothing", "not found"),
    ]:
        reply = stage.get(path)
        assert reply.status == 404 and hint in reply.json["error"]
    assert fetch(f"{stage.url}/workshops/default/schedule", method="DELETE").status == 405


def test_an_explanation_names_the_order_in_the_way(stage):
    stage.send(order("first", 3, ("saw", 3)))
    stage.send(order("second", 2, ("saw", 1)))
    explanation = stage.get("/workshops/default/orders/second").json
    assert explanation["behind"] == [{"order": "first", "machine": "saw", "seconds": 3 * HOUR}]
    assert sum(explanation["parts"].values()) == 4 * HOUR


def test_the_page_is_told_closed_time_once_for_machines_with_the_same_shifts(stage):
    stage.send(day_shift("saw"), day_shift("drill"), order("A", 9, ("saw", 1), ("oven", 1)))
    calendars = stage.get("/page/plan?workshop=default").json["calendars"]
    assert sorted(calendars["machines"]) == [["drill", 0, [], 1], ["oven", None, [], 1], ["saw", 0, [], 1]]
    assert [START + 7 * HOUR, START + 23 * HOUR] in calendars["patterns"][0]["closed"]
    assert calendars["zone"] == "Europe/Berlin"


def test_a_quote_changes_nothing(stage):
    stage.send(order("A", 3, ("saw", 3)))
    before = dict(stage.transport.state[0]), stage.get("/workshops/default/schedule").text
    assert stage.post(QUOTE, AN_HOUR_ON_THE_SAW).json["gentle"]["completion"] == at(4)
    assert (stage.transport.state[0], stage.get("/workshops/default/schedule").text) == before


def test_a_bad_or_large_quote_is_refused_with_its_cause(stage):
    stage.send(order("A", 3, ("saw", 3)))
    many = {"operations": [{"id": n, "machines": {"saw": 1}} for n in range(QUOTE_OPERATIONS + 1)]}
    padded = json.dumps(AN_HOUR_ON_THE_SAW).encode().ljust(QUOTE_BYTES)
    assert stage.post(QUOTE, padded).status == 200
    for body, status, cause in [
        (b"{", 400, "JSON"),
        (AN_HOUR_ON_THE_SAW | {"wieght": 2}, 400, "weight"),
        (padded + b" ", 413, "262,144 bytes"),
        (iter([padded, b" "]), 413, "262,144 bytes"),  # chunked, with no length declared
        (many, 413, "1,000"),
    ]:
        reply = stage.post(QUOTE, body)
        assert reply.status == status and cause in reply.json["error"]


def test_a_flood_of_quotes_is_told_when_to_come_back(stage):
    stage.send(order("A", 3, ("saw", 3)))
    replies = (stage.post(QUOTE, AN_HOUR_ON_THE_SAW) for _ in range(200))
    refused = next(reply for reply in replies if reply.status != 200)
    assert refused.status == 429 and int(refused.headers["Retry-After"]) >= 1


def test_quotes_pass_one_at_a_time_and_slow_ones_less_often():
    now = 0.0
    turnstile = Turnstile("quote", lambda: now)

    def wait_asked():
        try:
            with turnstile.passage("east"):
                return None
        except Declined as declined:
            return int(declined.response.headers["Retry-After"])

    assert [wait_asked() for _ in range(11)] == [None] * 10 + [1]
    now = 100
    with turnstile.passage("east"):
        assert wait_asked() == 1
        now += 5
    assert wait_asked() == 11
    now += 11
    assert wait_asked() is None


def test_a_token_guards_all_but_the_probes_and_the_empty_page():
    with staged(token="s3cret") as stage:
        stage.send(order("SO-17", 9, ("saw", 1)))
        assert [stage.get(path).status for path in ("/healthz", "/readyz", "/")] == [200] * 3
        assert "SO-17" not in stage.get("/").text
        for path in [
            "/metrics",
            "/workshops",
            "/workshops/default/schedule",
            "/workshops/default/orders/SO-17",
            "/page/news",
            "/page/plan?workshop=default",
            "/page/explanation?workshop=default&order=SO-17",
        ]:
            assert stage.get(path).headers["WWW-Authenticate"].startswith("Bearer")
            for wrong in ("Bearer s3cre", "Basic s3cret", "Bearer sécret", "Bearer"):
                assert stage.get(path, Authorization=wrong).status == 401
            assert stage.get(path, Authorization="bearer s3cret").status == 200
        assert stage.post(QUOTE, AN_HOUR_ON_THE_SAW).status == 401


def test_the_page_allows_only_its_own_script(stage):
    policy = stage.get("/").headers["Content-Security-Policy"]
    assert policy.startswith("default-src 'none'; script-src 'sha256-") and "unsafe" not in policy
