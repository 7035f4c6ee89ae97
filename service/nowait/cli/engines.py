"""The engines that `--engine` can name."""

from collections.abc import Callable
from typing import Annotated, Literal

import typer

from nowait.cli.kernels import load_kernels
from nowait.cli.terminal import errors
from nowait.planning.default_engine import DefaultEngine
from nowait.planning.engine import Engine

EngineName = Literal["default", "hacp", "ormt", "vcldc"]
ServeEngineName = Literal["default", "hacp"]
EngineFlag = Annotated[
    EngineName,
    typer.Option("--engine", help="The planning method: nowait's own, or the paper's and its two controls."),
]


def _print_notice(text: str) -> None:
    errors.print(f"nowait: {text}")


def engine_named(name: EngineName, tell: Callable[[str], None] = _print_notice) -> Engine:
    """One of the paper's engines comes with its kernels loaded, and says through `tell` what it cannot do."""
    if name == "default":
        return DefaultEngine()

    from nowait.planning.paper import engines, warm_up

    load_kernels()
    if not warm_up.is_compiled():
        tell("compiling the paper's methods, on their first run only")
    warm_up.warm_up()
    return engines.ENGINES[name](tell)
