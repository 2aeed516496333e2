"""A folder of finished episodes, one file each, from which an interrupted run continues."""

import json
from pathlib import Path
from typing import Any, Self

from mapd_env.errors import InputError
from mapd_env.evaluation.sweeps.trial import Result
from mapd_env.formats.text import write_atomically
from mapd_env.formats.traces import write_trace

FORMAT = 1
_PARTS = {"format", "outcome", "error", "metrics", "timing", "settings", "versions"}


class Store:
    """Episodes are filed by the fingerprint of all that decides them, so they cannot be mixed."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def create(self) -> Self:
        """Make the folder, unless it is there."""
        try:
            (self.folder / "episodes").mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(
                f"{self.folder}: cannot keep results there ({error.strerror}); name a folder that "
                "you can write to."
            ) from None
        return self

    def save(self, key: str, seed: int, result: Result, **facts: Any) -> None:
        """Save an episode, with `facts` that help a reader of the file."""
        path = self._path(key, seed)
        record = {"format": FORMAT, **facts, "seed": seed, **vars(result)}
        if trace := record.pop("trace"):  # first, so that a saved episode never lacks its trace
            write_trace(trace, self.trace_path(key, seed))
        write_atomically(path, json.dumps(record, default=plain))

    def load(self, key: str, seed: int) -> dict[str, Any] | None:
        """Return a saved episode, or None if it is missing or damaged."""
        try:
            record = json.loads(self._path(key, seed).read_bytes())
        except (FileNotFoundError, ValueError):
            return None
        whole = isinstance(record, dict) and record.keys() >= _PARTS
        return record if whole and record["format"] == FORMAT else None

    def trace_path(self, key: str, seed: int) -> Path:
        """Say where an episode's trace is, if it was kept."""
        return self._path(key, seed).with_suffix(".trace.json.gz")

    def keys_held(self) -> set[str]:
        """Return the fingerprints of all that was ever saved here."""
        return {path.name for path in self.folder.glob("episodes/*") if path.is_dir()}

    def _path(self, key: str, seed: int) -> Path:
        return self.folder / "episodes" / key / f"{seed}.json"


def plain(value: Any) -> Any:
    """Turn what JSON cannot hold into what it can."""
    return value.tolist() if hasattr(value, "tolist") else str(value)
