"""The files that an evaluation leaves in its folder."""

import json
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from mapd_env.evaluation.report.standings import details_table, headline_table
from mapd_env.evaluation.report.suite_scores import suite_json, suite_tables
from mapd_env.evaluation.report.summary import Summary
from mapd_env.evaluation.report.tables import Table
from mapd_env.evaluation.sweeps.outline import Contents, write_contents
from mapd_env.evaluation.sweeps.store import FORMAT, Store, plain
from mapd_env.formats.text import write_atomically

OUTPUTS = (
    "episodes.csv", "episodes.parquet", "summary.json", "tables.md", "tables.tex", "report.html",
    "plots",
)  # fmt: skip
_FORMULA_SIGNS = ("=", "+", "-", "@", "\t", "\r")


def write_outputs(
    contents: Contents,
    summaries: Sequence[Summary],
    episodes: pd.DataFrame,
    store: Store,
    folder: Path,
) -> None:
    """Write the rows, the tables, the plots and the report of the episodes in `store`."""
    from mapd_env.evaluation.report.page import write_report

    write_csv(episodes, folder / "episodes.csv")
    write_parquet(episodes, folder / "episodes.parquet")
    standings = [standing for summary in summaries for standing in summary.as_json()]
    summary_file = json.dumps(
        {"format": FORMAT, "summary": standings, **suite_json(summaries)}, indent=1, default=plain
    )
    write_atomically(folder / "summary.json", summary_file)
    write_contents(contents, folder)
    tables = [make(summary) for summary in summaries for make in (headline_table, details_table)]
    write_tables([*suite_tables(summaries), *tables], folder)
    write_report(contents, summaries, store, folder)


def write_tables(tables: Sequence[Table], folder: Path) -> None:
    """Write tables.md and tables.tex."""
    markdown = "\n".join(table.markdown() for table in tables)
    latex = "\n".join(["% Needs \\usepackage{booktabs}.", *(table.latex() for table in tables)])
    write_atomically(folder / "tables.md", markdown)
    write_atomically(folder / "tables.tex", latex)


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """Write a CSV file. Text that a spreadsheet would run as a formula gets a leading quote."""

    def as_text(value: object) -> object:
        risky = isinstance(value, str) and value.lstrip(" ").startswith(_FORMULA_SIGNS)
        return f"'{value}" if risky else value

    text = {str(name): table[name].map(as_text) for name in table.select_dtypes(exclude="number")}
    write_atomically(path, table.assign(**text).rename(columns=as_text).to_csv(index=False))


def write_parquet(table: pd.DataFrame, path: Path) -> None:
    """Write a Parquet file. A column that mixes kinds of value, such as 3 and "all", is text."""
    mixed = {
        str(name): table[name].map(str, na_action="ignore")
        for name in table
        if pd.api.types.infer_dtype(table[name]) in ("mixed", "mixed-integer")
    }
    write_atomically(path, table.assign(**mixed).to_parquet(index=False))
