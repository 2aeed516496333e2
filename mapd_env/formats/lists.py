"""What the line-based formats share: a count and its entries, and the rows of a map."""

from collections.abc import Iterator, Mapping
from itertools import islice

from mapd_env.formats.text import Line, Text
from mapd_env.world.layout import Layout
from mapd_env.world.limits import MAX_CELLS, require_at_most


def next_line(text: Text, lines: Iterator[Line], what: str) -> Line:
    """Take the line that must hold `what`."""
    for line in lines:
        return line
    raise text.error(text.content.rstrip().count("\n") + 1, f"the file ends before {what}.")


def counted(text: Text, what: str, limit: int) -> list[Line]:
    """Read a file that holds a count, and then so many lines. `#` begins a comment line."""
    lines = text.lines(comment="#")
    head = next_line(text, lines, f"the number of {what}")
    count = text.whole(head.text, head.number, f"the number of {what}")
    require_at_most(count, limit, what, text.place(head.number))
    entries = list(islice(lines, count + 1))
    if len(entries) != count:
        found = f"only {len(entries):,}" if len(entries) < count else "more"
        start = f", from line {entries[-1].number}" if len(entries) > count else ""
        raise text.error(
            head.number,
            f"the count says {count:,} {what}, but {found} follow{start}. "
            "Correct the count or the list.",
        )
    if not entries:
        raise text.error(head.number, f"there are no {what}; list at least one.")
    return entries


def sized_map(
    text: Text,
    lines: Iterator[Line],
    header: int,
    height: int,
    width: int,
    letters: Mapping[str, str],
) -> Layout:
    """Read the rest of a file as a map of the size that line `header` declares."""
    require_at_most(max(height, 1) * max(width, 1), MAX_CELLS, "cells", text.place(header))
    rows = list(islice(lines, height + 1))
    if len(rows) != height:
        found = f"only {len(rows):,}" if len(rows) < height else "more"
        raise text.error(
            header, f"the header says {height:,} rows, but {found} follow. Correct one of them."
        )
    for row in rows:
        if len(row.text) != width:
            raise text.error(
                row.number,
                f"the map is ragged: this row has {len(row.text):,} cells and the header says "
                f"{width:,}. Make all rows that long.",
            )
    numbers = [row.number for row in rows]
    return Layout.from_rows([row.text for row in rows], str(text.path), numbers, letters)


def drawn_map(text: Text) -> Layout:
    """Read a file that holds nothing but rows, in our own letters."""
    size = len(text.content) - sum(map(text.content.count, "\n \t"))
    require_at_most(size, MAX_CELLS, "cells", str(text.path))
    rows = list(text.lines())
    return Layout.from_rows([r.text for r in rows], str(text.path), [r.number for r in rows])
