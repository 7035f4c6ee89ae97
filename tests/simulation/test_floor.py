"""The floor is the same one, whether the scheduler or a rule runs it."""

from statistics import mean

import pytest

from nowait.offline.simulation.floor import Standstill
from nowait.offline.simulation.noise import Noise, RandomDraws
from tests.shop import HOUR, cancelled, changed, defined, down, finished, order, shift, started, step, up
from tests.simulation.floors import by_rule, by_scheduler, completions, floor_of, really

DAYS = defined("M", shift(8, 16))
CUT = order("A", 1, step("a", M=2))
RIGID = step("a", M=2, pausable=False)
STORIES = {
    "an actual factor": ([order("A", 1, really(1.5, step("a", "b", M=2)), step("b", N=1))], {"A": 4}),
    "a release": ([CUT | {"release": CUT["due"]}], {"A": 3}),
    "a later release": (
        [order("A", 9, step("a", M=2), release=1), changed("A", time=0.5, release=5)],
        {"A": 7},
    ),
    "shifts": ([DAYS, order("A", 1, step("a", M=10))], {"A": 34}),
    "new shifts under way": ([order("A", 1, step("a", M=4)), defined("M", shift(8, 16), time=1)], {"A": 11}),
    "an outage": ([CUT, down("M", time=1, until=4)], {"A": 5}),
    "a repair that outlasts its estimate": ([CUT, down("M", time=1), up("M", time=10)], {"A": 11}),
    "an outage that the log never ends": ([CUT, down("M", time=1)], {"A": 6}),
    "a withdrawn outage": (
        [CUT, down("M", from_=1, until=9, outage="x"), up("M", time=0.5, outage="x")],
        {"A": 2},
    ),
    "a start that tells of a repair": ([CUT, down("M", time=1), started("A.a", "M", time=2)], {"A": 3}),
    "the log's own reports": ([CUT, finished("A.a", time=0.1)], {"A": 2}),
    "rigid work starts afresh": ([order("A", 1, RIGID), down("M", time=1, until=4)], {"A": 6}),
    "rigid work is stopped and cancelled at once": (
        [order("A", 1, RIGID), down("M", time=1, until=4), cancelled("A", time=1)],
        {},
    ),
    "rigid work waits for room": ([DAYS, order("A", 1, RIGID, release=15)], {"A": 34}),
    "rigid work ends in overtime": ([DAYS, order("A", 1, really(5, RIGID))], {"A": 18}),
    "a cancellation frees the machine": (
        [CUT, order("B", 9, step("b", M=1), time=0.5), cancelled("A", time=1)],
        {"B": 2},
    ),
    "a cancellation after the end": ([CUT, cancelled("A", time=5)], {}),
    "a new routing": ([CUT, order("A", 1, step("a", "b", M=9), step("b", N=1), time=1)], {"A": 3}),
    "a routing without the running work": ([CUT, order("A", 1, step("b", M=1), time=1)], {"A": 3}),
    "a name used again": ([CUT, order("A", 9, step("a", M=1), time=2)], {"A": 3}),
    "work of no length": (
        [CUT, order("B", 0, step("x", "y", M=0), step("y", M=0), time=1)],
        {"A": 2, "B": 1},
    ),
    "a setup before the part has come": (
        [
            defined("M", setups={"* *": 1}),
            order("A", 1, step("a", M=1, family="red")),
            order("B", 4, step("x", "y", N=3), step("y", M=1, family="white")),
        ],
        {"A": 1, "B": 4},
    ),
    "a setup takes open time": (
        [
            defined("M", shift(8, 16), setups={"* *": 2}),
            order("A", 15, step("a", M=7, family="red")),
            order("B", 99, step("b", M=1, family="white"), release=9),
        ],
        {"A": 15, "B": 34},
    ),
    "a blocked order": ([DAYS, CUT, order("B", 1, step("b", M=9, pausable=False))], {"A": 10}),
}


@pytest.mark.parametrize("run", [by_scheduler, by_rule])
@pytest.mark.parametrize("story", STORIES)
def test_the_floor_plays_out(story, run):
    events, expected = STORIES[story]
    assert completions(run(*events)) == expected


def test_both_sides_meet_the_same_draws():
    noise = Noise(0.5, bias=0.3, breakdowns=5 * HOUR, downtime=HOUR, scrap=0.3)
    chain = order("A", 1, step("a", "b", M=2), step("b", "c", N=3, pausable=False), step("c", M=2))
    ends = [completions(by_scheduler(chain, noise=noise, seed=seed))["A"] for seed in range(4)]
    assert ends == [completions(by_rule(chain, noise=noise, seed=seed))["A"] for seed in range(4)]
    assert len(set(ends)) == 4


def test_the_draws_have_the_means_that_were_asked_for():
    draws = RandomDraws(Noise(0.5, breakdowns=10 * HOUR, downtime=2 * HOUR, scrap=0.2), 1, "default")
    factors, scrapped = zip(*(draws.run("A", str(n), 0) for n in range(3000)), strict=True)
    spans = [span for span, _ in zip(draws.breakdowns("M", 0), range(3000), strict=False)]
    assert (mean(factors), mean(scrapped)) == pytest.approx((1, 0.2), abs=0.03)
    assert mean(end - start for start, end in spans) == pytest.approx(2 * HOUR, rel=0.06)
    assert spans[-1][1] / len(spans) == pytest.approx(12 * HOUR, rel=0.06)


def test_nobody_is_told_the_actual_factor():
    [placed] = floor_of([order("A", 1, really(2, step("a", M=1)))]).take_mail()
    assert placed.operations[0].meta is None


def test_work_that_breakdowns_never_let_end_is_an_error():
    with pytest.raises(Standstill, match="may not pause"):
        by_rule(order("A", 1, step("a", M=50, pausable=False)), noise=Noise(breakdowns=600, downtime=60))
