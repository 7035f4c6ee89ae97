"""The operator's screen of a machine that has a queue."""

from contextlib import contextmanager

from tests.web.looking import shows
from tests.web.stage import HOSTILE, HOUR, START, at, order, staged

BOTH = {"machines": {"saw": 9 * HOUR, "laser": HOUR}}
ANN_OR_BEN = {"needs": [{"any": ["Ann", "Ben"]}]}


def report(kind, name, step="s1", hours=0, **more):
    return {"type": f"operation.{kind}", "time": at(hours), "order": name, "operation": step} | more


def person(name):
    return {"type": "resource.defined", "time": at(0), "resource": name}


def posted(shop, *events):
    reply = shop.post_json("/events", list(events))
    assert reply.status == 200 and not reply.json["rejected"], reply.text


@contextmanager
def at_the_saw(phone, *events, feedback="reported"):
    with staged(accept_events=True, feedback=feedback, promise="sequence") as shop:
        posted(shop, *events)
        phone.goto(f"{shop.url}/floor#machine=saw")
        phone.locator("h3").first.wait_for()
        yield shop


def now(phone):
    return phone.inner_text("#screen section:first-child")


def queue(phone):
    return [each.replace("\n", " | ") for each in phone.locator(".entry > div").all_inner_texts()]


def rows(shop, name):
    return [row for row in shop.get("/workshops/default/schedule").json["operations"] if row["order"] == name]


def test_the_first_ready_entry_is_taken_and_the_others_say_what_they_wait_for(phone, rank):
    rank(saw="Parts.s2 Person.s1 Pinned.s1 Late.s1 Either.s1 Plain.s1", laser="Either.s1")
    events = [
        *(person("Ann"), person("Ben"), {"type": "resource.down", "time": at(0), "resource": "Ben"}),
        order("Busy", 9, ("drill", 2, ANN_OR_BEN)),
        report("started", "Busy", machine="drill", resources=["Ann"]),
        order("Parts", 9, ("oven", 1), ("saw", 1)),
        order("Person", 9, ("saw", 1, ANN_OR_BEN)),
        order("Pinned", 9, ("saw", 1)),
        report("pinned", "Pinned", start=at(6)),
        order("Late", 9, ("saw", 1), release=at(3)),
        order("Either", 2, ("saw", 1, BOTH)),
        order("Plain", 9, ("saw", 1)),
    ]
    with at_the_saw(phone, *events) as shop:
        assert now(phone).split("\n")[0] == "TAKE THIS NOW"
        assert "Either" in now(phone) and "Also offered to laser" in now(phone)
        assert queue(phone) == [
            "Parts · s2 | Waits for parts from s1",
            "Person · s1 | Waits for Ann or Ben",
            "Pinned · s1 | Pinned to start at 09:00",  # in New York
            "Late · s1 | Not released until 06:00",
            "Plain · s1 | Take next",
        ]
        assert phone.evaluate("document.documentElement.scrollWidth <= innerWidth")
        phone.tap("#back")
        shows(phone, "a.card:has-text('saw')", "Next: Either")
        phone.go_back()
        posted(shop, {"type": "resource.up", "time": at(0), "resource": "Ben"})
        shows(phone, "h3", "Person")
        assert "With\nBen" in now(phone)
        posted(shop, report("finished", "Parts"))
        shows(phone, "h3", "Parts")


def test_work_that_another_machine_takes_leaves_the_queue(phone, rank):
    rank(saw="A.s1 B.s1", laser="A.s1")
    with at_the_saw(phone, order("A", 2, ("saw", 1, BOTH)), order("B", 9, ("saw", 1))) as shop:
        shows(phone, "h3", "A")
        posted(shop, report("started", "A", machine="laser"))  # as planned, so there is no revision
        shows(phone, "h3", "B")
        assert "A · s1" not in phone.inner_text("#screen")


def test_an_entry_is_finished_without_a_start_and_that_can_be_undone(phone, rank):
    rank(saw="B.s1 A.s1", laser="A.s1")
    with at_the_saw(phone, order("A", 2, ("saw", 1, BOTH), ("drill", 1)), order("B", 9, ("saw", 1))) as shop:
        assert rows(shop, "A")[0]["machine"] == "laser"
        phone.get_by_label("Finish A · s1").tap()
        shows(phone, "#status", "✓ Finished: A")
        assert [rows(shop, "A")[0][field] for field in ("machine", "state")] == ["saw", "done"]
        assert queue(phone) == []
        phone.get_by_label("Undo Finished: A · s1").tap()
        shows(phone, "#status", "✓ Undone")
        shows(phone, ".entry", "A · s1")
        phone.get_by_label("Finish B · s1").tap()
        shows(phone, "h3", "A")


def test_offline_the_queue_moves_on_with_the_taps(phone, rank):
    rank(saw="A.s2 A.s1 B.s1", laser="B.s1")
    with at_the_saw(phone, order("A", 9, ("saw", 1), ("saw", 1)), order("B", 2, ("saw", 1, BOTH))) as shop:
        for path in "**/events*", "**/page/floor*":
            phone.route(path, lambda route: route.abort())
        shows(phone, "#status", "No connection")
        phone.get_by_label("Finish A · s1").tap()
        shows(phone, "h3", "s2")
        assert "TAKE THIS NOW" in now(phone)
        phone.get_by_label("Start B · s1").tap()
        shows(phone, ".card.running .lead", "Running")
        phone.unroute_all(behavior="wait")
        shows(phone, "#status", "✓ Started: B")
        assert [rows(shop, "B")[0][field] for field in ("machine", "state")] == ["saw", "running"]


def test_ready_work_far_down_a_queue_is_found(phone, rank):
    rank(saw=" ".join([*(f"W{n}.s2" for n in range(20)), "Last.s1"]))
    waiting = [order(f"W{n}", 99, ("oven", 1), ("saw", 1)) for n in range(20)]
    with at_the_saw(phone, *waiting, order("Last", 999, ("saw", 1))):
        assert "Last" in now(phone)
        shows(phone, "#screen", "and 14 more")


def test_with_nothing_ready_it_says_so_until_the_time_has_come(phone, rank):
    rank(saw="A.s2")
    placed = order("A", 9, ("oven", 1, {"min_wait": HOUR}), ("saw", 1))
    with at_the_saw(phone, placed, report("finished", "A")) as shop:
        assert "NOTHING IS READY YET" in now(phone) and "Its parts must wait until 04:00" in now(phone)
        shop.clock.set(START + HOUR + 1)
        shows(phone, "h2", "Take this now")


def test_a_no_wait_group_waits_for_its_planned_start(phone, rank):
    rank(saw="A.s1")
    busy = order("B", 9, ("press", 4)), report("started", "B", machine="press")
    with at_the_saw(phone, *busy, order("A", 9, ("saw", 1, {"no_wait": True}), ("press", 1))):
        assert "Start at 06:00, as the next step cannot wait" in now(phone)


def test_work_that_is_only_taken_to_be_running_can_be_started(phone, rank):
    rank(saw="A.s1")
    with at_the_saw(phone, order("A", 9, ("saw", 2)), feedback="assumed") as shop:
        shop.clock.set(START + HOUR)
        posted(shop, order("B", 9, ("oven", 1), time=1))
        shows(phone, ".remarks", "Probably running since 03:00")
        phone.get_by_label("Start A · s1").tap()
        shows(phone, "#status", "✓ Started")
        assert (rows(shop, "A")[0]["start"], rows(shop, "A")[0]["state"]) == (at(1), "running")


def test_names_stay_text(phone):
    steps = [
        {"id": HOSTILE, "machines": {"oven": HOUR}, "next": "s2"},
        {"id": "s2", "machines": {"saw": HOUR}},
    ]
    with at_the_saw(phone, order("A", 2) | {"operations": steps}):
        assert f"Waits for parts from {HOSTILE}" in now(phone)
        assert phone.locator("img").count() == 0
