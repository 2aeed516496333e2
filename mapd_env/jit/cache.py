"""A disk cache for kernels that cannot go stale.

Numba's own cache looks only at the file that defines a kernel, and its index can pair a
signature with the wrong code when two processes compile at once. Here each compiled signature
has a file of its own, named by a hash of every source that the kernel can reach.
"""

import contextlib
import functools
import hashlib
import os
import pickle
import re
import sys
import tempfile
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, serialize, types

from mapd_env.jit.linking import restore
from mapd_env.jit.references import Reference

_IMPORT = re.compile(r"^from (mapd_[\w.]+) import (\([^)]*\)|.*)", re.MULTILINE)


@functools.cache
def cache_folder() -> Path:
    """Return the first folder that is ours to write: MAPD_CACHE_DIR, home, or a temporary one."""
    user = os.getuid() if hasattr(os, "getuid") else 0
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    for folder in (
        Path(os.environ.get("MAPD_CACHE_DIR") or Path(home, "mapd-env")),
        Path(tempfile.gettempdir(), f"mapd-env-{user}"),
    ):
        with contextlib.suppress(OSError):
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            if folder.stat().st_uid == user and os.access(folder, os.W_OK):
                return folder
    return Path(tempfile.mkdtemp(prefix="mapd-env-"))


@functools.cache
def _read(module: str) -> tuple[bytes, tuple[str, ...]]:
    """Return a loaded module's digest, and the names of the project modules that it may import."""
    file = getattr(sys.modules.get(module), "__file__", None)
    if file is None:
        return b"", ()
    source = Path(file).read_text(encoding="utf-8")
    imports = []
    for package, names in _IMPORT.findall(source):
        imports += [package, *(f"{package}.{name}" for name in re.findall(r"\w+", names))]
    return hashlib.sha256(source.encode()).digest(), tuple(imports)


def source_digest(modules: list[str]) -> bytes:
    """Hash the modules and all that they import from this project."""
    seen: set[str] = set()
    while modules:
        if (module := modules.pop()) not in seen:
            seen.add(module)
            modules += _read(module)[1]
    return hashlib.sha256(b"".join(_read(module)[0] for module in sorted(seen))).digest()


def _defining_modules(kinds: Any) -> Iterator[str]:
    """Name the modules of the named tuples in a signature: their generic functions live there."""
    for kind in kinds:
        if isinstance(kind, Reference):
            yield from _defining_modules([kind.target])
        elif isinstance(kind, types.BaseNamedTuple):
            yield kind.instance_class.__module__
            yield from _defining_modules(kind.types)


@functools.cache
def _announce() -> None:
    print(
        "mapd-env is compiling its kernels; later starts reuse them.", file=sys.stderr, flush=True
    )


class SourceCache(caching.NullCache):  # type: ignore[misc]
    """Stores one kernel's compiled signatures."""

    def __init__(self, function: Callable[..., Any], form: str) -> None:
        self._module = function.__module__
        self._name = f"{function.__qualname__}-{form}"
        _read(self._module)  # now, so that an edit during a run cannot label old code as new

    def _path(self, signature: Any, codegen: Any) -> Path:
        build = (sys.version, numba.__version__, numba.config.BOUNDSCHECK, codegen.magic_tuple())
        digest = hashlib.sha256(source_digest([self._module, *_defining_modules(signature)]))
        digest.update(repr((self._module, signature, build)).encode())
        return cache_folder() / f"{self._name}-{digest.hexdigest()[:32]}.kernel"

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        target_context.refresh()
        try:
            parts = pickle.loads(self._path(sig, target_context.codegen()).read_bytes())
        except (OSError, EOFError, pickle.UnpicklingError):
            _announce()
            return None
        return restore(target_context, *parts)

    def save_overload(self, sig: Any, cres: Any) -> None:
        if cres.library.has_dynamic_globals:  # holds addresses that only this process knows
            return
        path = self._path(sig, cres.codegen)
        draft = path.with_suffix(f".{uuid.uuid4().hex}")  # hosts may share the folder
        with contextlib.suppress(OSError):  # a full disk costs a recompile, not the run
            draft.write_bytes(serialize.dumps(cres._reduce()))
            draft.replace(path)
