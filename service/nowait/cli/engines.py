"""The engines that `--engine` can name."""

from typing import Annotated, Literal

import typer

from nowait.planning.default_engine import DefaultEngine
from nowait.planning.engine import Engine

EngineName = Literal["default"]
EngineFlag = Annotated[EngineName, typer.Option("--engine", help="The planning method.")]


def engine_named(name: EngineName) -> Engine:
    return DefaultEngine()
