"""What the line-based formats share. They are read in blocks of lines, a column at a time."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mapd_env.arrays import Array
from mapd_env.formats.text import Line, Text
from mapd_env.world.grid import Grid
from mapd_env.world.limits import MAX_TICKS, require_at_most
from mapd_env.world.tasks import cell_at, tick_from


class Block(NamedTuple):
    """Some lines that are not empty, without the blanks around them."""

    numbers: Array
    lines: list[str]


def first_of(flags: Array) -> list[int]:
    """Return the index of the first flag that is set, in a list that is empty if none is."""
    return [int(flags.argmax())] if flags.any() else []


def next_line(text: Text, lines: Iterator[Line], what: str) -> Line:
    """Take the line that must hold `what`."""
    for line in lines:
        return line
    raise text.error(text.line_at(len(text.content.rstrip())), f"the file ends before {what}.")


def blocks(text: Text, comment: str = "") -> Iterator[Block]:
    """Yield the lines, but not the empty ones, nor those that begin a comment."""
    for first, raw in text.slices():
        lines = list(map(str.strip, raw))
        kept = [index for index, line in enumerate(lines) if line and line[0] != comment]
        if kept:
            lines = lines if len(kept) == len(lines) else [lines[index] for index in kept]
            yield Block(first + np.array(kept), lines)


def counted(text: Text, what: str, limit: int) -> Iterator[Block]:
    """Read a file that holds a count, and then so many lines. `#` begins a comment line."""
    head = next_line(text, text.lines(comment="#"), f"the number of {what}")
    count = text.whole(head.text, head.number, f"the number of {what}")
    require_at_most(count, limit, what, text.place(head.number))
    says, fix = f"the count says {count:,} {what}, but", "Correct the count or the list."
    found = 0
    for block in blocks(text.below(head.number), comment="#"):
        if found + len(block.lines) > count:
            extra = block.numbers[count - found]
            raise text.error(head.number, f"{says} more follow, from line {extra}. {fix}")
        found += len(block.lines)
        yield block
    if found < count:
        raise text.error(head.number, f"{says} only {found:,} follow. {fix}")
    if not found:
        raise text.error(head.number, f"there are no {what}; list at least one.")


def wholes(values: Sequence[str], read: Callable[[int], int]) -> Array:
    """Read whole numbers. Unless all are plain digits, `read` reads or refuses each by index."""
    digits = "".join(values)
    if digits.isascii() and digits.encode().isdigit() and max(map(len, values)) <= 18:
        numbers = np.fromstring(" ".join(values), np.int64, sep=" ")
        if len(numbers) == len(values):  # none was empty
            return numbers
    known: dict[str, int] = {}
    for index, value in enumerate(values):
        if value not in known:
            known[value] = read(index)
    return np.fromiter(map(known.__getitem__, values), np.int64, len(values))


def table_of(text: Text, numbers: Array, values: Sequence[str], names: Sequence[str]) -> Array:
    """Read whole numbers, one for each of `names` on each line, as (lines, names)."""

    def read(index: int) -> int:
        line, column = divmod(index, len(names))
        return text.whole(values[index], numbers[line], names[column])

    return wholes(values, read).reshape(-1, len(names))


def checked_ticks(text: Text, numbers: Array, ticks: Array, what: str) -> Array:
    """Refuse the first line whose tick is beyond the limit."""
    for index in first_of(ticks > MAX_TICKS):
        tick_from(int(ticks[index]), text.place(numbers[index]), what)
    return ticks


def checked_cells(
    text: Text, numbers: Array, grid: Grid, rows: Array, columns: Array, what: str
) -> Array:
    """Turn each line's position into a cell, and refuse the first that is off the map."""
    for index in first_of((rows >= grid.height) | (columns >= grid.width)):
        cell_at(grid, (rows[index], columns[index]), text.place(numbers[index]), what)
    return np.asarray(rows * grid.width + columns, np.int32)
