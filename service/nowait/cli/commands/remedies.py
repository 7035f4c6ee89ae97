"""`nowait remedies`"""

import re
import time
from datetime import UTC, tzinfo
from typing import Annotated

import typer

from nowait.advice.copies import Original
from nowait.advice.remedies import LONGEST_WAIT, remedies
from nowait.cli import advising, options
from nowait.cli.floor_flags import takes_floor_flags
from nowait.cli.sheet_input import SheetFlags, load_log, takes_sheets
from nowait.cli.summary import counted, progress_bar, spoken_duration
from nowait.cli.terminal import SOME_REFUSED, fail
from nowait.contract.refusal import Refusal
from nowait.contract.remedies import Remedies
from nowait.scheduler.options import Configuration

_Order = Annotated[
    str | None, typer.Argument(metavar="[ORDER]", help="The order to save.", show_default="the whole plan")
]
_At = Annotated[
    str | None,
    typer.Option(
        metavar="TIME",
        help="When the question is asked. Later events of the log are left out.",
        show_default="the log's last event",
    ),
]
_STAMP = re.compile(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ")
_COSTS = {"overtime": "of overtime", "receipt": "sooner", "split": "more machine time", "later_date": "later"}
_MOST_NAMES = 8


@takes_sheets
@takes_floor_flags()
def run(
    log: options.LogArgument,
    order: _Order = None,
    as_json: options.JsonFlag = False,
    workshop: advising.WorkshopFlag = None,
    at: _At = None,
    time_limit: options.ReplayTimeLimit = None,
    *,
    floor: Configuration,
    sheet: SheetFlags,
) -> None:
    """Find the smallest measures that would make an order, or the whole plan, less late."""
    events = load_log(log, floor.timezone, sheet, at_once=True)
    name = advising.choose_workshop(events, workshop, order)
    now = advising.time_asked(events, at, floor.timezone)
    scheduler, tally = advising.played_until(events, name, now, floor, time_limit)
    began = time.monotonic()
    try:
        with progress_bar() as bar:
            bar.add_task("Trying measures", total=None)
            found = remedies(
                Original.of(scheduler.core, now),
                order,
                waited=lambda: (time.monotonic() - began) / LONGEST_WAIT,
            )
    except Refusal as refusal:
        fail(refusal.reason)
    if as_json:
        typer.echo(found.to_json())
    else:
        _print(found, floor.timezone)
    if tally.rejections:
        raise typer.Exit(SOME_REFUSED)


def _print(found: Remedies, zone: tzinfo | None) -> None:
    def local(text: str) -> str:
        return _STAMP.sub(lambda match: advising.spoken_time(match[0], zone), text)

    say, late = advising.say, counted(found.before.late_orders, "order")
    say(local(f"Remedies for {found.order or 'the whole plan'}, as of {found.time} ({zone or UTC})."), "bold")
    say(f"With none, the plan has {late} late, by {spoken_duration(found.before.total_tardiness)} in all.")
    for number, each in enumerate(found.remedies, 1):
        cost, saved = spoken_duration(each.cost), spoken_duration(each.saved)
        say()
        say(f"{number}. {local(each.description)}.", "bold")
        say(f"   It costs {cost} {_COSTS[each.kind]}, and saves {saved}.")
        on_time = [effect for effect in each.saves if effect.after and not effect.after.tardiness]
        less_late = [effect for effect in each.saves if effect not in on_time]
        for title, effects in ("On time then", on_time), ("Less late", less_late), ("More late", each.harms):
            if effects:
                rest = f" and {len(effects) - _MOST_NAMES:,} more" * (len(effects) > _MOST_NAMES)
                say(f"   {title}: {', '.join(effect.order for effect in effects[:_MOST_NAMES])}{rest}.")
    if found.remedies:
        say()
        say("Each is worked out as if it were the only one. --json has the events to send.")
    for note in found.notes:
        say(f"Note: {note}.")
