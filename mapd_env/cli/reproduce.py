"""`mapd reproduce`: a paper's figures beside ours."""

import contextlib
import sys
from importlib import metadata
from pathlib import Path
from typing import Annotated

import typer

from mapd_env.cli.options import JsonOption
from mapd_env.cli.terminal import print_json, print_table, say
from mapd_env.errors import InputError, unknown


def reproduce(
    problem: Annotated[str, typer.Argument(metavar="PROBLEM", help="As in `mapd list`.")],
    quick: Annotated[bool, typer.Option("--quick", help="Play a small sample.")] = False,
    data: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where the public benchmark files are.")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="For tables and plots.  [default: results/PROBLEM]"),
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Repeat a paper's experiments, and show both sets of figures."""
    entries = metadata.entry_points(group="mapd_env.reproductions")
    name = problem.replace("_", "-")
    if name not in entries.names:
        raise unknown("problem", problem, entries.names)
    if data is not None and not data.is_dir():
        raise InputError(f"--data {data}: there is no such folder; name the one with the files.")
    out = out or Path("results", name)
    out.mkdir(parents=True, exist_ok=True)
    with contextlib.redirect_stdout(sys.stderr):
        found = entries[name].load()(quick=quick, data=data, out=out)

    from mapd_env.evaluation.report.outputs import write_csv, write_tables
    from mapd_env.evaluation.report.tables import Table, with_labels

    tables, records = [], []
    for number, (title, frame, note) in enumerate(found, 1):
        frame = with_labels(frame)
        tables.append(Table.from_frame(title, frame, [note] if note else []))
        rows = frame.astype(object).where(frame.notna(), None).to_dict("records")
        records.append({"title": title, "rows": rows, "note": note})
        write_csv(frame, out / f"table-{number}.csv")
    write_tables(tables, out)
    if as_json:
        print_json(records)
    else:
        for table in tables:
            print_table(table)
    say(f"Saved in {out}")
