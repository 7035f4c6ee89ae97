"""nowait: a real-time production scheduler for make-to-order plants.

The names here are the whole public API, and every module below is internal. Each name is imported when it
is first used, so that `import nowait` costs nothing, also in the command line and in solver processes.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from nowait.contract.advice import Explanation, Quote, StandardTimes
    from nowait.contract.events import Event
    from nowait.contract.refusal import Refusal
    from nowait.contract.remedies import Remedies
    from nowait.contract.schedules import Rejection, Revision
    from nowait.offline.api import Result, SolveResult, replay, solve
    from nowait.offline.logs import Log, read_events
    from nowait.scheduler.answer import Answer
    from nowait.scheduler.scheduler import Scheduler

__all__ = [
    "Answer",
    "Event",
    "Explanation",
    "Log",
    "Quote",
    "Refusal",
    "Rejection",
    "Remedies",
    "Result",
    "Revision",
    "Scheduler",
    "SolveResult",
    "StandardTimes",
    "read_events",
    "replay",
    "solve",
]

_MODULES = {
    "Answer": "scheduler.answer",
    "Event": "contract.events",
    "Explanation": "contract.advice",
    "Log": "offline.logs",
    "Quote": "contract.advice",
    "Refusal": "contract.refusal",
    "Rejection": "contract.schedules",
    "Remedies": "contract.remedies",
    "Result": "offline.api",
    "Revision": "contract.schedules",
    "Scheduler": "scheduler.scheduler",
    "SolveResult": "offline.api",
    "StandardTimes": "contract.advice",
    "read_events": "offline.logs",
    "replay": "offline.api",
    "solve": "offline.api",
}

if not TYPE_CHECKING:  # or a type checker would accept any misspelt name

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module 'nowait' has no attribute {name!r}")
        return getattr(import_module(f"nowait.{_MODULES[name]}"), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
