"""What takes a running scheduler from one export to the next."""

import pytest

from nowait import Scheduler
from nowait.sheets.api import changes
from tests.sheets.making import read

ORDERS = """Order,Due,Operation,Machine,Qty,Min/pc,Status,Qty done,Pinned machine
A,2026-01-06,Cut,Saw,10,6,,,
A,2026-01-06,Bend,P1;P2,10,6,,,
B,2026-01-07,Cut,Saw,10,30,,,
"""
OUTAGES = "Machine,From,Until,Reason\nSaw,2026-01-08 08:00,2026-01-08 10:00,Service\n"
OLD = {"orders": ORDERS, "outages": OUTAGES, "machines": "Machine,Shifts\nSaw,daily 6-22\nP1,\nP2,\n"}
CASES = [
    ("orders", "A,2026-01-06", "A,2026-01-09", ["order.changed"]),
    ("orders", "10,30", "20,30", ["order.placed"]),
    ("orders", "B,", "C,", ["order.cancelled", "order.placed"]),
    ("orders", "Saw,10,6,", "Saw,10,6,done", ["operation.finished"]),
    ("orders", "10,6,", "10,6,done", ["operation.finished", "operation.finished"]),
    ("orders", "10,30,", "10,30,cancelled", ["order.cancelled"]),
    ("orders", "10,30,,", "10,30,running,4", ["operation.started", "operation.progressed"]),
    ("orders", "P2,10,6,,,", "P2,10,6,,,P2", ["operation.pinned"]),
    ("outages", "10:00", "11:00", ["machine.down"]),
    ("outages", "01-08", "01-09", ["machine.up", "machine.down"]),
    ("machines", "6-22", "6-14", ["machine.defined"]),
]


def between(old, new, time="2026-01-05 08:30"):
    before, after = (read(each, arrival=time, at_once=True) for each in (old, new))
    return changes(before.events, after.events, after.time, after.finished)


def test_the_same_export_in_another_order_changes_nothing():
    header, *rows = ORDERS.splitlines(keepends=True)
    assert between(OLD, OLD | {"orders": "".join([header, rows[2], *rows[:2]])}) == []


@pytest.mark.parametrize(("table", "old", "new", "kinds"), CASES)
def test_only_what_has_changed_is_sent_and_the_scheduler_ends_up_with_the_new_export(table, old, new, kinds):
    edited = OLD | {table: OLD[table].replace(old, new)}
    events = between(OLD, edited)
    assert [event.type for event in events] == kinds
    scheduler, first = Scheduler(feedback="reported"), read(OLD)
    scheduler.handle(first.events, first.time)
    answer = scheduler.handle(events, events[0].time)
    assert not answer.rejections
    wanted = {
        (each.order, step.id)
        for each in read(edited).events
        if each.type == "order.placed"
        for step in each.operations
    }
    rows = answer.revisions[-1].operations
    assert {(row["order"], row["operation"]) for row in rows if row["state"] != "done"} == wanted


@pytest.mark.parametrize(("table", "old", "new", "kinds"), CASES)
def test_the_log_of_all_that_was_sent_serves_as_the_last_export(table, old, new, kinds):
    edited = OLD | {table: OLD[table].replace(old, new)}
    again = read(edited, arrival="2026-01-05 09:00", at_once=True)
    assert changes(read(OLD).events + between(OLD, edited), again.events, again.time, again.finished) == []


def test_a_release_that_is_lifted_is_sent_as_now():
    held = "Order,Due,Machine,Hours,Release\nA,2026-01-09,Saw,1,2026-01-08"
    (event,) = between(held, held.removesuffix("2026-01-08"))
    assert (event.type, event.release) == ("order.changed", event.time)


def test_further_progress_is_one_report():
    running = ORDERS.replace("10,30,,", "10,30,running,4")
    (event,) = between(running, running.replace("running,4", "running,9"))
    assert (event.type, event.remaining) == ("operation.progressed", 1800)
