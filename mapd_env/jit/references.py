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
from numba.core.imputils import lower_cast, lower_getattr_generic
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


def _kept(array: Any) -> tuple[str, ...]:
    """Name what a tuple keeps of an array. The rest follows from these, and from its type."""
    return ("data", "shape") if array.layout == "C" else ("data", "shape", "strides")


def layout(manager: Any, kind: Any) -> Any:
    """Return the LLVM type in which a tuple, or one of its fields, lies in memory."""
    if _holds_arrays(kind):
        return ir.LiteralStructType([layout(manager, part) for part in kind])
    if isinstance(kind, types.Array):
        parts = (manager[kind].get_type(name) for name in _kept(kind))
        return ir.LiteralStructType([layout(manager, part) for part in parts])
    return manager[kind].get_value_type()


def field(builder: Any, address: Any, index: int) -> Any:
    """Return the address of a tuple's field."""
    return cgutils.gep_inbounds(builder, address, 0, index)


def store(context: Any, builder: Any, kind: Any, value: Any, address: Any) -> None:
    """Write a value in its `layout`."""
    if _holds_arrays(kind):
        for index, part in enumerate(kind):
            inner = builder.extract_value(value, index)
            store(context, builder, part, inner, field(builder, address, index))
    elif isinstance(kind, types.Array):
        for index, name in enumerate(_kept(kind)):
            inner = context.data_model_manager[kind].get(builder, value, name)
            builder.store(inner, field(builder, address, index))
    else:
        builder.store(value, address)


def load(context: Any, builder: Any, kind: Any, address: Any) -> Any:
    """Read a field as kernels pass it. An array is only borrowed: it counts no references."""
    if _holds_arrays(kind):
        return address
    if not isinstance(kind, types.Array):
        return builder.load(address)
    parts = {name: builder.load(field(builder, address, i)) for i, name in enumerate(_kept(kind))}
    size = cgutils.intp_t(context.get_abi_sizeof(context.get_data_type(kind.dtype)))
    count, strides = cgutils.intp_t(1), []
    for length in reversed(cgutils.unpack_tuple(builder, parts["shape"])):
        strides.append(builder.mul(count, size))
        count = builder.mul(count, length)
    parts = {"strides": cgutils.pack_array(builder, strides[::-1], cgutils.intp_t), **parts}
    model = context.data_model_manager[kind]
    array = model.get_value_type()(None)
    for name, value in (parts | {"nitems": count, "itemsize": size}).items():
        array = model.set(builder, array, value, name)
    return array


class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Reference) -> None:
        super().__init__(manager, kind, layout(manager, kind.target).as_pointer())

    def from_argument(self, builder: Any, value: Any) -> Any:
        """Promise that no store changes the tuple, so that its fields are read outside loops."""
        value.add_attribute("noalias")
        value.attributes.align = 8
        value.attributes.dereferenceable = 8 * _words(self.be_type.pointee)
        return value

    def as_return(self, builder: Any, value: Any) -> Any:
        raise TypingError(f"a kernel cannot return a {self.fe_type.instance_class.__name__}.")


def _words(kind: Any) -> int:
    """Count the pointers and 64-bit integers in an LLVM type: no more than its size in words."""
    if isinstance(kind, ir.Aggregate):
        return sum(map(_words, kind.elements))
    return int(isinstance(kind, ir.PointerType) or kind == ir.IntType(64))


class _Fields(AttributeTemplate):  # type: ignore[misc]
    key = Reference

    def generic_resolve(self, kind: Reference, name: str) -> Any:
        fields = kind.target.fields
        return by_reference(kind.target[fields.index(name)]) if name in fields else None


def _read(context: Any, builder: Any, kind: Reference, address: Any, name: str) -> Any:
    index = kind.target.fields.index(name)
    return load(context, builder, kind.target[index], field(builder, address, index))


def _put_on_stack(context: Any, builder: Any, kind: Any, wanted: Reference, value: Any) -> Any:
    address = cgutils.alloca_once(builder, layout(context.data_model_manager, kind))
    store(context, builder, kind, value, address)
    return address


def _unbox(kind: Reference, given: Any, c: Any) -> Any:
    """Fill a tuple on the stack from Python's. The dispatcher has checked its types."""
    others = []

    def fill(part: Any, value: Any, address: Any) -> None:
        if _holds_arrays(part):
            for index, inner in enumerate(part):
                fill(inner, c.pyapi.tuple_getitem(value, index), field(c.builder, address, index))
        elif isinstance(part, types.Array):
            array = cgutils.alloca_once(c.builder, c.context.get_value_type(part))
            c.pyapi.numba_array_adaptor(value, c.builder.bitcast(array, c.pyapi.voidptr))
            store(c.context, c.builder, part, c.builder.load(array), address)
        else:
            others.append(c.unbox(part, value))
            c.builder.store(others[-1].value, address)

    def release() -> None:
        for other in others:
            if other.cleanup is not None:
                other.cleanup()

    address = cgutils.alloca_once(c.builder, layout(c.context.data_model_manager, kind.target))
    fill(kind.target, given, address)
    return NativeValue(address, is_error=c.pyapi.c_api_error(), cleanup=release)


register_model(Reference)(_Model)
infer_getattr(_Fields)
lower_getattr_generic(Reference)(_read)
lower_cast(types.BaseNamedTuple, Reference)(_put_on_stack)
unbox(Reference)(_unbox)
