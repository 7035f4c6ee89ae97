"""Gets the compiled kernels ready before a command starts its clock."""

import gc

from nowait.cli.terminal import errors
from nowait.planning.warm_up import is_compiled, warm_up


def load_kernels() -> None:
    if not is_compiled():
        errors.print("nowait: compiling the scheduler, which takes up to a minute on the first run only")
    warm_up()
    gc.freeze()  # numba's objects are many and stay, and walking them would stall an answer
