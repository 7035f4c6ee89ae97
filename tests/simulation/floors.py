"""Runs a few events on one simulated floor. Times are hours, as in `tests.shop`."""

from nowait.offline.logs import as_log
from nowait.offline.simulation.floor import SimulatedFloor
from nowait.offline.simulation.follower import Follower
from nowait.offline.simulation.foreman import run_by_rule
from nowait.offline.simulation.habits import Habits
from nowait.offline.simulation.noise import Noise, RandomDraws
from nowait.offline.simulation.rules import Rule
from nowait.offline.simulation.scenario import read_scenarios
from nowait.scheduler.scheduler import Scheduler
from tests.shop import HOUR, MONDAY, stamp

EXACT = Noise(scatter=0)
DUE_DATE = Rule("earliest due date")


def floor_of(events, noise=EXACT, seed=0, *, stray=0, reporting=True):
    log = as_log([{"time": stamp(0)} | event for event in events])
    assert not log.rejections
    [scenario], _ = read_scenarios(log, 4 * HOUR)
    return SimulatedFloor(
        scenario,
        RandomDraws(noise, seed, "default", scenario.actual),
        4 * HOUR,
        stray=stray,
        reporting=reporting,
    )


def by_scheduler(*events, noise=EXACT, seed=0, **habits):
    habits = Habits(**habits)
    floor = floor_of(events, noise, seed, stray=habits.stray)
    Follower(floor, Scheduler(feedback="reported", promise="sequence", window="30m"), 0, habits).run()
    return floor


def by_rule(*events, noise=EXACT, seed=0, rule=DUE_DATE, learns=False, stray=0):
    floor = floor_of(events, noise, seed, stray=stray, reporting=False)
    run_by_rule(floor, rule, learns=learns)
    return floor


def completions(floor):
    done = (order for order in floor.all_orders if order.completion and not order.cancelled)
    return {order.name: (order.completion - MONDAY) / HOUR for order in done}


def really(factor, step):
    return step | {"meta": {"actual": factor}}
