"""A simulation's report on the terminal."""

from collections.abc import Callable

from rich import box
from rich.table import Table
from rich.text import Text

from nowait.cli.terminal import output
from nowait.offline.simulation import wording
from nowait.offline.simulation.intervals import Estimate
from nowait.offline.simulation.report import Report
from nowait.offline.simulation.wording import hours, percent


def print_report(report: Report) -> None:
    ours = report["nowait"]
    columns = {
        "weighted_tardiness": (f"{wording.tardiness_name(report).split()[0].capitalize()}, h", hours),
        "saved": ("Saved, h", hours),
        "on_time": ("On time", percent),
    } | ({"waited": ("Waited", percent)} if ours["waited"] else {})
    table = Table("Run by", box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for header, _ in columns.values():
        table.add_column(header, justify="right", no_wrap=True)
    for row in [ours, *wording.best_variants(report)]:
        cells = (_cell(row.get(key), show) for key, (_, show) in columns.items())
        table.add_row(row.get("rule", "nowait"), *cells, style="bold" if row is ours else None)
    output.print(wording.conditions(report))
    output.print(table)
    headline, riders = wording.verdict(report)
    output.print(headline, style="bold")
    for line in filter(None, (riders, *wording.findings(report), "\n".join(["", *wording.caveats(report)]))):
        output.print(line)


def _cell(value: Estimate | None, show: Callable[[float], str]) -> Text:
    if value is None:
        return Text()
    mean, low, high = value["mean"], value["low"], value["high"]
    margin = "" if low is None or high is None else f" ±{show(max(high - mean, mean - low))}"
    return Text.assemble(show(mean), (margin, "dim"))
