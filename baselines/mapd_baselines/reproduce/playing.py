"""How the reproductions play their episodes."""

from collections.abc import Sequence
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from mapd_env.evaluation.sweeps.experiment import Comparison
from mapd_env.evaluation.sweeps.plan import make_plan
from mapd_env.evaluation.sweeps.results import episode_table
from mapd_env.evaluation.sweeps.runner import open_store, play_missing

Section: TypeAlias = tuple[str, pd.DataFrame, str]  # a title, a table and a note

FEW = 4  # episodes, which are over before other processes would have started


def play_all(
    comparisons: Sequence[Comparison], out: Path | None = None, *, to_the_end: bool = False
) -> list[pd.DataFrame]:
    """Play and check each comparison on all cores, and return a table of its episodes.

    Episodes are kept in `out`, and not played again. With `to_the_end`, each must finish its work.
    """
    plans = [make_plan(comparison) for comparison in comparisons]
    with open_store(out) as store:
        workers = 0 if sum(map(len, plans)) <= FEW else None
        play_missing(plans, store, workers, retry=True, progress=True)
        tables = [episode_table([plan], store) for plan in plans]
    for table in tables:
        faulty = table["outcome"] != "finished" if to_the_end else table["error"] != ""
        for _, episode in table[faulty].iterrows():
            raise RuntimeError(
                f"{episode['policy']} on {episode['scenario']}, seed {episode['seed']}: "
                f"{episode['outcome']}. {episode['error']}"
            )
    return tables
