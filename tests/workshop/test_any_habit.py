"""Random runs on floors that report poorly, with restarts, each revision held against the checker."""

from tests import chance, plant_chance
from tests.seeded import examples
from tests.shop import finished, hours_of, stamp, started
from tests.twins import Twins


class PoorFloor(Twins):
    """Works roughly by the plan, and tells of it with a habit of its own."""

    def __init__(self, rng, source, **fixed):
        super().__init__(rng, source, **{"feedback": "reported"} | fixed)
        self.starts, self.finishes = rng.choice([(0, 1), (0, 1), (1, 1), (0.7, 0.6)])
        self.is_late = self.starts == 1 or rng.random() < 0.2

    def work_goes_on(self):
        now, events = self.shop.now + self.rng.choice((0.5, 1, 2, 4, 4, 21)), []
        floor, rng = self.shop.workshop.floor, self.rng
        for row in self.shop.last.operations:
            work = floor.orders.get(row["order"]) and floor.orders[row["order"]].operations[row["operation"]]
            path, start, end = (
                f"{row['order']}.{row['operation']}",
                *map(hours_of, (row["start"], row["end"])),
            )
            if not work or work.end_reported or rng.random() < 0.4:
                continue
            if start < now and not work.reported and rng.random() < self.starts:
                events.append(started(path, row["machine"], time=start if self.is_late else now))
            if (end := end + rng.choice((0, 0.25))) < now and rng.random() < self.finishes:
                events.append(finished(path, time=end if self.is_late else now))
        events += [self.source.order(rng, now, f"N{len(self.shop.sent)}")] * (len(floor.orders) < 4)
        for shop in self.twins:
            shop.send(now, *(each | {"time": each.get("time", stamp(now))} for each in events))


def play(rng, source):
    floor = PoorFloor(rng, source)
    for _ in range(8):
        floor.work_goes_on()
        floor.go_on(2)
    floor.run(4)


@examples(20)
def test_any_habit(rng):
    play(rng, chance)


@examples(20)
def test_any_habit_of_a_plant(rng):
    play(rng, plant_chance)
