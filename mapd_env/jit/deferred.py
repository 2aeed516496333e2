"""Kernels that are compiled when they first run, and not with their callers.

Most episodes never meet a jam or a very large map, and should not wait for that code to compile.
A caller holds only a slot for the kernel's address, which Python fills at the first call.
"""

import functools
from collections.abc import Callable
from importlib import import_module
from typing import Any, Generic, ParamSpec

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.imputils import lower_builtin
from numba.core.typing.templates import AbstractTemplate, infer_global, signature

from mapd_env.jit.decorators import allocating_kernel

P = ParamSpec("P")


def _address(module: str, name: str, kinds: tuple[Any, ...]) -> int:
    """Compile a deferred kernel, or load it from the cache, and return where its code is."""
    compiled = getattr(import_module(module), name).compiled
    compiled.compile(kinds)
    result = compiled.overloads[kinds]
    if result.signature.return_type != types.int64:
        raise TypeError(f"{name} returns {result.signature.return_type}; it must return an int.")
    return int(result.library.get_pointer_to_function(result.fndesc.llvm_func_name))


def _asker(context: Any, module: Any, ask: Callable[[], int]) -> Any:
    """Define a function that takes the GIL and returns `ask()`, or null if that raises."""
    kind = ir.FunctionType(cgutils.voidptr_t, [])
    function = ir.Function(module, kind, module.get_unique_name("ask_python"))
    function.linkage = "internal"
    function.attributes.add("noinline")
    function.attributes.add("cold")
    builder = ir.IRBuilder(function.append_basic_block())
    python, found = context.get_python_api(builder), cgutils.alloca_once(builder, kind.return_type)
    lock = python.gil_ensure()
    asking = python.unserialize(python.serialize_object(ask))
    with builder.if_then(cgutils.is_not_null(builder, asking)):
        answer = python.call_function_objargs(asking, [])
        with builder.if_then(cgutils.is_not_null(builder, answer)):
            builder.store(python.long_as_voidptr(answer), found)
        python.decref(answer)
    python.decref(asking)
    python.gil_release(lock)
    builder.ret(builder.load(found))
    return function


class deferred(Generic[P]):  # noqa: N801 - used as a decorator
    """A kernel that may allocate, takes arrays, records and whole numbers, and returns an int."""

    def __init__(self, function: Callable[P, int]) -> None:
        self.__name__, self.__doc__ = function.__name__, function.__doc__
        self.compiled = allocating_kernel(function)

        def resolve(template: Any, arguments: Any, keywords: Any) -> Any:
            kinds = (types.int64 if isinstance(kind, types.Integer) else kind for kind in arguments)
            return signature(types.int64, *kinds)

        def lower(context: Any, builder: Any, called: Any, values: Any) -> Any:
            slot = cgutils.add_global_variable(builder.module, cgutils.voidptr_t, "deferred")
            slot.linkage, slot.initializer = "internal", cgutils.voidptr_t(None)
            with cgutils.if_unlikely(builder, cgutils.is_null(builder, builder.load(slot))):
                ask = functools.partial(_address, function.__module__, self.__name__, called.args)
                address = builder.call(_asker(context, builder.module, ask), [])
                with builder.if_then(cgutils.is_null(builder, address)):
                    context.call_conv.return_exc(builder)
                builder.store(address, slot)
            kind = context.call_conv.get_function_type(types.int64, called.args)
            callee = builder.bitcast(builder.load(slot), kind.as_pointer())
            status, result = context.call_conv.call_function(
                builder, callee, types.int64, called.args, values
            )
            with cgutils.if_unlikely(builder, status.is_error):
                context.call_conv.return_status_propagate(builder, status)
            return result

        template = type(self.__name__, (AbstractTemplate,), {"key": self, "generic": resolve})
        infer_global(self, types.Function(template))
        lower_builtin(self, types.VarArg(types.Any))(lower)

    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> int:
        return self.compiled(*args, **kwargs)
