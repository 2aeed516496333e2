"""Hashes that tell whether a saved episode is the one that would be played now."""

import dataclasses
import functools
import hashlib
import platform
import sys
from collections.abc import Iterator, Mapping
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np

from mapd_env.world.grid import Grid

_LIBRARIES = ("mapd-env", "numpy", "numba", "scipy")


def digest(*values: Any) -> str:
    """Hash nested data by its content."""
    total = hashlib.sha256()
    for part in _parts(values):
        total.update(len(part).to_bytes(8, "little") + part)
    return total.hexdigest()[:20]


def _parts(value: Any) -> Iterator[bytes]:
    if isinstance(value, Grid):
        value = value.free
    elif isinstance(value, np.ndarray) and value.dtype.names:  # padding between fields is arbitrary
        value = {name: value[name] for name in value.dtype.names}
    elif dataclasses.is_dataclass(value):
        value = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    if isinstance(value, Mapping):
        value = sorted(value.items())
    if isinstance(value, np.ndarray):
        yield f"{value.dtype}{value.shape}".encode()
        yield value.tobytes()
    elif isinstance(value, list | tuple):
        yield f"[{len(value)}".encode()
        for member in value:
            yield from _parts(member)
    else:
        yield value if isinstance(value, bytes) else repr(value).encode()


@functools.cache
def package_digest(name: str) -> str:
    """Hash the source of one of this project's packages, which must have been imported."""
    folder = Path(sys.modules[name].__path__[0])
    return digest([file.read_text(encoding="utf-8") for file in sorted(folder.rglob("*.py"))])


def class_sources(kind: type) -> list[str | bytes] | None:
    """Return what identifies the code of a class and its bases, or None if it has no file."""
    sources: list[str | bytes] = []
    for base in kind.__mro__:
        package = base.__module__.partition(".")[0]
        file = getattr(sys.modules.get(base.__module__), "__file__", None)
        if package in ("mapd_env", "mapd_baselines", "mapd_agents"):
            sources.append(package_digest(package))
        elif file and Path(file).is_file():
            sources.append(Path(file).read_bytes())
        elif package not in sys.stdlib_module_names:
            return None
    return sources


@functools.cache
def versions() -> dict[str, str]:
    """Name the code that plays episodes in this process."""
    found = {name.replace("-", "_"): metadata.version(name) for name in _LIBRARIES}
    return {**found, "python": platform.python_version(), "source": package_digest("mapd_env")}
