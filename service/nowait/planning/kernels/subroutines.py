"""Large parts of kernels that are compiled once, and then called by their symbol as a C function would be.

numba otherwise copies a part into each of its callers, and into their callers, and optimises every copy.
A subroutine takes a reference to a tuple and then integers, and returns an integer.
"""

import inspect
import threading
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from llvmlite import binding, ir
from numba.core import cgutils
from numba.extending import intrinsic

from nowait.planning.kernels.compiling import c_function
from nowait.planning.kernels.references import Reference

_Function = TypeVar("_Function", bound=Callable[..., Any])

_unlinked: list[Callable[..., Any]] = []  # each after those that it calls
_linked: list[object] = []  # which keeps their code in memory
_lock = threading.Lock()


def _symbol(function: Callable[..., Any]) -> str:
    return f"{function.__module__}.{function.__name__}"


def subroutine(function: _Function) -> _Function:
    """No kernel that calls it may be run, compiled or loaded before `link_subroutines` has been."""
    if numba.config.DISABLE_JIT:
        return function
    _unlinked.append(function)

    def call(_: Any, *arguments: Any) -> tuple[Any, Callable[..., Any]]:
        def generate(context: Any, builder: Any, _: Any, packed: Any) -> Any:
            reference, *numbers = cgutils.unpack_tuple(builder, packed[0])
            pairs = zip(numbers, arguments[1:], strict=True)
            values = [reference, *(context.cast(builder, *pair, numba.int64) for pair in pairs)]
            kind = ir.FunctionType(ir.IntType(64), [each.type for each in values])
            return builder.call(
                cgutils.get_or_insert_function(builder.module, kind, _symbol(function)), values
            )

        return numba.int64(numba.types.StarArgTuple.from_types(arguments)), generate

    return cast(_Function, intrinsic(call))


def link_subroutines(first_argument: tuple[Any, ...]) -> None:
    """Compile or load those that are not linked yet, for a tuple of this type."""
    with _lock:
        while _unlinked:
            numbers = [numba.int64] * (len(inspect.signature(_unlinked[0]).parameters) - 1)
            compiled = c_function(
                _unlinked[0], numba.int64(Reference(numba.typeof(first_argument)), *numbers)
            )
            binding.add_symbol(_symbol(_unlinked.pop(0)), compiled.address)
            _linked.append(compiled)
