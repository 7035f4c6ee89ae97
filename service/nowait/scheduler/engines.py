"""The engines by name."""

from collections.abc import Callable

from nowait.planning.default_engine import DefaultEngine
from nowait.planning.engine import Engine
from nowait.scheduler.options import EngineName


def make_engine(name: EngineName, tell: Callable[[str], None]) -> Engine:
    """One of the paper's engines says through `tell` what it cannot do."""
    if name == "default":
        return DefaultEngine()

    from nowait.planning.paper.engines import ENGINES

    return ENGINES[name](tell)
