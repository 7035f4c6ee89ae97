"""Works in Tryton as its users would, through its own client library. It runs in Tryton's environment.

shop.py fill | postpone NUMBER | cancel NUMBER | work NUMBER
"""

import sys
from datetime import date, timedelta
from decimal import Decimal
from random import Random
from typing import Any

from proteus import Model, config
from trytond.modules.company.tests.tools import create_company
from trytond.transaction import Transaction

_DATABASE = "postgres"
_ROUTINGS = {
    "Flange": ("Saw", "Turn", "Drill"),
    "Shaft": ("Saw", "Turn", "Mill"),
    "Bracket": ("Saw", "Mill", "Drill"),
}
_MINUTES = {"Saw": (10, 1), "Turn": (30, 4), "Mill": (45, 5), "Drill": (15, 1.5)}  # to set up, and a piece


def _new(model: str, **fields: Any) -> Any:
    record = Model.get(model)(**fields)
    record.save()
    return record


def _product(name: str, *, producible: bool) -> Any:
    (unit,) = Model.get("product.uom").find([("name", "=", "Unit")])
    template = _new(
        "product.template",
        name=name,
        default_uom=unit,
        type="goods",
        producible=producible,
        list_price=Decimal(1),
    )
    return template.products[0]


def fill() -> None:
    create_company()
    rng, hall, operations = Random(1), _new("production.work.center", name="Hall"), {}
    for name in _MINUTES:
        category = _new("production.work.center.category", name=f"{name}s")
        operations[name] = _new("production.routing.operation", name=name, work_center_category=category)
        for number in 1, 2:
            _new("production.work.center", name=f"{name} {number}", parent=hall, category=category)
    bar, made = _product("Bar", producible=False), []
    for name, steps in _ROUTINGS.items():
        product, bom = _product(name, producible=True), Model.get("production.bom")(name=name)
        bom.inputs.new(product=bar, quantity=1)
        bom.outputs.new(product=product, quantity=1)
        bom.save()
        routing = Model.get("production.routing")(name=name)
        routing.boms.append(bom)
        for number, step in enumerate(steps, 1):
            routing.steps.new(operation=operations[step], sequence=10 * number)
        routing.save()
        made.append((product, bom, routing))
    for _ in range(30):
        order = Model.get("production")(planned_date=date.today() + timedelta(rng.randint(3, 12)))
        order.product, order.bom, order.routing = rng.choice(made)
        order.work_center, order.quantity = hall, rng.randint(10, 80)
        order.click("wait")
    # Tryton's routings have no times, so a table beside them holds those.
    with Transaction().start(_DATABASE, 0) as transaction:
        cursor = transaction.connection.cursor()
        cursor.execute("CREATE TABLE standard_time (operation text, setup_minutes real, piece_minutes real)")
        cursor.executemany(
            "INSERT INTO standard_time VALUES (%s, %s, %s)",
            [(name, *each) for name, each in _MINUTES.items()],
        )


def change(what: str, number: str) -> None:
    (order,) = Model.get("production").find([("number", "=", number)])
    if what == "cancel":
        order.click("cancel")
    elif what == "postpone":
        order.click("draft")
        order.planned_date += timedelta(14)
        order.click("wait")
    else:
        order.click("assign_force")
        order.click("run")
        work = order.works[0]
        work.click("start")
        work.click("stop")


if __name__ == "__main__":
    config.set_trytond(_DATABASE)
    if sys.argv[1] == "fill":
        fill()
    else:
        change(*sys.argv[1:])
