"""Random runs, each revision held against the checker."""

from random import Random

import pytest

from tests import chance, plant_chance
from tests.seeded import examples
from tests.shop import Shop, quick_search
from tests.twins import Twins

RARE = {
    "rework begins as its order is sent again": 102_499,
    "a rush could mend one tie by breaking another": 102_599,
}


@examples(100)
def test_any_sequence(rng):
    Twins(rng, chance).run(30)


@examples(100)
def test_any_sequence_of_a_plant(rng):
    Twins(rng, plant_chance).run(30)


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
