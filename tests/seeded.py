"""Seeded examples for property tests, which are the same in every run and in any order of the tests."""

import math
import sys
from random import Random

import pytest

_ODD_CHARACTERS = "\x00\x1f\x7f \t\n\r\"'\\/%{}-0é²٣ß\u202e\ufeff\uffff\U0001f527"
_ODD_NUMBERS = [0, 1, -1, 2**31, -(2**31), 2**53 + 1, 2**63, -(2**63) - 1, 2**128, 0.0, -0.0, 0.5, 1.0, 1e-7]
_ODD_NUMBERS += [5e-324, sys.float_info.max, -sys.float_info.max, math.inf, -math.inf, math.nan]


def examples(count):
    """Runs a test with an `rng` for each of so many seeds. A failure names its seed."""
    return pytest.mark.parametrize("rng", range(count), indirect=True)


def rngs(count):
    """For examples that are too small to be a test each."""
    return map(Random, range(count))


def any_text(rng, longest, alphabet=None):
    def character():
        if alphabet or rng.random() < 0.7:
            return rng.choice(alphabet or _ODD_CHARACTERS)
        return chr(rng.choice((rng.randrange(0x80), rng.randrange(0xD800), rng.randrange(0xE000, 0x110000))))

    return "".join(character() for _ in range(rng.randint(0, longest)))


def any_value(rng, keys, depth=2):
    """Anything that Python's JSON can carry."""
    kinds = [
        lambda: rng.choice((None, True, False)),
        lambda: rng.choice(_ODD_NUMBERS),
        lambda: rng.randint(-(limit := 2 ** rng.choice((4, 16, 32, 64))), limit),
        lambda: rng.uniform(-1, 1) * 10 ** rng.randint(-20, 20),
        lambda: any_text(rng, 5),
        lambda: [any_value(rng, keys, depth - 1) for _ in range(rng.randint(0, 2))],
        lambda: {key: any_value(rng, keys, depth - 1) for key in rng.sample(keys, rng.randint(0, len(keys)))},
    ]
    return rng.choice(kinds if depth else kinds[:-2])()
