"""Hashes that tell whether a saved episode is the one that would be played now."""

import dataclasses
import functools
import hashlib
import importlib.util
import platform
import sys
from collections.abc import Iterable, Iterator, Mapping
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np

from mapd_env.errors import InputError
from mapd_env.world.grid import Grid

_LIBRARIES = ("mapd-env", "numpy", "numba", "scipy", "pylmcf")
_PACKAGES = ("mapd_env", "mapd_baselines", "mapd_agents")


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
    """Hash the source of one of this project's packages."""
    spec = importlib.util.find_spec(name)
    folders = (spec and spec.submodule_search_locations) or ()
    files = [file for folder in folders for file in sorted(Path(folder).rglob("*.py"))]
    return digest([file.read_text(encoding="utf-8") for file in files])


def _file_digest(file: str | None) -> str | None:
    if not file or not Path(file).is_file():
        return None
    return digest(Path(file).read_bytes().replace(b"\r\n", b"\n"))


def module_source(name: str) -> str | None:
    """Hash the file of a module that has been imported, or all its package if it is ours."""
    if (package := str(name).partition(".")[0]) in _PACKAGES:
        return package_digest(package)
    if package in sys.stdlib_module_names:
        return package
    return _file_digest(getattr(sys.modules.get(name), "__file__", None))


def class_sources(kind: type) -> list[str | None] | None:
    """Return what identifies the code of a class and its bases, or None if it has no file."""
    sources = [module_source(base.__module__) for base in kind.__mro__]
    return sources if all(sources) else None


@functools.cache
def versions() -> dict[str, str]:
    """Name the code that plays episodes in this process."""
    found = {name.replace("-", "_"): _version(name) for name in _LIBRARIES}
    return {**found, "python": platform.python_version(), "source": package_digest("mapd_env")}


def _version(library: str) -> str:
    try:
        return metadata.version(library)
    except metadata.PackageNotFoundError:
        return "none"


def code_of(modules: Iterable[str]) -> dict[str, str]:
    """Name what two machines must have in common, with the source of some modules of a user's."""
    code = {name: _version(name) for name in _LIBRARIES}
    code["Python"] = ".".join(platform.python_version_tuple()[:2])
    code |= {f"the code of {name}": package_digest(name) for name in _PACKAGES}
    for name in sorted(set(modules) - {"__main__"}):  # a script's classes travel whole
        if name.partition(".")[0] not in (*_PACKAGES, *sys.stdlib_module_names):
            try:
                spec = importlib.util.find_spec(name)
            except (ImportError, ValueError):
                continue
            if source := _file_digest(spec.origin if spec else None):
                code[f"the code of {name}"] = source
    return code


@functools.cache
def require_code(wanted: tuple[tuple[str, str], ...]) -> None:
    """Refuse to play with other code than `code_of` found where the episodes were planned.

    A module that cannot be found is passed over: its classes came whole, or will fail to load.
    """
    prefix = "the code of "
    here = code_of(name.removeprefix(prefix) for name, _ in wanted if name.startswith(prefix))
    differences = [
        name if name.startswith(prefix) else f"{name} ({here[name]} there, {theirs} here)"
        for name, theirs in wanted
        if here.get(name, theirs) != theirs
    ]
    if differences:
        raise InputError(
            f"a worker on {platform.node()} differs from this machine in "
            f"{' and '.join(differences)}, so their results cannot be mixed; install the same "
            "everywhere."
        )
