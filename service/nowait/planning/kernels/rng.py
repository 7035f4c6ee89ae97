"""Random numbers whose state is an array, so that a seed gives the same run on any thread."""

import math

import numpy as np

from nowait.planning.kernels.compiling import inlined
from nowait.planning.problem import Table


def make_rng(seed: int) -> Table:
    return np.random.SeedSequence(seed).generate_state(1, np.uint64) | np.uint64(1)


@inlined
def uniform(rng: Table) -> float:
    """Uniform in [0, 1), by Marsaglia's xorshift."""
    state = rng[0]
    state ^= state << np.uint64(13)
    state ^= state >> np.uint64(7)
    state ^= state << np.uint64(17)
    rng[0] = state
    return float(np.int64(state >> np.uint64(11))) * 2.0**-53


@inlined
def below(rng: Table, count: int) -> int:
    return int(uniform(rng) * count)


@inlined
def tolerance(rng: Table, temperature: float) -> float:
    """By how much the next move may worsen the cost. Drawn first, so that a bad move can be dropped early."""
    return -temperature * math.log(1.0 - uniform(rng))
