"""The one machine instruction that the kernels need and numba does not offer."""

from collections.abc import Callable
from typing import Any, cast

import numba
from numba.extending import intrinsic


def _count_trailing_zeros(_: Any, word: Any) -> tuple[Any, Callable[..., Any]]:
    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], context.get_constant(numba.boolean, False))

    return numba.int64(word), generate


def _in_python(word: int) -> int:
    return (int(word) & -int(word)).bit_length() - 1


trailing_zeros = cast(
    Callable[[int], int], _in_python if numba.config.DISABLE_JIT else intrinsic(_count_trailing_zeros)
)
