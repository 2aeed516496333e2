"""A results folder opened for reading, whichever release wrote it."""

import math
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from mapd_env.errors import InputError
from mapd_env.evaluation.sweeps.outline import Contents
from mapd_env.evaluation.sweeps.store import Store

ROWS_FILE = "episodes.parquet"
MISSING = "missing"  # the outcome of an episode that the folder does not hold


def read_rows(folder: Path) -> pd.DataFrame:
    """Read the table of episodes that a finished run left."""
    try:
        return pd.read_parquet(folder / ROWS_FILE)
    except (OSError, ValueError) as error:
        cause = " ".join(str(getattr(error, "strerror", None) or error).split())
        raise InputError(f"{folder / ROWS_FILE}: cannot be read ({cause:.200}).") from None


def episode_of(row: Mapping[Any, Any]) -> dict[str, Any]:
    """Turn a row back into a saved episode. Each group of columns begins with a known one."""
    starts = {"ticks": "metrics", "policy_seconds": "timing", "num_robots": "settings"}
    starts["mapd_env_version"] = "versions"
    groups: dict[str, dict[str, Any]] = {name: {} for name in ("", *starts.values())}
    group = ""
    for column, value in row.items():
        group = starts.get(column, group)
        if column != "format_version" and not pd.isna(value):
            name = column.removeprefix(f"{group.rstrip('s')}_")
            name = name if name in row else column  # only a name that is taken has a prefix
            whole = group == "settings" and isinstance(value, float) and value == math.floor(value)
            groups[group][name.removesuffix("_version") if group == "versions" else name] = (
                int(value) if whole else value
            )
    facts = groups.pop("")
    glimpse = "it could read the episode's future" if facts.get("clairvoyant") else ""
    return {"error": "", **facts, **groups, "glimpse": glimpse}


class Archive(Store):
    """Where an episode's own file is gone, its row stands in. With neither, it is missing."""

    def __init__(self, folder: Path, contents: Contents) -> None:
        super().__init__(folder)
        self._contents = contents

    def load(self, key: str, seed: int) -> dict[str, Any]:
        if saved := super().load(key, seed):
            return saved
        rows, places = self._rows
        if (key, seed) in places:
            return episode_of(rows.iloc[[places[key, seed]]].to_dict("records")[0])
        nothing: dict[str, Any] = {
            name: {} for name in ("metrics", "timing", "settings", "versions")
        }
        return {"outcome": MISSING, "error": "it was not played, or its file is gone", **nothing}

    @cached_property
    def _rows(self) -> tuple[pd.DataFrame, dict[tuple[str, int], int]]:
        """The table, and each episode's place in it, if it is the table of these contents."""
        outlines = self._contents.comparisons
        rows = read_rows(self.folder) if (self.folder / ROWS_FILE).is_file() else pd.DataFrame()
        if len(rows) != sum(map(len, outlines)) or not {"policy", "seed"} <= set(rows):
            return rows, {}
        wanted = [(key, e.name, s) for o in outlines for _, e, key in o.groups for s in o.seeds]
        if [one[1:] for one in wanted] != list(zip(rows["policy"], rows["seed"], strict=True)):
            return rows, {}
        return rows, {(key, seed): place for place, (key, _, seed) in enumerate(wanted)}
