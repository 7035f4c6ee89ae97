"""Puts a made-up plant's machines, people, orders, outages and reports together as one log."""

from nowait.contract.events import Event, OperationStarted
from nowait.generator.holidays import holiday_definitions
from nowait.generator.links import link_orders
from nowait.generator.machines import break_down, definitions, known_outages, make_machines
from nowait.generator.materials import deliveries, stock_events, with_materials
from nowait.generator.mistakes import with_mistakes
from nowait.generator.orders import make_orders
from nowait.generator.pins import make_pins
from nowait.generator.random_stream import RandomStream
from nowait.generator.recipe import START, Recipe
from nowait.generator.resources import Staffing, make_resources, resource_definitions


def generate(recipe: Recipe, seed: int) -> list[Event]:
    """The plant's events in time order, with the ids e1, e2 and so on, except for wrong scans."""
    machines = make_machines(recipe, RandomStream(seed, "machines"))
    names = [machine.name for machine in machines[: recipe.machines]]
    resources = make_resources(recipe, RandomStream(seed, "skills"))
    orders = link_orders(recipe, make_orders(recipe, names, seed), seed)
    orders = list(map(Staffing(recipe, names, resources, seed).staff, orders))
    orders = with_materials(recipe, orders, machines[recipe.machines :], seed)
    stock = stock_events(orders, RandomStream(seed, "receipts"))
    horizon = max(order.due for order in orders)
    outages = break_down(machines, recipe.outages, horizon, RandomStream(seed, "outages"))
    pins = make_pins(recipe, orders, machines, RandomStream(seed, "pins"))
    definitions_of = definitions(recipe, machines), resource_definitions(recipe, resources)
    first, second = reversed(definitions_of) if recipe.setters else definitions_of
    plant = [*holiday_definitions(recipe), *first, *second, *stock]
    events = [*plant, *orders, *pins, *outages]
    if recipe.reports != "none":
        from nowait.generator.reports import floor_reports  # only this needs numba, which is slow to import

        reports = floor_reports(
            recipe, [*plant, *known_outages(machines)], orders, RandomStream(seed, "floor")
        )
        if recipe.mistakes:
            reports = with_mistakes(reports, recipe.mistakes, RandomStream(seed, "mistakes"))
        reports += deliveries(stock)
        span = recipe.report_span
        events += [report for report in reports if span is None or report.time <= START + span]
    # Within one second, work ends before the next begins.
    events.sort(key=lambda event: (event.time, isinstance(event, OperationStarted)))
    return [
        event.model_copy(update={"id": event.id or f"e{number}", "workshop": recipe.workshop})
        for number, event in enumerate(events, 1)
    ]
