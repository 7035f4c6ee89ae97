"""`nowait quote`"""

from typing import Annotated

import typer

from nowait.cli import advising, options
from nowait.cli.advice_text import print_quote
from nowait.cli.floor_flags import takes_floor_flags
from nowait.cli.quote_input import names_an_order, read_orders, repeat_of
from nowait.cli.sheet_input import SheetFlags, load_log, takes_sheets
from nowait.cli.terminal import SOME_REFUSED, fail
from nowait.contract import limits
from nowait.contract.events import DEFAULT_WORKSHOP
from nowait.contract.refusal import Refusal, quoted
from nowait.offline.logs import STANDARD_STREAM
from nowait.scheduler.options import Configuration

_Order = Annotated[
    str,
    typer.Argument(
        metavar="ORDER",
        help="A file (JSON, a log or a sheet), - for standard input, JSON itself, "
        "or the name of an order in the log, to quote a repeat of it.",
    ),
]
_At = Annotated[
    str | None,
    typer.Option(
        metavar="TIME",
        help="When the question is asked. Later events of the log are left out.",
        show_default="the log's last event, or the order's own time if that is later",
    ),
]


@takes_sheets
@takes_floor_flags()
def run(
    log: options.LogArgument,
    order: _Order,
    as_json: options.JsonFlag = False,
    workshop: advising.WorkshopFlag = None,
    at: _At = None,
    time_limit: options.ReplayTimeLimit = None,
    *,
    floor: Configuration,
    sheet: SheetFlags,
) -> None:
    """Say when a new order could be complete: with no other order later, and rushed."""
    if log == order == STANDARD_STREAM:
        fail("LOG and ORDER cannot both be standard input")
    events = load_log(log, floor.timezone, sheet)
    if not events.entries:
        advising.choose_workshop(events, workshop)
    now = advising.time_asked(events, at, floor.timezone)
    if names_an_order(order):
        orders = [repeat_of(events, order, workshop, now)]
        name = orders[0].workshop
    else:
        orders = read_orders(order, now, floor.timezone, sheet)
        named = orders[0].workshop if orders[0].workshop != DEFAULT_WORKSHOP else None
        name = advising.choose_workshop(events, workshop or named)
        now = max(now, min(each.time for each in orders)) if at is None else now
    if now > events.entries[-1].event.time + limits.LOG_GAP:
        fail("time: lies over a year after the log's last event")

    scheduler, tally = advising.played_until(events, name, now, floor, time_limit)
    for index, each in enumerate(orders):
        try:
            answer = scheduler.quote(each, now)
        except Refusal as refusal:
            fail(f"order {quoted(each.order)}: {refusal.reason}")
        if as_json:
            typer.echo(answer.to_json())
        else:
            print_quote(answer, floor.timezone, first=index == 0)
    if len(orders) > 1 and not as_json:
        advising.say()
        advising.say("Each order is quoted on its own, as if the others did not come.")
    if tally.rejections:
        raise typer.Exit(SOME_REFUSED)
