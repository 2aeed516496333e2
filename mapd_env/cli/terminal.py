"""Printing: results go to standard output, and everything else to standard error."""

import json
import sys
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from mapd_env.evaluation.report.tables import Table

FORK_ADVICE = "To look ahead without the true future, use env.fork(seed)."

_VERDICT_STYLES = {"better": "green", "worse": "red", "not comparable": "yellow", "baseline": "dim"}
_UNLIMITED = 10_000  # columns: a file or a pipe gets unbroken lines


def printable(text: str) -> str:
    """Show control characters, which a terminal would obey, as escapes."""
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text)


def say(message: str) -> None:
    """Tell the user something that is not a result."""
    print(printable(message), file=sys.stderr, flush=True)


def print_json(value: Any) -> None:
    """Print the one JSON value of a command."""
    print(json.dumps(value, default=lambda number: number.item()))


def print_values(title: str, values: Mapping[str, float], headline: str = "") -> None:
    """Print named numbers, one a line."""
    print(printable(title))
    width = max(map(len, values))
    for name, value in values.items():
        text = f"{value:.0f}" if float(value).is_integer() else f"{value:.3f}"
        whole, point, decimals = text.partition(".")
        line = f"  {printable(name):<{width}} {whole:>9}{point}{decimals}"
        print(f"{line:<{width + 17}}  (headline)" if name == headline else line)


def print_table(table: "Table", *, titled: bool = True) -> None:
    """Print a table, with its notes."""
    import rich.box
    import rich.console
    import rich.table
    from rich.text import Text

    from mapd_env.evaluation.report.tables import split_interval

    console = rich.console.Console(width=None if sys.stdout.isatty() else _UNLIMITED)
    columns = zip(table.header, *table.rows, strict=True)
    narrow = sum(max(map(len, column)) + 2 for column in columns) > console.width
    if narrow and table.fold:
        first, second = table.folded()
        print_table(replace(first, notes=()), titled=titled)
        print_table(second, titled=False)
        return

    def cell(text: str, column: str, numeric: bool) -> Text:
        if numeric:
            value, interval = split_interval(printable(text))
            below = narrow and interval
            return Text.assemble(value, (f"\n{interval.lstrip()}" if below else interval, "dim"))
        return Text(printable(text), _VERDICT_STYLES.get(text, "") if column == "verdict" else "")

    grid = rich.table.Table(box=rich.box.SIMPLE_HEAD, show_edge=False, collapse_padding=True)
    for name, numeric in zip(table.header, table.numeric, strict=True):
        grid.add_column(
            Text(printable(name)), justify="right" if numeric else "left", overflow="fold"
        )
    for index, row in enumerate(table.rows):
        if index in table.breaks:
            grid.add_row()
        grid.add_row(*map(cell, row, table.header, table.numeric))

    if titled:
        console.print(Text(printable(table.title), "bold"))
    console.print(grid)
    for note in table.notes:
        console.print(Text(printable(note), "italic"))
    console.print()
