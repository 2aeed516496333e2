"""Operations that Numba lacks."""

import operator
from typing import Any, TypeVar, cast

import numpy as np
from llvmlite import ir
from numba.core import types
from numba.extending import intrinsic, lower_builtin, type_callable

T = TypeVar("T")

# Numba tests each signed index for being negative. In the hottest loops, `array[uint(i)]` spares
# that. Do arithmetic first: mixed with a signed number, an unsigned one gives a float.
uint: Any = np.uint64


def copy_of(batch: T, index: int) -> T:
    """View one copy of a batch: index every array in a nest of NamedTuples by its first axis."""
    if isinstance(batch, tuple):
        return type(batch)(*(copy_of(part, index) for part in batch))
    return cast(T, cast(Any, batch)[index])


def _copy_type(kind: Any) -> Any:
    if isinstance(kind, types.BaseNamedTuple):
        return types.BaseTuple.from_types([_copy_type(part) for part in kind], kind.instance_class)
    return kind.dtype if kind.ndim == 1 else kind.copy(ndim=kind.ndim - 1)


def _type_copy_of(context: Any) -> Any:
    return lambda batch, index: _copy_type(batch)


def _lower_copy_of(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    index = context.cast(builder, values[1], signature.args[1], types.intp)

    def view(kind: Any, value: Any) -> Any:
        if isinstance(kind, types.BaseNamedTuple):
            parts = [view(part, builder.extract_value(value, i)) for i, part in enumerate(kind)]
            return context.make_tuple(builder, _copy_type(kind), parts)
        getitem = context.get_function(operator.getitem, _copy_type(kind)(kind, types.intp))
        return getitem(builder, (value, index))

    return view(signature.args[0], values[0])


type_callable(copy_of)(_type_copy_of)
lower_builtin(copy_of, types.BaseNamedTuple, types.Integer)(_lower_copy_of)


def _move_16_bytes(typing_context: Any, target: Any, to: Any, source: Any, start: Any) -> Any:
    """Do `target[to:to + 16] = source[start:start + 16]` on int8 rows, unchecked, in one move."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
        def address(i: int) -> Any:
            data = context.make_array(signature.args[i])(context, builder, values[i]).data
            return builder.bitcast(builder.gep(data, [values[i + 1]]), ir.IntType(128).as_pointer())

        builder.store(builder.load(address(2), align=1), address(0), align=1)

    return types.void(target, types.intp, source, types.intp), lower


move_16_bytes = intrinsic(_move_16_bytes)
