"""Lets a kernel hand a named tuple of arrays to its parts as one pointer.

numba passes a tuple by value, with seven words for each array in it. For the timetable that would be some
hundreds of words a call, which is slow to run and much slower to compile.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, intrinsic, lower_getattr_generic, models, register_model

_Tuple = TypeVar("_Tuple")


class Reference(types.Type):  # type: ignore[misc]
    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"Reference({target.instance_class.__module__}.{target.instance_class.__name__})")

    @property
    def key(self) -> Any:
        return self.target


@register_model(Reference)
class _Pointer(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Reference) -> None:
        super().__init__(manager, kind, manager.lookup(kind.target).get_value_type().as_pointer())


@infer_getattr
class _Fields(AttributeTemplate):  # type: ignore[misc]
    key = Reference

    def generic_resolve(self, reference: Reference, name: str) -> Any:
        if name not in reference.target.fields:
            return None
        field = reference.target[reference.target.fields.index(name)]
        return Reference(field) if isinstance(field, types.BaseNamedTuple) else field


@lower_getattr_generic(Reference)  # type: ignore[untyped-decorator]
def _read_field(context: Any, builder: Any, reference: Reference, pointer: Any, name: str) -> Any:
    """A tuple within is a reference too."""
    position = reference.target.fields.index(name)
    field = cgutils.gep_inbounds(builder, pointer, 0, position)
    return field if isinstance(reference.target[position], types.BaseNamedTuple) else builder.load(field)


def _refer_to(_: Any, target: Any) -> tuple[Any, Callable[..., Any]]:
    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return cgutils.alloca_once_value(builder, arguments[0])

    return Reference(target)(target), generate


def _itself(target: _Tuple) -> _Tuple:
    return target


# Only for a kernel's own arguments, and only in a kernel that counts no references to arrays.
by_reference = cast(Callable[[_Tuple], _Tuple], _itself if numba.config.DISABLE_JIT else intrinsic(_refer_to))
