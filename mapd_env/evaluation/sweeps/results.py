"""Saved episodes, read back in order, and as a table with a row for each."""

import itertools
import json
from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from mapd_env.errors import InputError
from mapd_env.evaluation.sweeps.plan import Case, Entrant, Plan
from mapd_env.evaluation.sweeps.store import FORMAT, Store

_ROWS_AT_ONCE = 500  # as dicts, which take ten times the room of a table's rows


def saved_episodes(plan: Plan, case: Case, entrant: Entrant, store: Store) -> Iterator[Any]:
    """Read an entrant's episodes in a case, by seed."""
    for seed in plan.seeds:
        saved = store.load(plan.key(case, entrant), seed)
        if saved is None:
            raise InputError(
                f"{store.folder}: an episode was removed during the run; run the command again."
            )
        yield {
            "scenario": plan.scenario.name,
            "policy": entrant.name,
            "seed": seed,
            "outcome": saved["outcome"],
            "error": saved["error"],
            "metrics": saved["metrics"],
            "timing": saved["timing"],
            "settings": {**(saved["settings"] or case.settings), **case.point},
            "control": entrant.control,
            "weights_hash": entrant.weights_hash,
            "versions": saved["versions"],
        }


def all_episodes(plan: Plan, store: Store) -> Iterator[dict[str, Any]]:
    """Read a plan's episodes by point of the sweep, then policy, then seed."""
    for case, entrant in itertools.product(plan.cases, plan.entrants):
        yield from saved_episodes(plan, case, entrant, store)


def episode_table(plans: Sequence[Plan], store: Store) -> pd.DataFrame:
    """Make a row for each episode. A setting with a metric's name gets the prefix `setting_`."""
    rows = (_row(plan, episode) for plan in plans for episode in all_episodes(plan, store))
    chunks = []
    while chunk := list(itertools.islice(rows, _ROWS_AT_ONCE)):
        chunks.append(pd.DataFrame(chunk))
    table = pd.concat(chunks, ignore_index=True)

    groups = ("", "metrics", "timing", "settings", "versions")
    table = table[sorted(table, key=lambda column: groups.index(str(column).rpartition(":")[0]))]
    names: list[str] = []
    for column in table:
        group, _, name = str(column).rpartition(":")
        if group == "versions":
            name = f"{name}_version"
        names.append(f"setting_{name}" if name in names else name)
    table.columns = pd.Index(names)
    return table.infer_objects()


def _row(plan: Plan, episode: dict[str, Any]) -> dict[str, Any]:
    row: dict[str, Any] = {"comparison": plan.title, "problem": plan.scenario.problem}
    for key, value in episode.items():
        if isinstance(value, dict):
            row |= {f"{key}:{name}": _cell(inner) for name, inner in value.items()}
        else:
            row[key] = value
    return {**row, "headline": plan.metric, "versions:format": FORMAT}


def _cell(value: Any) -> Any:
    return json.dumps(value) if isinstance(value, list | tuple | dict) else value
