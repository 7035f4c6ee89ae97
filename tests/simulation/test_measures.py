from types import SimpleNamespace

import pytest

from nowait.offline.simulation.disturbance import Disturbance
from nowait.offline.simulation.forecasts import Forecasts, calibration
from nowait.offline.simulation.intervals import estimate
from tests.shop import at, order, stamp, step
from tests.simulation.floors import floor_of


@pytest.mark.parametrize(("count", "student"), [(2, 12.706), (8, 2.365), (10, 2.262), (30, 2.045)])
def test_an_interval_follows_students_t(count, student):
    found = estimate([1, -1] * (count // 2))
    assert found["high"] == pytest.approx(student / (count - 1) ** 0.5, rel=1e-3)
    assert estimate([3]) == {"mean": 3, "low": None, "high": None}


def test_work_is_upset_by_another_machine_or_by_being_overtaken():
    disturbance = Disturbance()
    for lists in {"M": "abcd"}, {"M": "bad", "N": "c"}, {"M": "d", "N": "c"}:
        rows = {
            machine: [{"order": name, "operation": "x", "state": "dispatched"} for name in names]
            for machine, names in lists.items()
        }
        disturbance.note(SimpleNamespace(moved=[]), rows)
    assert disturbance.upset == {("a", "x"), ("c", "x")}


def test_odds_are_held_against_what_came():
    floor, forecasts = floor_of([order(name, 2, step("x", M=1)) for name in "ABC"]), Forecasts()
    for event in floor.take_mail():
        floor.admit(event)
    plain = {"due": stamp(2), "completion": stamp(1), "tardiness": 0}
    rows = [plain | {"order": name, "on_time": 0.7, "completion_p90": stamp(2.5)} for name in "AB"]
    forecasts.note(SimpleNamespace(orders=[*rows, plain | {"order": "C"}]), floor)
    for name, hour in {"A": 2, "B": 3, "C": 1}.items():
        floor.orders[name].completion = at(hour)
    found = calibration(forecasts.judged())
    assert (found["completion_held"], found["plan_error"], found["p90_held"]) == (1 / 3, 1 / 3, 0.5)
    assert (found["odds"]["odds_error"], found["odds"]["plan_error"]) == pytest.approx((0.29, 0.5))
    assert found["odds"]["bins"] == [{"samples": 2, "said": 0.7, "came": 0.5}]
