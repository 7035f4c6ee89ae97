"""Gets the compiled kernels ready before a command starts its clock."""

import gc

import numpy as np

from nowait.cli.terminal import errors
from nowait.planning.simulation.stepping import SteppedSimulator
from nowait.planning.warm_up import is_compiled, smallest_problem, warm_up


def load_kernels() -> None:
    if not is_compiled():
        errors.print("nowait: compiling the scheduler, which takes up to a minute on the first run only")
    warm_up()
    gc.freeze()  # numba's objects are many and stay, and walking them would stall an answer


def load_floor_kernels() -> None:
    """Also the floor that is played in steps, which the scheduler itself has no use for."""
    load_kernels()
    simulator = SteppedSimulator(smallest_problem(), 0)
    simulator.step(simulator.by_foreman(rule=0), np.zeros(0, np.int64), 0, 0)
