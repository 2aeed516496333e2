"""Operations that Numba lacks."""

import operator
from typing import Any, TypeVar, cast

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, lower_builtin, type_callable

from mapd_env.jit.references import Reference, by_reference, field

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
    index = context.cast(builder, values[1], signature.args[1], types.intp)

    def view(kind: Any, batch: Any, copy: Any) -> None:
        if isinstance(kind, types.BaseNamedTuple):
            for place, part in enumerate(kind):
                view(part, field(builder, batch, place), field(builder, copy, place))
        else:
            getitem = context.get_function(operator.getitem, _copy_type(kind)(kind, types.intp))
            builder.store(getitem(builder, (builder.load(batch), index)), copy)

    kind = signature.args[0].target
    copy = cgutils.alloca_once(builder, context.get_value_type(_copy_type(kind)))
    view(kind, values[0], copy)
    return copy if isinstance(signature.return_type, Reference) else builder.load(copy)


type_callable(copy_of)(_type_copy_of)
lower_builtin(copy_of, Reference, types.Integer)(_lower_copy_of)


def _move_16_bytes(typing_context: Any, target: Any, to: Any, source: Any, start: Any) -> Any:
    """Do `target[to:to + 16] = source[start:start + 16]` on int8 rows, unchecked, in one move."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
        def address(i: int) -> Any:
            data = context.make_array(signature.args[i])(context, builder, values[i]).data
            return builder.bitcast(builder.gep(data, [values[i + 1]]), ir.IntType(128).as_pointer())

        builder.store(builder.load(address(2), align=1), address(0), align=1)

    return types.void(target, types.intp, source, types.intp), lower


move_16_bytes = intrinsic(_move_16_bytes)
