"""Whatever a log does to its orders and its plant, every floor gets to the end of the work."""

from random import Random

import pytest

from nowait.offline.logs import as_log
from nowait.offline.simulation.habits import REPORTS, Habits
from nowait.offline.simulation.noise import Noise
from nowait.offline.simulation.rules import rules_for
from nowait.offline.simulation.runs import Study, run_seed
from nowait.offline.simulation.scenario import read_scenarios
from nowait.workshop.settings import Settings
from tests import chance, plant_chance
from tests.shop import HOUR, stamp


def random_study(seed):
    rng, source, now = Random(seed), plant_chance if seed % 2 else chance, 0
    events = [{"time": stamp(0)} | each for each in source.opening(rng, 0)]
    for _ in range(12):
        now += rng.choice((0, 0.25, 1, 3))
        rows = [
            {"order": each["order"], "operation": step["id"], "machine": next(iter(step["machines"]))}
            | {"state": "planned", "start": stamp(now + 1), "end": stamp(now + 2)}
            for each in events
            for step in each.get("operations", ())
        ]
        events.append(source.any_event(rng, now, rows) | {"time": stamp(now)})
    scenarios, _ = read_scenarios(as_log(events), 4 * HOUR)
    noise = Noise(0.4, 0.2, rng.choice((None, 60 * HOUR)), HOUR, rng.choice((0, 0.2)))
    habits = Habits(rng.choice(("timetable", "queues")), rng.choice(list(REPORTS)), rng.choice((0, 0, 0.3)))
    settings = Settings(4 * HOUR, promise=rng.choice(("sequence", "times")))
    return Study(scenarios, noise, settings, rng.sample(rules_for(scenarios), 3), [seed], 0, habits=habits)


@pytest.mark.parametrize("seed", range(6))
def test_a_rule_finishes_all_that_the_scheduler_does(seed):
    result = run_seed(random_study(seed), seed)
    assert result.scheduler.orders
    assert [each.unfinished for each in result.rules.values()] == [0, 0, 0]
