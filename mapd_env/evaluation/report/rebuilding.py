"""The tables and the report of a results folder, made again without playing."""

import shutil
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from mapd_env.errors import InputError
from mapd_env.evaluation.report.outputs import OUTPUTS, write_outputs
from mapd_env.evaluation.report.recovery import recover_contents
from mapd_env.evaluation.report.summary import Summary, summarise
from mapd_env.evaluation.sweeps.archive import MISSING, Archive
from mapd_env.evaluation.sweeps.outline import CONTENTS_FILE, read_contents
from mapd_env.evaluation.sweeps.results import episode_table, warn_of_flaws

ORIGINALS = "original"  # the folder that keeps an earlier release's own tables and report


class Rebuilt(NamedTuple):
    """A folder's results."""

    table: pd.DataFrame
    summaries: Sequence[Summary]
    store: Archive
    recovered: bool  # it was written before there was a `comparisons.json`


def report(folder: str | Path, out: str | Path | None = None) -> pd.DataFrame:
    """Rebuild a results folder's tables, plots and report, and return a row for each episode.

    Nothing is played, and no policy or problem need be installed. The folder may come from any
    release. The files are written to `out`, which is the folder itself by default.
    """
    table = rebuild(Path(folder), Path(out or folder)).table
    warn_of_flaws(table)
    return table


def rebuild(folder: Path, out: Path) -> Rebuilt:
    """Read the results in `folder`, and write all that presents them to `out`."""
    if not folder.is_dir():
        raise InputError(f"{folder}: there is no such folder; name the --out of a `mapd eval`.")
    recovered = not (folder / CONTENTS_FILE).is_file()
    if recovered and not (folder / "summary.json").is_file():
        raise InputError(
            f"{folder}: it has neither {CONTENTS_FILE} nor summary.json, so nothing says what was "
            "compared. Name the --out of a `mapd eval`; if that was stopped, run it again."
        )
    contents = recover_contents(folder) if recovered else read_contents(folder)
    store = Archive(folder, contents)
    table = episode_table(contents.comparisons, store)
    if (table["outcome"] == MISSING).all():
        raise InputError(f"{folder}: it holds none of its episodes; run `mapd eval` again.")
    summaries = [summarise(outline, store) for outline in contents.comparisons]
    if recovered and out.resolve() == folder.resolve():
        _keep_originals(folder)
    write_outputs(contents, summaries, table, store, out)
    return Rebuilt(table, summaries, store, recovered)


def _keep_originals(folder: Path) -> None:
    kept, draft = folder / ORIGINALS, folder / f".{ORIGINALS}.part"
    if kept.exists():
        return
    try:
        draft.mkdir(exist_ok=True)
        for path in (folder / name for name in OUTPUTS):
            if path.is_dir():
                shutil.copytree(path, draft / path.name, dirs_exist_ok=True)
            elif path.exists():
                shutil.copyfile(path, draft / path.name)
        draft.rename(kept)
    except OSError as error:
        raise InputError(
            f"{folder}: cannot be written ({error.strerror or error}); name another as `out`."
        ) from None
