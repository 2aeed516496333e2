"""Decorators that turn functions into compiled kernels."""

import gc
from collections.abc import Callable
from typing import Any, Generic, ParamSpec, TypeVar, cast

import numba
from numba.core import types
from numba.core.compiler_lock import global_compiler_lock
from numba.core.imputils import lower_builtin
from numba.core.registry import CPUDispatcher
from numba.core.typing.templates import AbstractTemplate, infer_global

from mapd_env.jit.cache import SourceCache
from mapd_env.jit.linking import Compiler
from mapd_env.jit.references import by_reference

F = TypeVar("F", bound=Callable[..., Any])
P = ParamSpec("P")
R = TypeVar("R")

if numba.config.DISABLE_JIT:  # kernels read fields as `robot.cell`, which plain NumPy cannot
    raise ImportError("mapd-env's kernels run only when compiled. Unset NUMBA_DISABLE_JIT.")


def _widened(kind: Any) -> Any:
    if isinstance(kind, types.Integer) and kind.bitwidth < 64:
        return types.int64
    return by_reference(types.unliteral(kind))


def _with_room(work: Callable[[Any], R], argument: Any) -> R:
    """Run the compiler without collecting garbage, and on one large block of Python's stack.

    It makes millions of objects and keeps most. And Python gets its stack from the system in small
    blocks, which it would map and unmap all the time in the compiler's deep recursion.
    """
    collecting = gc.isenabled()
    gc.disable()
    try:
        return work(argument)
    finally:
        if collecting:
            gc.enable()


# A block's size is a power of two, so a frame of just over 1 MB leaves as much for deeper ones.
_with_room.__code__ = _with_room.__code__.replace(co_stacksize=1 << 17)


class _Kernel(CPUDispatcher):  # type: ignore[misc]
    """A kernel as Python calls it. Other kernels call `inner`, which is compiled into them."""

    inner: Any
    known: set[Any]

    @property
    def _numba_type_(self) -> Any:
        return types.Dispatcher(self.inner)

    def compile(self, kinds: Any) -> Any:
        passed = kinds if self.targetoptions["_nrt"] else tuple(map(by_reference, kinds))
        with global_compiler_lock:
            entry = _with_room(super().compile, passed)
            if passed != kinds and kinds not in self.known:  # Python's calls are matched by these
                self.known.add(kinds)
                self._insert([kind._code for kind in kinds], entry, False)
        return entry


def _compile(function: F, *, allocates: bool = False, inlined: bool = False) -> F:
    options = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": allocates}
    options["pipeline_class"] = Compiler
    outer = numba.njit(**options)(function)
    inner = numba.njit(**options, no_cpython_wrapper=True, forceinline=inlined)(function)
    outer.__class__, outer.inner, outer.known = _Kernel, inner, set()
    # Numba would compile again for every mix of integer widths that a caller passes.
    template = inner.get_call_template
    inner.get_call_template = lambda kinds, named: template([*map(_widened, kinds)], named)
    if function.__module__.startswith("mapd_"):
        outer._cache, inner._cache = SourceCache(function, "outer"), SourceCache(function, "inner")
    return cast(F, outer)


def kernel(function: F) -> F:
    """Compile a function that works in the arrays that it is given.

    It counts no references, which makes it several times faster to compile and to call. In
    return it cannot create or return an array, nor assign one array to a slice of another. A
    NamedTuple of arrays is read by its fields' names, and cannot be unpacked or returned.
    """
    return _compile(function)


def inlined_kernel(function: F) -> F:
    """Compile a kernel into each of its callers, whatever its size: for the hottest loops."""
    return _compile(function, inlined=True)


def allocating_kernel(function: F) -> F:
    """Compile a function that creates arrays or lists."""
    return _compile(function, allocates=True)


class generic(Generic[P, R]):  # noqa: N801 - used as a decorator
    """A function that picks its kernel by the NamedTuple class of its first argument.

    Inside a kernel the choice is made while compiling, so it costs nothing at run time.
    Register each kernel in the module that defines its NamedTuple: the cache looks there.
    """

    def __init__(self, declaration: Callable[P, R]) -> None:
        self.__name__, self.__doc__ = declaration.__name__, declaration.__doc__
        self._kernels: dict[type, Callable[..., Any]] = {}

        def chosen(arguments: Any) -> Any:
            return numba.typeof(self._kernels[arguments[0].instance_class])

        def resolve(template: Any, arguments: Any, keywords: Any) -> Any:
            arguments = tuple(map(_widened, arguments))
            return chosen(arguments).get_call_type(template.context, arguments, keywords)

        def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            result = chosen(signature.args).dispatcher.get_compile_result(signature)
            context.add_linking_libs([result.library])
            return context.call_internal(builder, result.fndesc, signature, values)

        template = type(self.__name__, (AbstractTemplate,), {"key": self, "generic": resolve})
        infer_global(self, types.Function(template))
        lower_builtin(self, types.VarArg(types.Any))(lower)

    def register(self, kind: type) -> Callable[[F], F]:
        """Make the decorated kernel the one for first arguments of class `kind`."""

        def add(implementation: F) -> F:
            self._kernels[kind] = implementation
            return implementation

        return add

    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> R:
        return cast(R, self._kernels[type(args[0])](*args, **kwargs))
