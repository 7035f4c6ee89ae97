"""Puts a made-up plant's machines, orders, outages and reports together as one log."""

from nowait.contract.events import Event, OperationStarted
from nowait.generator.dice import Dice
from nowait.generator.floor import floor_reports
from nowait.generator.machines import break_down, definitions, make_machines
from nowait.generator.orders import make_orders
from nowait.generator.recipe import START, Recipe


def generate(recipe: Recipe, seed: int) -> list[Event]:
    """The plant's events in time order, with the ids e1, e2 and so on."""
    machines = make_machines(recipe, Dice(seed, "machines"))
    orders = make_orders(recipe, [machine.name for machine in machines], seed)
    horizon = max(order.due for order in orders)
    events = [
        *definitions(recipe, machines),
        *orders,
        *break_down(machines, recipe.outages, horizon, Dice(seed, "outages")),
    ]
    if recipe.reports != "none":
        reports = floor_reports(recipe, machines, orders, Dice(seed, "floor"))
        span = recipe.report_span
        events += [report for report in reports if span is None or report.time <= START + span]
    # Within one second, work ends before the next begins.
    events.sort(key=lambda event: (event.time, isinstance(event, OperationStarted)))
    return [
        event.model_copy(update={"id": f"e{number}", "workshop": recipe.workshop})
        for number, event in enumerate(events, 1)
    ]
