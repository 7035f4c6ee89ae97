"""Products, quantities, lots and scrap. A piece takes 36 s at each step, so a hundred take an hour."""

import pytest

from tests.shop import Shop, changed, defined, event, finished, order, progressed, started, step, withdrawn

TURN, MILL = step("turn", "mill", A=0) | {"each": 36}, step("mill", B=0) | {"each": 36}


def flanges(feedback="reported", due=20, **fields):
    shop = Shop(feedback=feedback)
    shop.send(0, order("P", due, TURN, MILL, **{"quantity": 100} | fields))
    return shop


def test_an_order_has_its_products_operations_as_they_were_when_it_came():
    shop, wanted = Shop(), event("order.placed", order="P", due=9, product="flange", quantity=200)
    shop.send(0, event("product.defined", product="flange", operations=[step("turn", A=0.5) | {"each": 36}]))
    shop.send(0, wanted, event("product.defined", product="flange", operations=[step("turn", B=1)]))
    shop.send(0, wanted | {"order": "Q"})
    assert (shop.slot("P.turn"), shop.slot("Q.turn")) == (("A", 0, 2.5), ("B", 0, 1))
    shop.finish()


def test_fractions_of_a_second_count_and_each_machine_has_its_own():
    shop = Shop()
    shop.send(0, order("P", 9, step("press", A=0, B=0) | {"each": {"A": 0.36, "B": 0.72}}, quantity=10_000))
    assert shop.slot("P.press") == ("A", 0, 1)


def test_lots_go_through_the_routing_by_themselves():
    shop = flanges("assumed", quantity=250, lot=100, due=0)
    assert {row["operation"]: row["pieces"] for row in shop.last.operations} == {
        f"{name}#{lot}": pieces for name in ("turn", "mill") for lot, pieces in enumerate((100, 100, 50), 1)
    }
    assert shop.finish() == {"P": 3.5}


@pytest.mark.parametrize("feedback", ["assumed", "reported"])
@pytest.mark.parametrize(("quantity", "end"), [(150, 1.5), (75, 0.75)])
def test_running_work_grows_and_shrinks_with_its_order(feedback, quantity, end):
    shop = flanges(feedback)
    shop.send(0, *[started("P.turn", "A")] * (feedback == "reported"))
    shop.send(0.5, changed("P", quantity=quantity))
    assert shop.slot("P.turn") == ("A", 0, end) and shop.slot("P.mill")[2] == max(1, end) + end
    shop.audit()


@pytest.mark.parametrize("feedback", ["assumed", "reported"])
def test_a_finished_step_with_more_to_make_is_open_again_until_that_is_withdrawn(feedback):
    shop = flanges(feedback)
    shop.send(1, *[started("P.turn", "A", time=0), finished("P.turn")] * (feedback == "reported"))
    shop.send(1.25, changed("P", quantity=150, id="more"))
    assert shop.slot("P.turn") == ("A", 0, 1.75) and shop.row("P.turn")["paused"]
    shop.send(1.25, withdrawn("more"))
    assert (shop.slot("P.turn"), shop.state("P.turn")) == (("A", 0, 1), "done")
    shop.audit()


def test_good_pieces_say_how_much_is_left():
    shop = flanges()
    shop.send(0, started("P.turn", "A"))
    shop.send(2, progressed("P.turn", good=75))
    assert shop.slot("P.turn") == ("A", 0, 2.25)
    shop.send(2.1, progressed("P.turn", good=100))
    assert shop.state("P.turn") == "done"
    shop.audit()


def test_scrap_is_made_again_from_the_first_step():
    shop = flanges()
    shop.send(1, started("P.turn", "A", time=0), finished("P.turn"), started("P.mill", "B"))
    shop.send(2, finished("P.mill", good=75, scrap=25))
    assert (shop.slot("P.turn")[2], shop.slot("P.mill")[2]) == (2.25, 2.5)
    assert [shop.row("P.mill")[name] for name in ("pieces", "good", "scrap")] == [125, 75, 25]
    shop.audit()


def test_without_remake_later_steps_do_fewer():
    shop = flanges(remake=False)
    shop.send(1, started("P.turn", "A", time=0), finished("P.turn", good=75, scrap=25))
    assert (shop.state("P.turn"), shop.slot("P.mill")) == ("done", ("B", 1, 1.75))
    shop.audit()


def test_the_good_pieces_may_go_on_while_the_scrap_is_still_to_be_made_again():
    shop = flanges()
    shop.send(1, started("P.turn", "A", time=0), finished("P.turn", good=75, scrap=25))
    shop.send(1.25, started("P.mill", "B"))
    shop.send(2, finished("P.mill", good=75))
    assert shop.row("P.turn")["paused"] and shop.slot("P.mill")[2] == 2.5
    shop.audit()


def test_quantities_count_in_the_order_in_which_they_came():
    shop = flanges()
    shop.send(2, changed("P", quantity=400), changed("P", quantity=200, time=1))
    assert shop.row("P.turn")["pieces"] == shop.last.orders[0]["quantity"] == 200


@pytest.mark.parametrize(
    ("bad", "reason"),
    [
        (
            event("order.placed", order="Q", due=9, product="flnage"),
            "product: product 'flnage' is not defined",
        ),
        (
            order("Q", 9, TURN, MILL, quantity=5000, lot=1),
            "lot: it gives 5,000 lots, over the limit of 1,000",
        ),
        (order("Q", 9, step("bake", Oven=1), quantity=11), "lot: operation 'bake' takes a room of 11"),
        (changed("P", quantity=10**7), "quantity: operation 'turn' would take over the limit"),
        (finished("P.turn", good=101), "good: 101 is more than the 100"),
        (order("P", 20, TURN, MILL, quantity=100, lot=10), "lot: cannot change"),
    ],
)
def test_a_refusal_names_its_field_and_changes_nothing(bad, reason):
    shop = flanges()
    shop.send(0, defined("Oven", batch=10), started("P.turn", "A"))
    before = shop.snapshot()
    shop.send(0, bad)
    assert [each.reason[: len(reason)] for each in shop.refusals] == [reason]
    assert shop.snapshot() == before


def test_missing_pieces_are_not_taken_as_made_where_starts_go_unreported():
    shop = Shop(feedback="reported", promise="sequence", spread=0.3)
    shop.send(0, order("P", 12, step("turn", A=1), quantity=4))
    shop.send(0.75, finished("P.turn", good=0))
    shop.send_after_a_stop(30)
    assert shop.row("P.turn")["paused"] and shop.slot("P.turn")[2] == 31
    shop.audit()


def test_work_that_is_taken_to_be_done_ends_as_its_pieces_say():
    shop = flanges()
    shop.send(0, started("P.turn", "A"))
    shop.send(0.25, progressed("P.turn", good=75))
    shop.send_after_a_stop(30)
    assert shop.state("P.turn") == "done" and shop.slot("P.turn") == ("A", 0, 0.5)
    shop.audit()
