"""The flags of every command that takes a spreadsheet."""

from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any

import typer

from nowait.cli.flag_groups import Command, with_flags
from nowait.cli.options import flag_parser
from nowait.sheets.flags import FLAGS, Option, check_option, is_repeatable

_HELP = {  # by flag: what stands for its value, and what it is for
    "time": ("TIME", "When the plan begins and the orders arrive, if the sheet does not say; or `now`."),
    "with": ("FILE", "More tables: routings, machines, people, shifts and so on."),
    "mapping": (
        "FILE",
        "Keeps what tables and columns mean: read if it exists, and written if there is news.",
    ),
    "column": ("FIELD=HEADER", "Your header for a field, as in 'due=Ship date' or 'setup (min)=Prep'."),
    "ignore-column": ("HEADER", "A column to leave unread."),
    "table": ("KIND=NAME", "What a worksheet or file holds, as in 'outages=stops.csv'."),
    "ignore-sheet": ("NAME", "A worksheet to leave unread."),
    "word": ("WORD=MEANING", "A status or priority of your own, as in 'Packed=done' or 'AOG=rush'."),
    "duration-unit": ("UNIT", "The unit of a time that is a bare number: s, min, h or d."),
    "date-order": ("dmy|mdy|ymd", "How to read 03/04/2026."),
    "decimal-mark": ("point|comma", "How to read 1.234 and 1,234."),
    "top-priority": ("lowest|highest", "Which number in a priority column is the most urgent."),
    "repeats": ("steps|alternatives", "What rows of one order are, where neither a name nor a number tells."),
    "empty-time": ("zero|skip", "A step with no run time takes only its setup, or is left out."),
    "machine-separator": ("CHARS", "What parts the machines in one cell, or `none`."),
    "shifts": ("SHIFTS", "For machines that have none, as in 'mon-fri 08:00-16:00'."),
    "sheet": ("NAME", "The worksheet that holds the orders, if several do."),
    "encoding": ("NAME", "Of a CSV file that is neither Unicode nor cp1252."),
}


@dataclass(frozen=True, slots=True)
class SheetFlags:
    """The flags that add to a sheet, or settle what it leaves open."""

    arrival: str | None = None
    more_files: tuple[str, ...] = ()
    mapping: str | None = None
    options: tuple[Option, ...] = ()

    @property
    def inputs(self) -> list[str]:
        """The files that they name, which no output may overwrite."""
        return [*self.more_files, *filter(None, [self.mapping])]


def _annotation(name: str) -> object:
    metavar, text = _HELP[name]
    repeats = name == "with" or (name in FLAGS and is_repeatable(name))
    option = typer.Option(
        f"--{name}",
        help=text + " Repeatable." * repeats,
        metavar=metavar,
        parser=flag_parser(partial(check_option, name)) if name in FLAGS else None,
        rich_help_panel="Spreadsheets",
        show_default=False,
    )
    return Annotated[list[str] | None, option] if repeats else Annotated[str | None, option]


def _gather(values: dict[str, Any]) -> SheetFlags:
    given = dict(zip(_HELP, values.values(), strict=True))
    lists = {
        name: value if isinstance(value, list) else [value]
        for name, value in given.items()
        if value is not None
    }
    options = tuple((name, text) for name in FLAGS for text in lists.get(name, ()))
    return SheetFlags(given["time"], tuple(given["with"] or ()), given["mapping"], options)


def takes_sheets(command: Command) -> Command:
    """Add the sheet flags to a command, which gets them as its one argument `sheet: SheetFlags`."""
    # The prefix keeps them apart from the command's own parameters.
    flags = {f"sheet_{name.replace('-', '_')}": (_annotation(name), None) for name in _HELP}
    return with_flags(command, "sheet", flags, _gather)
