"""Loads, setups that need people, and orders that should not start early."""

import pytest

from tests.shop import Shop, changed, defined, event, finished, hours_of, order, shift, started, step

SETTER = event("resource.defined", resource="Setter")


def baked(name, hours=4, due=9, quantity=4, family=None, **fields):
    bake = step("bake", family=family, Oven=hours) | {"needs": fields.pop("needs", [])}
    return order(name, due, bake, quantity=quantity, **fields)


def loads(shop):
    found = {}
    for row in shop.last.operations:
        found.setdefault(row["load"], []).append(row["order"])
    return sorted(map(sorted, found.values()))


def test_a_load_takes_as_long_as_its_longest_member_and_holds_no_more_than_fits():
    shop = Shop()
    shop.send(0, defined("Oven", batch=10), baked("P", due=4), baked("Q", 3, due=4), baked("R", due=20))
    assert loads(shop) == [["P", "Q"], ["R"]] and shop.slot("Q.bake") == ("Oven", 0, 4)
    assert shop.finish() == dict.fromkeys("PQR", 0)


def test_families_share_no_load_and_setups_lie_between_loads():
    shop, oven = Shop(), defined("Oven", batch=10, setups={"* *": 1})
    shop.send(0, oven, *(baked(name, due=4, family=name[0]) for name in ("A1", "A2")), baked("B", family="B"))
    assert loads(shop) == [["A1", "A2"], ["B"]] and shop.slot("B.bake")[1] == 5
    shop.finish()


def test_an_oven_waits_to_be_filled_where_that_is_less_late():
    shop = Shop()
    shop.send(0, defined("Oven", batch=10), baked("P", due=5), baked("Q", due=5, release=1))
    assert shop.slot("P.bake") == shop.slot("Q.bake") == ("Oven", 1, 5)
    shop.finish()


def test_equal_needs_count_once_for_a_load():
    shop, needs = Shop(), [{"any": ["Setter"]}]
    shop.send(0, SETTER, defined("Oven", batch=10), *(baked(name, due=4, needs=needs) for name in "PQ"))
    assert loads(shop) == [["P", "Q"]]
    shop.finish()


def test_a_reported_start_joins_the_load_that_is_running():
    shop = Shop(feedback="reported")
    shop.send(0, defined("Oven", batch=10), baked("P"), baked("Q"), started("P.bake", "Oven"))
    shop.send(0.1, started("Q.bake", "Oven"))
    assert loads(shop) == [["P", "Q"]] and not shop.row("P.bake").get("paused")
    assert shop.slot("P.bake")[2] == shop.slot("Q.bake")[2] == 4
    shop.audit()


def test_a_load_is_in_no_queue_until_all_its_parts_are_there():
    shop, fed = (
        Shop(feedback="reported", promise="sequence"),
        (step("cut", "bake", A=1), step("bake", Oven=4)),
    )
    shop.send(0, defined("Oven", batch=10), baked("P", due=5), order("Q", 5, *fed), started("Q.cut", "A"))
    assert shop.last.queues["Oven"] == []
    shop.send(1, finished("Q.cut"))
    assert sorted(shop.last.queues["Oven"]) == [("P", "bake"), ("Q", "bake")]
    shop.audit()


def changing(machine):
    return defined(machine, setups={"* *": 1}, family="red", setup_needs=[{"any": ["Setter"]}])


def test_one_setter_does_one_setup_at_a_time():
    shop, work = Shop(), (order(name, 0, step("s", family="blue", **{name: 1})) for name in "AB")
    shop.send(0, SETTER, changing("A"), changing("B"), *work)
    assert sorted(hours_of(row["setup_start"]) for row in shop.last.operations) == [0, 1]
    assert [row["setup_resources"] for row in shop.last.operations] == [{"Setter": 1}] * 2
    assert sorted(shop.finish().values()) == [2, 3]


def test_a_setup_waits_for_its_setters_shift():
    shop, days = Shop(), SETTER | {"shifts": [shift(6, 14)]}
    shop.send(0, days, changing("A"), order("P", 0, step("s", family="blue", A=1)))
    assert shop.slot("P.s") == ("A", 7, 8)
    shop.finish()


def test_an_order_with_a_buffer_starts_no_sooner_than_it_must():
    shop = Shop(buffer=2 * 3600)
    shop.send(
        0, order("P", 30, step("a", "b", A=1), step("b", B=2)), order("Q", 30, step("a", C=1), buffer=0)
    )
    assert (shop.slot("P.a"), shop.slot("P.b"), shop.slot("Q.a")) == (
        ("A", 25, 26),
        ("B", 26, 28),
        ("C", 29, 30),
    )
    assert shop.finish() == {"P": 0, "Q": 0}


def test_a_buffer_makes_no_other_order_later():
    shop = Shop()
    shop.send(0, order("P", 12, step("a", A=4), buffer=0), order("Q", 13, step("a", A=4), release=9))
    assert shop.finish() == {"P": 0, "Q": 0}


@pytest.mark.parametrize(("quantity", "end"), [(2, 3), (6, 5)])
def test_a_running_load_follows_a_new_quantity_once(quantity, end):
    shop = Shop()
    shop.send(0, defined("Oven", batch=10), order("P", 9, step("bake", Oven=2) | {"each": 1800}, quantity=4))
    shop.send(1, changed("P", quantity=quantity))
    assert shop.slot("P.bake") == ("Oven", 0, end)
    shop.finish()
