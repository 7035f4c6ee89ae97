"""Random runs, each revision held against the checker."""

from random import Random

import pytest

from tests import chance, making_chance, plant_chance
from tests.seeded import examples
from tests.shop import Shop, quick_search, stamp
from tests.twins import Twins

RARE = {
    "rework begins as its order is sent again": 102_499,
    "a rush could mend one tie by breaking another": 102_599,
    "running work outlasts the last hours of its crew": 102_509,
    "a crew that meets two needs, one of them in a relay, loses a unit": 104_219,
}


@examples(100)
def test_any_sequence(rng):
    Twins(rng, chance).run(30)


@examples(100)
def test_any_sequence_of_a_plant(rng):
    Twins(rng, plant_chance).run(30)


@examples(60)
def test_any_sequence_with_pieces_stock_ovens_and_setters(rng):
    Twins(rng, making_chance).run(30)


@pytest.mark.parametrize(
    "seed",
    [156, 262, 475],
    ids=["more scrap than pieces", "a fact between a finish and a raise", "output that is owed"],
)
def test_rare_sequences_with_pieces(seed):
    Twins(Random(seed), making_chance).run(30)


class WithOvertime(Twins):
    def any_event(self, now):
        return plant_chance.overtime(self.rng, now) if self.rng.random() < 0.25 else super().any_event(now)


@examples(30)
def test_any_sequence_with_overtime(rng):
    WithOvertime(rng, plant_chance).run(30)


class WithExports(Twins):
    """Orders are often sent again with the operations that they had."""

    def any_event(self, now):
        placed = [each for each in self.shop.sent if each["type"] == "order.placed"]
        placed = [each for each in placed if each["operations"][-1]["id"] != "last"]  # that one was spoiled
        if not placed or self.rng.random() > 0.3:
            return super().any_event(now)
        again = {
            key: value for key, value in self.rng.choice(placed[-3:]).items() if key not in ("id", "time")
        }
        return again | self.rng.choice([{}, {"due": stamp(now + 5)}, {"release": stamp(now + 2)}])


@pytest.mark.parametrize("source", [chance, plant_chance], ids=["machines", "plant"])
@examples(15)
def test_any_sequence_with_exports(source, rng):
    WithExports(rng, source).run(30)


@pytest.mark.parametrize("seed", RARE.values(), ids=RARE)
def test_a_rare_sequence(seed):
    Twins(Random(seed), plant_chance if seed % 2 else chance).run(30)


@examples(30)
def test_new_orders_and_improvements_never_move_dispatched_work(rng):
    promise, source = rng.choice(["times", "sequence"]), rng.choice([chance, plant_chance])
    shop = Shop(promise=promise)
    shop.send(0, *(each for each in source.opening(rng, 0) if "order" not in each))
    for number in range(8):
        shop.send(now := shop.now + rng.choice((0, 0.5, 3)), source.order(rng, now, f"P{number}"))
        if request := shop.workshop.search_request():
            shop.workshop.offer(request, quick_search(request), "search")
            shop.publish_improvement()
    promised = {}
    for revision in shop.revisions:
        assert revision.moved == revision.broken_no_wait == []
        for row in revision.operations:
            key, place = (
                (row["order"], row["operation"]),
                [row.get(f) for f in ("machine", "start", "end", "resources")],
            )
            if key in promised or row["state"] != "planned":
                assert promised.setdefault(key, place) == place
    shop.audit()
