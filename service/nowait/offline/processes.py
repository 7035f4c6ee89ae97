"""Gets a process ready to take whole runs of the scheduler."""

import multiprocessing
import os
import signal
import threading
from importlib import import_module

from nowait.planning.warm_up import warm_up


def load_solvers() -> None:
    """Beforehand, so that no trial pays for it out of its search time."""
    warm_up()
    import_module("nowait.planning.cpsat.search")


def prepare_process() -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Ctrl-C ends it at once, and quietly
    threading.Thread(target=_end_with_parent, daemon=True).start()
    load_solvers()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
