"""An engine for a command: compiled before any clock starts, and with its notices on the terminal."""

from collections.abc import Callable

from nowait.cli.kernels import load_kernels
from nowait.cli.terminal import errors
from nowait.planning.engine import Engine
from nowait.scheduler.engines import make_engine
from nowait.scheduler.options import EngineName


def _print_notice(text: str) -> None:
    errors.print(f"nowait: {text}")


def engine_named(name: EngineName, tell: Callable[[str], None] = _print_notice) -> Engine:
    """One of the paper's engines comes with its kernels loaded, and says through `tell` what it cannot do."""
    if name != "default":
        from nowait.planning.paper import warm_up

        load_kernels()
        if not warm_up.is_compiled():
            tell("compiling the paper's methods, on their first run only")
        warm_up.warm_up()
    return make_engine(name, tell)
