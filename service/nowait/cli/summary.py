"""How `replay` and `solve` end: a table or one JSON object, and the exit status."""

import json
import math
import sys
from collections.abc import Iterable, Mapping, Sequence
from datetime import UTC, datetime, tzinfo

import typer
from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn
from rich.table import Table
from rich.text import Text

from nowait.cli.standards_text import print_standard_times
from nowait.cli.terminal import NOTHING_DONE, SOME_REFUSED, errors, fail, output, printable
from nowait.contract.advice import AT_RISK_BELOW, StandardTimes
from nowait.contract.schedules import OrderRow, Rejection
from nowait.contract.times import format_time, read_formatted_time
from nowait.offline.logs import STANDARD_STREAM
from nowait.offline.tally import OrderResult, Tally

_MOST_ROWS = 60


def print_rejection(rejection: Rejection) -> None:
    """One JSON object a line. On a terminal, the place and the reason alone."""
    if errors.is_terminal:
        errors.print(printable(f"refused {rejection.source}: {rejection.reason}"), style="yellow")
    else:
        print(json.dumps(rejection.model_dump()), file=sys.stderr)


def print_warnings(warnings: Iterable[str]) -> None:
    for warning in warnings:
        errors.print(printable(f"nowait: {warning}"))


def progress_bar() -> Progress:
    columns = TextColumn("{task.description}", markup=False), BarColumn(), TimeElapsedColumn()
    return Progress(
        *columns, console=errors, transient=True, disable=not errors.is_terminal, redirect_stdout=False
    )


def spoken_duration(seconds: float) -> str:
    hours, rest = divmod(round(seconds), 3600)
    parts = (hours, "h"), (rest // 60, "min"), (rest % 60, "s")
    return " ".join(f"{count:,} {unit}" for count, unit in parts if count) or "0"


def spoken_chance(chance: float) -> str:
    """Rounded down, so that an order at risk never reads 90%. A sample of futures proves no certainty."""
    percent = math.floor(round(100 * chance, 6))
    return "over 99%" if percent > 99 else "under 1%" if percent < 1 else f"{percent}%"


def up_to_the_minute(moment: str) -> str:
    """The seconds of a forecast mean nothing."""
    return format_time(60 * math.ceil(read_formatted_time(moment) / 60))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def conclude(
    tally: Tally,
    figures: Mapping[str, object],
    remark: str,
    *,
    as_json: bool,
    out: str | None,
    timezone: tzinfo | None,
    standard_times: Sequence[StandardTimes] = (),
) -> None:
    """Print the result, with a command's own `figures` in JSON or its `remark` under the table, and exit."""
    print_warnings(tally.warnings)
    if as_json:
        totals = {"total_tardiness": tally.total_tardiness, "weighted_tardiness": tally.weighted_tardiness}
        blocked = sum("blocked" in order.row for order in tally.orders)
        counts = {"orders": len(tally.orders), "rejected": len(tally.rejections), "blocked": blocked}
        print(json.dumps(counts | totals | dict(figures)))
    elif tally.revisions:
        console = errors if out == STANDARD_STREAM else output
        _print_table(console, tally.orders, timezone or UTC)
        console.print(_totals(tally), style="bold")
        console.print(remark)
        print_standard_times(console, standard_times)
    if not tally.revisions and not tally.rejections:
        fail("the log holds no events")
    if tally.rejections:
        raise typer.Exit(SOME_REFUSED if tally.revisions else NOTHING_DONE)


def _totals(tally: Tally) -> str:
    late = sum(bool(order.row["tardiness"]) for order in tally.orders)
    text = f"{counted(len(tally.orders), 'order')}, {late:,} late"
    at_risk = sum(_is_at_risk(order.row) for order in tally.orders if not order.finished)
    text += f", {at_risk:,} at risk." if at_risk else "."
    text += f" Tardiness {spoken_duration(tally.total_tardiness)}"
    if tally.weighted_tardiness != tally.total_tardiness:
        text += f", weighted {spoken_duration(tally.weighted_tardiness)}"
    return f"{text}. {counted(len(tally.rejections), 'event')} refused." if tally.rejections else f"{text}."


def _is_at_risk(row: OrderRow) -> bool:
    return row["tardiness"] == 0 and row.get("on_time", 1) < AT_RISK_BELOW


def _verdict(order: OrderResult) -> Text:
    if "blocked" in order.row:
        return Text("blocked")
    if tardiness := order.row["tardiness"]:
        return Text(spoken_duration(tardiness), "red")
    at_risk = not order.finished and _is_at_risk(order.row)
    return Text("at risk", "yellow") if at_risk else Text("on time", "green")


def _print_table(console: Console, orders: list[OrderResult], zone: tzinfo) -> None:
    def local(moment: str | None) -> str:
        return f"{datetime.fromisoformat(moment).astimezone(zone):%a %Y-%m-%d %H:%M}" if moment else ""

    worst_first = sorted(
        orders,
        key=lambda each: (
            "blocked" not in each.row,
            -(each.row["tardiness"] or 0),
            each.row.get("on_time", 1),
        ),
    )
    shown = sorted(
        worst_first[:_MOST_ROWS], key=lambda each: (each.workshop, each.row["due"], each.row["order"])
    )
    several = len({order.workshop for order in orders}) > 1
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for header in ["Workshop"] * several + ["Order", f"Due ({zone})", "Completion"]:
        table.add_column(header, overflow="fold")
    table.add_column("Late by", justify="right")
    for order in shown:
        row = order.row
        names = [Text(printable(name)) for name in [order.workshop] * several + [row["order"]]]
        table.add_row(*names, local(row["due"]), local(row["completion"]), _verdict(order))
        if not order.finished and "on_time" in row:  # on a line of their own, to fit 80 columns
            safe, chance = local(up_to_the_minute(row["completion_p90"])), spoken_chance(row["on_time"])
            label = Text("9 in 10 by", justify="right")
            table.add_row(*[""] * len(names), label, safe, f"{chance} on time", style="dim")
    if orders:
        console.print(table)
    if len(orders) > len(shown):
        console.print(f"These are the {len(shown)} latest orders; --out has them all.")
    for order in shown:
        if cause := order.row.get("blocked"):
            console.print(printable(f"{order.row['order']} is blocked: {cause}."))
