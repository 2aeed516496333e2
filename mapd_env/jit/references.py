"""Kernels pass a NamedTuple of arrays by its address, as C would pass a struct.

Numba's own way is seven words for every array, at every call and in every variable. For a world of
dozens of arrays, that is much of the code to compile, and of the time in a small kernel.
"""

import hashlib
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.datamodel import models
from numba.core.errors import TypingError
from numba.core.imputils import impl_ret_borrowed, lower_cast, lower_getattr_generic
from numba.core.typeconv import Conversion
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import NativeValue, register_model, unbox


class Reference(types.Type):  # type: ignore[misc]
    """The address of a NamedTuple. Kernels read its fields by name, and cannot return it."""

    def __init__(self, target: Any) -> None:
        self.target, self.instance_class = target, target.instance_class
        described = repr((self.instance_class.__module__, target.fields, target)).encode()
        digest = hashlib.sha256(described).hexdigest()[:16]
        super().__init__(f"{self.instance_class.__name__}_{digest}")

    def can_convert_from(self, context: Any, other: Any) -> Any:
        return Conversion.safe if other == self.target else None


def _holds_arrays(kind: Any) -> bool:
    return isinstance(kind, types.BaseNamedTuple) and any(
        isinstance(part, types.Array | Reference) or _holds_arrays(part) for part in kind
    )


def by_reference(kind: Any) -> Any:
    """Return the type as which kernels pass a value."""
    return Reference(kind) if _holds_arrays(kind) else kind


class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Reference) -> None:
        super().__init__(manager, kind, manager[kind.target].get_value_type().as_pointer())

    def from_argument(self, builder: Any, value: Any) -> Any:
        """Promise that no store changes the tuple, so that its fields are read outside loops."""
        value.add_attribute("noalias")
        value.attributes.align = 8
        value.attributes.dereferenceable = 8 * _words(self.be_type.pointee)
        return value

    def as_return(self, builder: Any, value: Any) -> Any:
        raise TypingError(f"a kernel cannot return a {self.fe_type.instance_class.__name__}.")


def _words(layout: Any) -> int:
    """Count the pointers and 64-bit integers in an LLVM type: no more than its size in words."""
    if isinstance(layout, ir.Aggregate):
        return sum(map(_words, layout.elements))
    return int(isinstance(layout, ir.PointerType) or layout == ir.IntType(64))


def field(builder: Any, address: Any, index: int) -> Any:
    """Return the address of a tuple's field."""
    return cgutils.gep_inbounds(builder, address, 0, index)


class _Fields(AttributeTemplate):  # type: ignore[misc]
    key = Reference

    def generic_resolve(self, kind: Reference, name: str) -> Any:
        fields = kind.target.fields
        return by_reference(kind.target[fields.index(name)]) if name in fields else None


def _read(context: Any, builder: Any, kind: Reference, address: Any, name: str) -> Any:
    index = kind.target.fields.index(name)
    part, address = kind.target[index], field(builder, address, index)
    if _holds_arrays(part):
        return address
    return impl_ret_borrowed(context, builder, part, builder.load(address))


def _store(context: Any, builder: Any, kind: Any, wanted: Reference, value: Any) -> Any:
    return cgutils.alloca_once_value(builder, value)


def _unbox(kind: Reference, given: Any, c: Any) -> Any:
    """Fill a tuple on the stack from Python's. The dispatcher has checked its types."""
    others = []

    def fill(part: Any, value: Any, address: Any) -> None:
        if _holds_arrays(part):
            for index, inner in enumerate(part):
                fill(inner, c.pyapi.tuple_getitem(value, index), field(c.builder, address, index))
        elif isinstance(part, types.Array):
            c.pyapi.numba_array_adaptor(value, c.builder.bitcast(address, c.pyapi.voidptr))
        else:
            others.append(c.unbox(part, value))
            c.builder.store(others[-1].value, address)

    def release() -> None:
        for other in others:
            if other.cleanup is not None:
                other.cleanup()

    address = cgutils.alloca_once(c.builder, c.context.get_value_type(kind.target))
    fill(kind.target, given, address)
    return NativeValue(address, is_error=c.pyapi.c_api_error(), cleanup=release)


register_model(Reference)(_Model)
infer_getattr(_Fields)
lower_getattr_generic(Reference)(_read)
lower_cast(types.BaseNamedTuple, Reference)(_store)
unbox(Reference)(_unbox)
