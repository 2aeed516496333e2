"""Operations that Numba lacks."""

import operator
from typing import Any, TypeVar, cast

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, lower_builtin, type_callable

from mapd_env.jit.references import Reference, by_reference, field, layout, load, store

T = TypeVar("T")

# Numba tests each signed index for being negative. In the hottest loops, `array[uint(i)]` spares
# that. Do arithmetic first: mixed with a signed number, an unsigned one gives a float.
uint: Any = np.uint64


def copy_of(batch: T, index: int) -> T:
    """View one copy of a batch: index every array in a nest of NamedTuples by its first axis.

    In a kernel, each call in the source has room for one view: running it again replaces the last.
    """
    if isinstance(batch, tuple):
        return type(batch)(*(copy_of(part, index) for part in batch))
    return cast(T, cast(Any, batch)[index])


def _copy_type(kind: Any) -> Any:
    if isinstance(kind, types.BaseNamedTuple):
        return types.BaseTuple.from_types([_copy_type(part) for part in kind], kind.instance_class)
    return kind.dtype if kind.ndim == 1 else kind.copy(ndim=kind.ndim - 1)


def _type_copy_of(context: Any) -> Any:
    return lambda batch, index: by_reference(_copy_type(batch.target))


def _lower_copy_of(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    index = context.cast(builder, values[1], signature.args[1], types.uintp)

    def view(kind: Any, batch: Any, copy: Any) -> None:
        if isinstance(kind, types.BaseNamedTuple):
            for place, part in enumerate(kind):
                view(part, field(builder, batch, place), field(builder, copy, place))
        else:
            getitem = context.get_function(operator.getitem, _copy_type(kind)(kind, types.uintp))
            value = getitem(builder, (load(context, builder, kind, batch), index))
            store(context, builder, _copy_type(kind), value, copy)

    kind = signature.args[0].target
    copy = cgutils.alloca_once(builder, layout(context.data_model_manager, _copy_type(kind)))
    view(kind, values[0], copy)
    return copy if isinstance(signature.return_type, Reference) else builder.load(copy)


type_callable(copy_of)(_type_copy_of)
lower_builtin(copy_of, Reference, types.Integer)(_lower_copy_of)


def _element(context: Any, builder: Any, kind: Any, values: Any, seen_as: Any) -> Any:
    array, index = values
    data = context.data_model_manager[kind].get(builder, array, "data")
    return builder.bitcast(builder.gep(data, [index]), seen_as.as_pointer())


def _mover(size: int) -> Any:
    def move(typing_context: Any, target: Any, to: Any, source: Any, start: Any) -> Any:
        def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
            word = ir.IntType(8 * size)
            value = builder.load(_element(context, builder, source, values[2:], word), align=1)
            builder.store(value, _element(context, builder, target, values[:2], word), align=1)

        return types.void(target, types.intp, source, types.intp), lower

    return intrinsic(move)


# `target[to:to + size] = source[start:start + size]` on int8 rows, unchecked, in one move
move_4_bytes, move_16_bytes = _mover(4), _mover(16)


def _prefetch(typing_context: Any, row: Any, index: Any) -> Any:
    """Ask the processor for `row[index]`, and go on without waiting. Any index is harmless."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
        number = cgutils.int32_t
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, number, number, number])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        address = _element(context, builder, row, values, cgutils.int8_t)
        builder.call(function, [address, number(0), number(3), number(1)])  # read, keep, as data

    return types.void(row, types.intp), lower


prefetch = intrinsic(_prefetch)
