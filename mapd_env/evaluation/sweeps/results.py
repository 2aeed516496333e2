"""Saved episodes, read back in order, and as a table with a row for each."""

import itertools
import json
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from mapd_env.errors import InputError
from mapd_env.evaluation.sweeps.outline import Case, Entrant, Outline
from mapd_env.evaluation.sweeps.store import FORMAT, Store

_ROWS_AT_ONCE = 500  # as dicts, which take ten times the room of a table's rows
_GROUPS = ("", "metrics", "timing", "settings", "versions")  # of columns, in their order


def saved_episodes(
    plan: Outline, case: Case, entrant: Entrant, key: str, store: Store
) -> Iterator[Any]:
    """Read an entrant's episodes in a case, by seed."""
    for seed in plan.seeds:
        saved = store.load(key, seed)
        if saved is None:
            raise InputError(
                f"{store.folder}: an episode was removed during the run; run the command again."
            )
        yield {
            "scenario": plan.scenario_name,
            "policy": entrant.name,
            "seed": seed,
            "outcome": saved["outcome"],
            "error": saved["error"],
            "metrics": saved["metrics"],
            "timing": saved["timing"],
            "settings": {**case.settings, **saved["settings"], **case.point},
            **{trait: value for trait, value in vars(entrant).items() if trait != "name"},
            "clairvoyant": bool(saved.get("glimpse")),
            "glimpse": saved.get("glimpse", ""),
            "unreleased": saved.get("unreleased", 0),
            "own_metrics": saved.get("own_metrics", []),
            "versions": saved["versions"],
        }


def all_episodes(plan: Outline, store: Store) -> Iterator[dict[str, Any]]:
    """Read a plan's episodes by point of the sweep, then policy, then seed."""
    for group in plan.groups:
        yield from saved_episodes(plan, *group, store)


def episode_table(plans: Sequence[Outline], store: Store) -> pd.DataFrame:
    """Make a row for each episode. A name that is taken gets a prefix, such as `setting_`."""
    rows = (_row(plan, episode) for plan in plans for episode in all_episodes(plan, store))
    chunks = []
    while chunk := list(itertools.islice(rows, _ROWS_AT_ONCE)):
        chunks.append(pd.DataFrame(chunk))
    table = pd.concat(chunks, ignore_index=True)

    def place(column: Any) -> tuple[int, bool]:
        return _GROUPS.index(column.partition(":")[0]), column == "versions:format"

    table = table[sorted(table, key=place)]
    names: list[str] = []
    for column in table:
        group, _, name = str(column).partition(":")
        if group == "versions":
            name = f"{name}_version"
        names.append(f"{group.rstrip('s')}_{name}" if name in names else name)
    table.columns = pd.Index(names)
    return table.infer_objects()


def warn_of_flaws(table: pd.DataFrame) -> None:
    """Tell the caller of a public function about failed and clairvoyant episodes."""
    if errors := [error for error in table["error"] if error]:
        message = f"{len(errors)} of {len(table)} episodes failed, the first with: {errors[0]}"
        warnings.warn(message, RuntimeWarning, stacklevel=3)
    for policy in table["policy"][table["clairvoyant"]].unique():
        message = f"{policy!r} is clairvoyant: it could read the future, so its rows prove nothing."
        warnings.warn(message, RuntimeWarning, stacklevel=3)


def _row(plan: Outline, episode: dict[str, Any]) -> dict[str, Any]:
    row: dict[str, Any] = {":comparison": plan.title, ":problem": plan.problem}
    for key, value in episode.items():
        if isinstance(value, dict):
            row |= {f"{key}:{name}": _cell(inner) for name, inner in value.items()}
        elif key not in ("glimpse", "own_metrics"):
            row[f":{key}"] = value
    row |= {":headline": plan.metric, ":higher_is_better": plan.higher_is_better}
    return {**row, "versions:format": FORMAT}


def _cell(value: Any) -> Any:
    return json.dumps(value) if isinstance(value, list | tuple | dict) else value
