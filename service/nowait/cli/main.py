"""The `nowait` command. A command's module is imported only when it is asked for, to start fast."""

import gc
import io
import sys
from importlib import import_module
from importlib.metadata import version
from typing import Annotated

import typer

from nowait.cli.terminal import NOTHING_DONE, errors
from nowait.offline.logs import UnreadableFile

# Each names a module of `commands` that has a function `run`.
COMMANDS = {
    "serve": "serve",
    "demo": "demo",
    "replay": "replay",
    "solve": "solve",
    "check": "check",
    "quote": "quote",
    "explain": "explain",
    "remedies": "remedies",
    "compare": "compare",
    "simulate": "simulate",
    "import": "import_sheet",
    "sync": "sync",
    "template": "template",
    "generate": "generate",
    "send": "send",
    "record": "record",
    "export": "export",
    "backup": "backup",
    "restore": "restore",
}


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"nowait {version('nowait')}")
        raise typer.Exit


def _options(
    _version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """A real-time production scheduler for make-to-order plants."""


def build_app(arguments: list[str]) -> typer.Typer:
    app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
    app.callback()(_options)
    for name in [name for name in arguments[:1] if name in COMMANDS] or COMMANDS:
        app.command(name)(import_module(f"nowait.cli.commands.{COMMANDS[name]}").run)
    return app


def main() -> None:
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):  # a code page lacks most letters, and names may have any
            stream.reconfigure(errors="backslashreplace")
    gc.disable()  # imports make no garbage, and looking for it slows the start
    app = build_app(sys.argv[1:])
    gc.freeze()
    gc.enable()
    try:
        app(prog_name="nowait")
    except UnreadableFile as error:
        errors.print(f"nowait: {error}")
        sys.exit(NOTHING_DONE)
    finally:
        gc.freeze()  # likewise the exit
