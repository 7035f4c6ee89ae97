import pytest

from nowait.offline.simulation import rules
from nowait.offline.simulation.noise import Noise
from nowait.offline.simulation.rules import Rule
from tests.shop import defined, order, step
from tests.simulation.floors import by_rule, completions, really


def turns(floor):
    ends = completions(floor)
    return "".join(sorted(ends, key=ends.get))


@pytest.mark.parametrize("priority", [name for name in rules.PRIORITIES if "due" in name or "slack" in name])
def test_the_urgent_order_goes_first(priority):
    orders = order("A", 50, step("a", M=1)), order("B", 2, step("b", M=2))
    assert turns(by_rule(*orders, rule=Rule(priority))) == "BA"


@pytest.mark.parametrize(
    "priority", ["shortest processing time", "cost over time", "apparent tardiness cost"]
)
def test_of_two_late_orders_the_heavier_goes_first(priority):
    orders = order("A", 0, step("a", M=1)), order("B", 0, step("b", M=2), weight=5)
    assert turns(by_rule(*orders, rule=Rule(priority))) == "BA"


@pytest.mark.parametrize(("choice", "end"), list(zip(rules.MACHINE_CHOICES, [5, 2, 2, 2], strict=True)))
def test_a_variant_may_wait_for_the_faster_machine(choice, end):
    orders = order("A", 1, step("a", M=1)), order("B", 2, step("b", M=1, N=5))
    assert completions(by_rule(*orders, rule=Rule("earliest due date", choice)))["B"] == end


@pytest.mark.parametrize(
    ("batching", "due", "expected"),
    [(rules.NO_BATCHING, 9, "ABC"), (rules.BATCHING, 1.5, "ACB"), (rules.BATCHING_UNLESS_LATE, 1.5, "ABC")],
)
def test_a_variant_keeps_a_family_together(batching, due, expected):
    events = [defined("M", setups={"* *": 1})] + [
        order(name, hour, step("x", M=1, family=family))
        for name, hour, family in [("A", 1, "red"), ("B", due, "white"), ("C", 20, "red")]
    ]
    assert turns(by_rule(*events, rule=Rule("earliest due date", batching=batching))) == expected


def test_a_part_at_a_no_wait_handover_is_served_first():
    tied = order("A", 99, step("a", "b", no_wait=True, N=1), step("b", M=1))
    floor = by_rule(tied, order("B", 1, step("x", M=2)), order("C", 2, step("x", M=1)))
    assert (turns(floor), floor.orders["A"].handover_waits()) == ("BAC", [3600])


@pytest.mark.parametrize(("learns", "end"), [(False, 11), (True, 11.5)])
def test_a_rule_learns_a_pace_only_when_the_scheduler_does(learns, end):
    orders = order("A", 1, really(9, step("a", M=1))), order("B", 20, step("b", M=1, N=1.5), time=10)
    assert completions(by_rule(*orders, noise=Noise(0), learns=learns))["B"] == end
