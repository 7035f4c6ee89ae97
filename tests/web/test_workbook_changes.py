from types import SimpleNamespace

import pytest

from nowait.contract.records import build_event
from nowait.web.workbook_changes import workbook_changes
from nowait.workshop.settings import Settings
from nowait.workshop.workshop import Workshop
from tests.web.stage import HOUR, START, at, day_shift, order


class Shop:
    def __init__(self):
        self.workshop, self.now, self.ids = Workshop("east", Settings(feedback="reported")), START, 0

    def take(self, *events):
        events = [each if not isinstance(each, dict) else build_event(each) for each in events]
        named = [
            each.model_copy(update={"id": each.id or f"{self.ids}-{at}"}) for at, each in enumerate(events)
        ]
        self.ids += 1
        named = [each.model_copy(update={"workshop": "east", "time": self.now}) for each in named]
        assert not self.workshop.handle(named, self.now).refused

    def upload(self, *events, finished=(), cancel_missing=False, place_closed=False):
        """A minute later, and applied. Gives the kinds of event."""
        self.now += 60
        read = [build_event(each | {"time": self.now}) for each in events]
        sheet = SimpleNamespace(events=read, finished=frozenset(finished))
        self.found = workbook_changes(
            self.workshop, sheet, self.now, cancel_missing=cancel_missing, place_closed=place_closed
        )
        self.take(*self.found.events)
        return [each.type for each in self.found.events]


@pytest.fixture
def shop():
    return Shop()


def report(kind, name="A", operation="s1", **more):
    return {"type": f"operation.{kind}", "time": at(0), "order": name, "operation": operation, **more}


A, B = order("A", 9, ("saw", 1), ("drill", 1)), order("B", 9, ("saw", 1))
PLANT = [
    {"type": "calendar.defined", "calendar": "*", "closed": ["2026-02-02"]},
    day_shift("saw"),
    {"type": "resource.defined", "resource": "Anna", "capacity": 2},
    {"type": "resource.down", "resource": "Anna", "count": 1, "until": at(3), "outage": "course"},
    {"type": "machine.down", "machine": "drill", "from": at(30), "until": at(31)},
    {"type": "machine.down", "machine": "saw", "outage": "belt", "from": at(50)},
    A,
    B,
    report("started", machine="saw"),
    report("progressed", done=0.5),
    report("pinned", "B", start=at(4)),
]


def test_the_same_workbook_again_changes_nothing(shop):
    assert len(shop.upload(*PLANT)) == len(PLANT)
    assert shop.upload(*PLANT) == []
    shop.take(report("progressed", done=0.9))
    assert shop.upload(*PLANT) == []
    assert shop.upload(*PLANT[:-2], report("progressed", done=0.95)) == ["operation.progressed"]


def test_what_the_workbook_lacks_stays_unless_orders_are_to_be_cancelled(shop):
    shop.upload(*PLANT)
    assert shop.upload(A) == [] and shop.found.missing == ["B"]
    assert shop.upload(A | {"due": at(5)}, cancel_missing=True) == ["order.changed", "order.cancelled"]
    assert shop.workshop.floor.orders["A"].due == START + 5 * HOUR


def test_an_order_that_has_left_is_not_made_again_unless_that_is_asked_for(shop):
    shop.upload(A, B)
    shop.take(report("finished", "B"))
    assert shop.upload(A, B, report("started", "B", machine="saw")) == [] and shop.found.closed == ["B"]
    assert shop.upload(A, B, place_closed=True) == ["order.placed"]


def test_work_that_the_workbook_shows_as_done_is_finished_once(shop):
    shop.upload(A, B)
    rest, done = A | {"operations": A["operations"][1:]}, [("A", "s1"), ("B", "s1")]
    assert shop.upload(rest, finished=done) == ["operation.finished"] * 2 and shop.found.missing == []
    assert shop.upload(rest, finished=done) == []


def test_the_floors_own_reports_win_over_the_workbooks(shop):
    shop.upload(A)
    shop.take(report("started", machine="saw"), report("finished"))
    assert shop.upload(A, report("started", machine="saw"), report("progressed", done=0.5)) == []
