"""Maps drawn in letters: the rows of any format, and drawings in our letters or POGEMA's."""

import string
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from mapd_env.arrays import Array
from mapd_env.formats.lists import blocks, first_of
from mapd_env.formats.text import Text
from mapd_env.world.grid import Grid
from mapd_env.world.layout import LEGEND, Layout
from mapd_env.world.limits import MAX_CELLS, require_at_most

OURS = {letter: letter for letter in LEGEND} | {"#": "@"}
POGEMA = {".": ".", "#": "@"} | dict.fromkeys(string.ascii_letters, ".")
# With any of these marks, POGEMA's goals lie on `$` and `.`, and never on `@` or `!`.
POGEMA_MARKED = dict.fromkeys(POGEMA, "e") | {"#": "@", "$": "e", "@": "n", "!": "."}
MARKS = "".join(OURS) + "$!"


@dataclass(frozen=True)
class Drawing:
    """A map's rows, and where they stand."""

    rows: Sequence[str]
    place: str
    lines: Sequence[int] | None = None  # each row's line in the file

    @classmethod
    def of(cls, text: Text) -> "Drawing":
        """Take every line that is not empty as a row."""
        rows: list[str] = []
        numbers, cells = [np.empty(0, np.int64)], 0
        for block in blocks(text):
            cells += sum(map(len, block.lines))
            require_at_most(cells, MAX_CELLS, "cells", str(text.path))
            rows += block.lines
            numbers.append(block.numbers)
        return cls(rows, str(text.path), np.concatenate(numbers).data)

    def layout(self, letters: Mapping[str, str]) -> Layout:
        """Read the rows. `letters` maps their letters onto those of LEGEND."""
        rows, cells = self.rows, "".join(self.rows)
        width = len(rows[0]) if rows else 0
        require_at_most(len(cells), MAX_CELLS, "cells", self.place)
        faulty = first_of(self.lengths() != width)
        if strange := cells.translate(dict.fromkeys(map(ord, letters))):
            faulty.append(cells.index(strange[0]) // max(width, 1))
        if faulty or not width:  # from_rows words the error
            index = min(faulty, default=0)
            if self.lines:
                lines = [self.lines[0], self.lines[index]]
                return Layout.from_rows([rows[0], rows[index]], self.place, lines, letters)
            return Layout.from_rows(rows[: index + 1], self.place, None, letters)
        flat = Layout.from_rows([cells], self.place, None, letters)  # a cell's number is the same
        return replace(flat, grid=Grid(flat.grid.free.reshape(len(rows), width)))

    def lengths(self) -> Array:
        """Return each row's length."""
        return np.fromiter(map(len, self.rows), np.int64, len(self.rows))


def sized_map(
    text: Text, drawing: Drawing, header: int, size: tuple[int, int], letters: Mapping[str, str]
) -> Layout:
    """Read a map of the height and width that line `header` declares."""
    (height, width), rows = size, drawing.rows
    if len(rows) != height:
        found = f"only {len(rows):,}" if len(rows) < height else "more"
        raise text.error(
            header, f"the header says {height:,} rows, but {found} follow. Correct one of them."
        )
    for index in first_of(drawing.lengths() != width):
        raise text.error(
            drawing.lines[index] if drawing.lines else header,
            f"the map is ragged: this row has {len(rows[index]):,} cells and the header says "
            f"{width:,}. Make all rows that long.",
        )
    return drawing.layout(letters)


def drawn_map(text: Text, drawing: Drawing, *, pogema: bool = False) -> Layout:
    """Read a drawing in our letters, or in POGEMA's, where `@` is no wall.

    It is POGEMA's if it has one of `# $ !`, or `pogema` is set, and every small letter (a robot)
    has its capital (that robot's goal).
    """
    cells = "".join(drawing.rows)
    starts = [letter for letter in string.ascii_lowercase if letter in cells]
    goals = [letter.lower() for letter in string.ascii_uppercase if letter in cells]
    if starts != goals or not (pogema or any(mark in cells for mark in "#$!")):
        return drawing.layout(OURS)
    marked = any(mark in cells for mark in "@$!")
    layout = drawing.layout(POGEMA_MARKED if marked else POGEMA)
    if "@" in cells:
        text.note("the map is read as POGEMA's: # is a wall, and @ a cell on which robots start.")
    if not starts:
        return layout
    text.note("robots start on the small letters. The capitals, their single goals, are not used.")
    own = np.array([cells.rindex(letter) for letter in starts], np.int32)
    return replace(layout, starts=own, parking=np.union1d(layout.parking, own))
