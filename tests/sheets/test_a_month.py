"""A month of nightly exports with the floor's reports between them."""

from datetime import date

import pytest

from nowait.audit import Terms, check
from nowait.sheets.template import workbook_bytes
from tests.erp import DAY, Erp
from tests.sheets.making import START, Importing


def work_by_ref(shop):
    def ref(work):
        return ((work.order.meta or {}) | (work.spec.meta or {}))["Ref"]

    found = [(ref(each), each) for each in shop.floor.operations() if each.state != "done" or each.guessed]
    assert len(dict(found)) == len(found), "work is planned twice"
    return dict(found)


def work_a_day(erp, shop):
    """Most work is reported, some only in part, and now and then on the wrong job first."""
    rng, planned = erp.rng, work_by_ref(shop)
    for line in (
        each for each in erp.lines if each.status == "released" and each.left and rng.random() < 0.6
    ):
        at = line.left[0]
        if (work := planned.get(f"L{line.number}-{at}")) is None:
            continue
        names, machine = (work.order.name, work.spec.id), work.place.machine
        if rng.random() < 0.1:
            shop.report("finished", *names, id=f"tap {shop.now}")
            shop.take({"type": "event.withdrawn", "event": shop.log[-1].id})
        shop.report("started", *names, machine=machine)
        if rng.random() < 0.3 and line.made[at] < line.quantity - 1:
            line.made[at] += 1
            shop.report("progressed", *names, done=line.made[at] / line.quantity)
            shop.report("paused", *names)
        else:
            line.made[at] = line.quantity
            shop.report("finished", *names)


@pytest.mark.parametrize("seed", range(2))
def test_no_work_is_lost_or_repeated(seed):
    erp, shop = Erp(seed), Importing(flags="--column line=Line", promise="sequence")
    for day in range(30):
        shop.now = START + day * DAY
        shop.take()
        erp.run_the_office(shop.now)
        shop.export(erp.export(), replay=day % 10 == 9)
        wanted = {
            f"L{each.number}-{at}" for each in erp.lines if each.status == "released" for at in each.left
        }
        assert work_by_ref(shop).keys() == wanted, f"day {day}"
        work_a_day(erp, shop)
    assert sum(not each.left for each in erp.lines) > 20
    revisions = [*shop.revisions, *shop.scheduler.flush().revisions]
    assert check(shop.log, revisions, Terms(feedback="reported", promise="sequence")).faults == []


@pytest.mark.parametrize("seed", range(10, 30))
def test_the_same_export_again_changes_nothing_whatever_has_happened_since(seed):
    erp, shop = Erp(seed), Importing(flags="--column line=Line")
    for _ in range(3):
        erp.run_the_office(START)
    shop.export(export := erp.export())
    work_a_day(erp, shop)
    for name in erp.rng.sample(sorted(shop.floor.orders), min(2, len(shop.floor.orders))):
        change = erp.rng.choice(
            [{"type": "order.cancelled"}, {"type": "order.changed", "due": START, "weight": 3}]
        )
        shop.take(change | {"order": name})
    shop.now += erp.rng.randrange(3 * DAY)
    shop.take()
    assert shop.export(export) == []


def test_the_template_again_changes_nothing():
    template = workbook_bytes(date(2026, 1, 5))
    assert Importing(template).export(template) == []
