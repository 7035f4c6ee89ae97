import gzip
import json
import re
from pathlib import Path

import pytest
from jsonschema import Draft202012Validator

from nowait.web.bodies import EVENTS_BYTES, MOST_EVENTS
from tests.web.stage import HOUR, at, order, staged

WHAT_IF = "/workshops/default/what-if"
OPENAPI = json.loads((Path(__file__).parents[2] / "schemas" / "openapi.json").read_text())
START_A = {"type": "operation.started", "time": at(0), "order": "A", "operation": "s1", "machine": "saw"}


@pytest.fixture
def shop():
    with staged(accept_events=True, window=1) as stage:
        yield stage


def conforms(reply, schema):
    Draft202012Validator(OPENAPI | {"$ref": f"#/components/schemas/{schema}"}).validate(reply.json)
    return reply.json


def names(effects):
    return [each["order"] for each in effects]


def test_without_leave_no_event_is_taken(stage):
    reply = stage.post_json("/events", order("A", 1, ("saw", 1)))
    assert reply.status == 403 and "--accept-events" in reply.json["error"]
    assert not any(queue.end for queue in stage.transport.queues.values())


def test_one_event_or_a_list_is_answered_with_ids_and_rejections(shop):
    first = order("A", 1, ("saw", 1), id=17)
    assert shop.post_json("/events", first).json == {"accepted": ["17"], "rejected": []}
    reply = shop.post_json(
        "/events", [first, order("B", 1, ("saw", 1)), {"type": "order.plaecd", "id": "x"}, []]
    )
    assert conforms(reply, "posted")["accepted"] == ["17", "orders-0-2"]
    typo, no_object = reply.json["rejected"]
    assert (typo["id"], no_object["cause"]) == ("x", "syntax") and "'order.placed'" in typo["reason"]
    assert shop.get("/workshops/default/schedule").json["events"] == ["orders-0-2"]
    assert shop.post_json("/events", []).json == {"accepted": [], "rejected": []}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "gzip"])
def test_a_body_may_come_as_tools_save_it(shop, encoding):
    text = json.dumps(order("Größe", 1, ("saw", 1)), ensure_ascii=False, indent=2).replace("\n", "\r\n")
    packed = {"Content-Encoding": "gzip"} if encoding == "gzip" else {}
    shop.post_json("/events", gzip.compress(text.encode()) if packed else text.encode(encoding), **packed)
    assert names(shop.get("/workshops/default/schedule").json["orders"]) == ["Größe"]


def test_a_body_that_cannot_be_taken_is_refused_whole(shop):
    for body, status, cause in [
        (b"", 400, "not valid JSON"),
        (b'{"a": 1}\n{"a": 2}', 400, "in a list"),
        ('{"order": "Größe"}'.encode("cp1252"), 400, "not UTF-8 at byte 14"),
        (b"7", 400, "one event or a list"),
        (b"[" * 5_000, 400, "not valid JSON"),
        ([{}] * (MOST_EVENTS + 1), 413, "10,000"),
        ([{}, {"meta": "x" * 9_000_000}], 413, "event 2"),
    ]:
        reply = shop.post_json("/events", body)
        assert reply.status == status and cause in conforms(reply, "error")["error"]
    assert shop.post_json(WHAT_IF, b"[]", **{"Content-Length": str(EVENTS_BYTES + 1)}).status == 413
    assert not any(queue.end for queue in shop.transport.queues.values())


def test_a_flood_is_told_when_to_come_back_and_shuts_out_only_its_own_token():
    with staged(token="plan", floor_token="floor", accept_events=True) as stage:
        flood = (
            stage.post_json("/events", [{}] * MOST_EVENTS, Authorization="Bearer floor") for _ in range(99)
        )
        assert int(next(reply for reply in flood if reply.status == 429).headers["Retry-After"]) >= 1
        assert stage.post_json("/events", [], Authorization="Bearer plan").status == 200


def test_a_service_that_is_not_ready_stores_nothing(shop):
    shop.transport.not_ready = "the broker is away"
    reply = shop.post_json("/events", order("A", 1, ("saw", 1)))
    assert (reply.status, reply.json["error"]) == (503, "not ready: the broker is away")
    assert shop.transport.drained


def test_another_site_can_neither_post_nor_read(shop):
    placed = order("A", 1, ("saw", 1))
    for headers in [
        {"Origin": "http://other.test"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Host": "other.test"},
        {"Host": "other.test", "Origin": "http://other.test"},
        {"Host": "localhost.other.test"},
        {"Host": "["},
    ]:
        for reply in shop.post_json("/events", placed, **headers), shop.get("/workshops", **headers):
            assert reply.status == 403 and "Access-Control-Allow-Origin" not in reply.headers
        assert shop.get("/readyz", **headers).status == 200
    for kind in "text/plain", "application/x-www-form-urlencoded", "text/plain; application/json":
        for path in "/events", WHAT_IF:
            assert shop.post(path, placed, **{"Content-Type": kind}).status == 415
    assert shop.get("/workshops").json == {"workshops": []}
    assert shop.get("/", **{"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Mode": "navigate"}).status == 200
    for headers in (
        {"Origin": shop.url},
        {"Host": "LocalHost:80", "Origin": "http://localhost:80"},
        {"Host": "[::1]"},
    ):
        assert shop.post_json("/events", placed, **headers).status == 200


def test_a_proxy_works_as_released_and_with_events_once_it_is_named(stage):
    through = {"Host": "plan.test", "Origin": "https://plan.test"}
    assert stage.get("/workshops", **through).status == 200
    with staged(accept_events=True, hosts=("plan.test",)) as named:
        assert named.post_json("/events", [], **through).status == 200
        assert named.post_json("/events", [], Origin="https://plan.test").status == 200
        assert named.post_json("/events", [], Origin="https://plan.test:444").status == 403


def test_the_floors_token_may_only_report():
    with staged(token="plan", floor_token="floor", accept_events=True) as stage:
        floor, placed = {"Authorization": "Bearer floor"}, order("A", 1, ("saw", 1))
        assert stage.post_json("/events", placed).status == 401
        assert stage.post_json("/events", placed, Authorization="Bearer plan").json["accepted"]
        down = {"type": "machine.down", "time": at(0), "machine": "saw"}
        assert len(stage.post_json("/events", [START_A, down], **floor).json["accepted"]) == 2
        before = stage.get("/workshops/default/schedule", Authorization="Bearer plan").text
        for kind in "order.cancelled", "operation.pinned", "machine.defined", ["machine.up"], None:
            reply = stage.post_json("/events", [down | {"type": "machine.up"}, {"type": kind}], **floor)
            assert reply.status == 403 and "event 2" in reply.json["error"]
        cloud = {"specversion": "1.0", "id": "wrapped", "type": "machine.up"}
        cancelled = {"type": "order.cancelled", "time": at(0), "order": "A"}
        assert stage.post_json("/events", cloud | {"data": cancelled}, **floor).status == 403
        assert stage.get("/workshops/default/schedule", Authorization="Bearer plan").text == before
        assert stage.post_json("/events", cloud | {"data": START_A}, **floor).json["accepted"]
        assert stage.post_json(WHAT_IF, [], **floor).status == 403
        for path in "/workshops", "/metrics", "/workshops/default/schedule", "/page/plan?workshop=default":
            assert stage.get(path, **floor).status == 403


def test_a_what_if_names_who_gains_and_loses_changes_nothing_and_comes_true(shop):
    later = {"release": at(1)}
    shop.post_json("/events", [order("A", 3, ("saw", 2), **later), order("B", 4, ("saw", 2), **later)])
    state, plan = dict(shop.transport.state[0]), shop.get("/workshops/default/schedule").text
    events = [
        {"type": "order.changed", "id": "heavier", "time": at(0), "order": "B", "weight": 9},
        order("C", 9, ("drill", 1), id="new"),
        {"type": "order.cancelled", "id": "typo", "time": at(0), "order": "b"},
    ]
    outcome = conforms(shop.post_json(WHAT_IF, events), "what_if")
    assert (shop.transport.state[0], shop.get("/workshops/default/schedule").text) == (state, plan)
    [gain], [loss] = outcome["gains"], outcome["losses"]
    assert (gain["order"], gain["later_by"], gain["added_tardiness"]) == ("B", -2 * HOUR, -HOUR)
    assert (loss["order"], loss["after"]["completion"], loss["added_tardiness"]) == ("A", at(5), 2 * HOUR)
    assert (names(outcome["added"]), outcome["removed"]) == (["C"], [])
    assert [outcome[side]["total_tardiness"] for side in ("before", "after")] == [HOUR, 2 * HOUR]
    assert (
        outcome["accepted"] == ["heavier", "new"] and "did you mean 'B'" in outcome["rejected"][0]["reason"]
    )
    shop.post_json("/events", events)
    assert shop.get("/workshops/default/schedule").json == outcome["schedule"]


def test_a_what_if_does_not_put_the_passing_of_time_down_to_its_events():
    with staged(feedback="reported") as stage:
        stage.send(order("A", 2, ("saw", 2)), order("B", 9, ("drill", 1)))
        stage.clock.set(stage.clock.time() + HOUR)
        outcome = stage.post_json(WHAT_IF, {"type": "order.cancelled", "time": at(1), "order": "B"}).json
        assert (outcome["gains"], outcome["losses"], names(outcome["removed"])) == ([], [], ["B"])
        assert outcome["before"]["total_tardiness"] == HOUR
        unchanged = stage.post_json(WHAT_IF, []).json
        assert unchanged["before"] == unchanged["after"] == outcome["before"]


def test_a_what_if_is_for_one_workshop_which_only_an_empty_service_may_lack(stage):
    outcome = stage.post_json(
        WHAT_IF, [order("A", 1, ("saw", 2)), order("B", 1, ("saw", 2), workshop="x")]
    ).json
    assert (outcome["revision"], names(outcome["schedule"]["orders"])) == (0, ["A"])
    assert "this what-if is for 'default'" in outcome["rejected"][0]["reason"]
    assert stage.post_json(WHAT_IF, []).json["schedule"] is None
    stage.send(order("A", 1, ("saw", 2)))
    assert stage.post_json("/workshops/defualt/what-if", []).status == 404


def test_the_openapi_document_is_served_and_its_routes_answer_as_it_says(shop):
    assert shop.get("/openapi.json").json == OPENAPI
    for reference in set(re.findall(r'"\$ref": "#/components/(\w+)/([^"]+)"', json.dumps(OPENAPI))):
        assert reference[1] in OPENAPI["components"][reference[0]]
    placed = order("A", 1, ("saw", 1))
    for path, item in OPENAPI["paths"].items():
        url, operation = path.format(workshop="default", order="A"), item.get("get") or item["post"]
        reply = shop.get(url) if "get" in item else shop.post_json(url, placed)
        content = operation["responses"][str(reply.status)]["content"][reply.headers.get_content_type()]
        Draft202012Validator(OPENAPI | content["schema"]).validate(reply.json or reply.text)


def test_cloud_events_and_framed_events_are_taken_in_each_of_their_forms(shop):
    def bare(name):
        return {field: value for field, value in order(name, 9, ("saw", 1)).items() if field != "type"}

    cloud, frame = {"specversion": "1.0", "source": "erp", "type": "com.acme.order.placed"}, b"\0\0\0\0\x07"
    headers = {f"ce-{name}": value for name, value in cloud.items()} | {"ce-id": "Gr%C3%B6%C3%9Fe"}
    framed = frame + json.dumps(order("D", 9, ("saw", 1), id="framed")).encode()
    for kind, body, more, accepted in [
        ("cloudevents+json; charset=utf-8", cloud | {"id": "whole", "data": bare("A")}, {}, "whole"),
        ("cloudevents-batch+json", [cloud | {"id": "listed", "data": bare("B")}], {}, "listed"),
        ("json", bare("C"), headers, "Größe"),
        ("json", framed, {}, "framed"),
        ("octet-stream", framed, {}, "framed"),
    ]:
        for path in WHAT_IF, "/events":
            reply = shop.post_json(path, body, **more, **{"Content-Type": f"application/{kind}"})
            assert (reply.json["accepted"], reply.json["rejected"]) == ([accepted], [])
    assert names(shop.get("/workshops/default/schedule").json["orders"]) == list("ABCD")
    assert "one event" in shop.post_json("/events", [bare("E"), bare("F")], **headers).json["error"]
    assert "Avro or Protobuf" in shop.post_json("/events", frame + b"\x18order.placed\x02").json["error"]


def test_a_scrape_may_come_by_a_local_name_or_with_the_token():
    with staged(hosts=("plan.test",)) as stage:
        for host, status in ("nowait:8000", 200), ("nowait.plant.svc:8000", 200), ("other.test", 403):
            assert stage.get("/metrics", Host=host).status == status
        assert stage.get("/workshops", Host="nowait:8000").status == 403
    with staged("s3cret", hosts=("plan.test",)) as stage:
        assert stage.get("/metrics", Host="box.corp.test", Authorization="Bearer s3cret").status == 200
        assert stage.get("/metrics", Host="box.corp.test").status == 401
