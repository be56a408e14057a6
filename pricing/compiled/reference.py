"""A Numba type for a pointer to a named tuple, whose members read as the tuple's do.

Numba passes a tuple of arrays as all their words, some 300 for the solver's, in every call.
"""

from collections.abc import Callable
from typing import Any

from numba import extending, types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate


class Reference(types.Type):
    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"Reference({target})")

    @property
    def mangling_args(self) -> tuple[str, tuple]:
        return f"Reference{self.target.instance_class.__name__}", ()


@extending.register_model(Reference)
class _Pointer(extending.models.PrimitiveModel):
    def __init__(self, models: Any, kind: Reference) -> None:
        super().__init__(models, kind, models.lookup(kind.target).get_value_type().as_pointer())


@extending.infer_getattr
class _Members(AttributeTemplate):
    key = Reference

    def generic_resolve(self, kind: Reference, name: str) -> Any:
        return kind.target.types[kind.target.fields.index(name)]


@extending.lower_getattr_generic(Reference)
def _member(_: Any, builder: Any, kind: Reference, pointer: Any, name: str) -> Any:
    return builder.load(cgutils.gep_inbounds(builder, pointer, 0, kind.target.fields.index(name)))


def define(function: Callable) -> None:
    """In compiled code, this function gives a reference that lasts as long as its caller runs."""
    extending.type_callable(function)(lambda _: lambda target: Reference(target))
    extending.lower_builtin(function, types.BaseNamedTuple)(
        lambda _, builder, __, arguments: cgutils.alloca_once_value(builder, arguments[0])
    )
