"""The standard times that are off, as a short table."""

from collections.abc import Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from nowait.cli.terminal import printable
from nowait.contract.advice import StandardTimes

_MOST_ROWS = 10  # of each workshop


def print_standard_times(console: Console, workshops: Sequence[StandardTimes]) -> None:
    for times in (each for each in workshops if each.off):
        where = f" in {times.workshop}" if len(workshops) > 1 else ""
        console.print()
        console.print(printable(f"Standard times that are off{where}, the worst first:"), style="bold")
        table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
        for header in "Machine", "Work", "Takes":
            table.add_column(header, overflow="fold")
        for header in "Factor", "Runs":
            table.add_column(header, justify="right")
        for each in times.off[:_MOST_ROWS]:
            names = (Text(printable(name)) for name in (each.machine, each.work or "all its work"))
            table.add_row(*names, _takes(each.factor), f"{each.factor:.2f}", str(each.runs))
        console.print(table)
        if len(times.off) > _MOST_ROWS:
            console.print(f"These are the worst {_MOST_ROWS} of {len(times.off):,}; --json has them all.")
        advice = "; --learn has planned with it" if times.learn else ", or plan with --learn"
        console.print(f"Multiply the times in the routings by the factor{advice}.")


def _takes(factor: float) -> str:
    if factor == 1:
        return "as stated"
    return f"{abs(factor - 1):.0%} {'longer' if factor > 1 else 'less'} than stated"
