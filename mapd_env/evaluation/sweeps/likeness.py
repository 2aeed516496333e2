"""A user's problem as plain data, which changes when its code or attributes do, and only then.

A pickle will not do: it holds only the name of a class that can be imported, and of any other
class it differs from run to run.
"""

import dis
import sys
import types
from collections.abc import Iterator, Mapping
from typing import Any

import cloudpickle
import numpy as np
from pydantic import BaseModel

from mapd_env.envs.problem import Problem
from mapd_env.evaluation.sweeps.fingerprints import digest, module_source


def likeness(value: Any, within: tuple[int, ...] = ()) -> Any:
    """Describe a value for `digest`. `within` holds the values around it, to cut circles."""
    if isinstance(value, str | bytes | int | float | None):
        return value
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        return value
    if id(value) in within:
        return ["again", within.index(id(value))]

    def of(inner: Any) -> Any:
        return likeness(inner, (*within, id(value)))

    if isinstance(value, Mapping):
        return [[of(key), of(inner)] for key, inner in value.items()]
    if isinstance(value, list | tuple):
        return [of(inner) for inner in value]
    if isinstance(value, set | frozenset):
        return sorted(digest(of(inner)) for inner in value)
    if isinstance(value, types.ModuleType):
        return value.__name__
    if isinstance(value, types.CodeType):
        return [value.co_code, value.co_names, of(value.co_consts)]
    if isinstance(value, classmethod | staticmethod):
        return of(value.__func__)
    if isinstance(value, property):
        return of(value.fget)
    if isinstance(value, type):
        source = module_source(value.__module__)
        return [value.__qualname__, source, of(value.__bases__), of(_members(value))]
    if isinstance(value, types.FunctionType):
        own = _surroundings(value) if _travels_whole(value) else None
        return [value.__qualname__, module_source(value.__module__), of(own)]
    if isinstance(value, Problem) or _travels_whole(type(value)):
        _, *parts = value.__reduce_ex__(4)  # its class, its attributes, and any items that it holds
        return of([type(value), *(list(p) if isinstance(p, Iterator) else p for p in parts)])
    return cloudpickle.dumps(value)


def _travels_whole(named: Any) -> bool:
    """Tell whether a class or function is a script's, a notebook's or a function's own."""
    module = str(named.__module__)
    return module == "__main__" or module not in sys.modules or "<" in named.__qualname__


def _members(kind: type) -> dict[str, Any]:
    """Return the attributes of a class that no file accounts for."""
    if not _travels_whole(kind):
        return {}
    members = {name: value for name, value in vars(kind).items() if name != "_abc_impl"}
    code = (types.FunctionType, property, classmethod, staticmethod)
    return {
        name: value
        for name, value in sorted(members.items())
        # The values of settings are in the fingerprint already.
        if isinstance(value, code) or not (name.startswith("__") or issubclass(kind, BaseModel))
    }


def _surroundings(function: Any) -> list[Any]:
    """Return a function's code, and the values that it takes from around it."""
    names = sorted(set(_names(function.__code__)) & function.__globals__.keys())
    cells = [cell.cell_contents for cell in function.__closure__ or ()]
    used = {name: function.__globals__[name] for name in names}
    return [function.__code__, function.__defaults__, function.__kwdefaults__, cells, used]


def _names(code: types.CodeType) -> Iterator[str]:
    yield from (step.argval for step in dis.get_instructions(code) if "GLOBAL" in step.opname)
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _names(constant)
