"""The options of a floor as flags, for every command that plans or checks."""

from collections.abc import Callable, Collection
from dataclasses import replace
from typing import Annotated

import typer

from nowait.cli.flag_groups import Command, with_flags
from nowait.cli.options import flag_parser
from nowait.scheduler.options import OPTIONS, Configuration, Option, read_options

_PANEL = "The floor"


def _flag(name: str, option: Option) -> tuple[object, object]:
    """The annotation and the default. `Settings` has the real defaults, so None stands for them here."""
    flag = "--" + name.replace("_", "-")
    if option.metavar is None:
        is_on = option.default == "true"
        names = f"{flag}/--no-{flag[2:]}" if is_on else flag
        return Annotated[bool, typer.Option(names, help=option.help, rich_help_panel=_PANEL)], is_on
    declared = typer.Option(
        flag,
        parser=flag_parser(option.read),
        metavar=option.metavar,
        help=option.help,
        show_default=option.default or False,
        rich_help_panel=_PANEL,
    )
    return Annotated[str | None, declared], None


def takes_floor_flags(*, without: Collection[str] = (), **defaults: str) -> Callable[[Command], Command]:
    """Add the flags to a command, which gets them as its one argument `floor: Configuration`.

    `defaults` are that command's own, as the flags' text. A switch that is `true` also gets a `--no-` flag.
    """
    flags = {
        name: _flag(name, replace(option, default=defaults.get(name, option.default)))
        for name, option in OPTIONS.items()
        if name not in without
    }

    def gather(values: dict[str, object]) -> Configuration:
        return read_options(defaults | {name: value for name, value in values.items() if value is not None})

    return lambda command: with_flags(command, "floor", flags, gather)
