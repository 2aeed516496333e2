"""A grid with its marked cells, and the letters that draw it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from mapd_env.arrays import Array, Cells, Flags
from mapd_env.errors import InputError
from mapd_env.world.grid import Grid
from mapd_env.world.limits import MAX_CELLS, require_at_most

LEGEND = {
    ".": "free",
    "@": "wall",
    "e": "pickup and delivery",
    "p": "pickup",
    "d": "delivery",
    "r": "robot start",
    "n": "parking",
    "c": "charger",
}


def no_cells() -> Cells:
    """Return an empty list of cells."""
    return np.empty(0, np.int32)


@dataclass(frozen=True, eq=False)
class Layout:
    """A floor plan. Where it marks no pickups, deliveries or starts, any free cell may serve."""

    grid: Grid
    pickups: Cells = field(default_factory=no_cells)
    deliveries: Cells = field(default_factory=no_cells)  # also packing stations
    starts: Cells = field(default_factory=no_cells)  # robot i starts on starts[i]
    parking: Cells = field(default_factory=no_cells)  # to rest on, out of every task's way
    chargers: Cells = field(default_factory=no_cells)

    @classmethod
    def from_rows(
        cls,
        rows: Sequence[str],
        place: str = "map",
        lines: Sequence[int] | None = None,
        letters: Mapping[str, str] | None = None,
    ) -> "Layout":
        """Read a drawing.

        `place` and `lines` (each row's line in its file) go into error messages. `letters` maps
        another format's letters onto those of LEGEND.
        """
        if not rows or not rows[0]:
            raise InputError(f"{place}: the map is empty; draw at least one row.")
        width = len(rows[0])
        require_at_most(len(rows) * width, MAX_CELLS, "cells", place)
        known = letters or {letter: letter for letter in LEGEND}
        for index, row in enumerate(rows):
            where = f"{place}, line {lines[index]}" if lines else f"{place}, row {index}"
            if len(row) != width:
                raise InputError(
                    f"{where}: the map is ragged: this row has {len(row)} cells and the first has "
                    f"{width}. Make all rows equally long."
                )
            if strange := set(row) - known.keys():
                column = min(row.index(letter) for letter in strange)
                raise InputError(
                    f"{where}: {row[column]!r} in column {column} is not a map letter; "
                    f"use one of {' '.join(known)}."
                )
        drawn = np.frombuffer("".join(rows).translate(str.maketrans(dict(known))).encode(), "S1")

        def marked(marks: str) -> Cells:
            wanted = np.frombuffer(marks.encode(), "S1")
            return np.flatnonzero(np.isin(drawn.view(np.uint8), wanted.view(np.uint8))).astype("i4")

        grid = Grid((drawn != b"@").reshape(len(rows), width))
        if not grid.free.any():
            raise InputError(f"{place}: the map is all walls; draw at least one free cell.")
        return cls(grid, marked("ep"), marked("ed"), marked("r"), marked("rn"), marked("c"))

    @classmethod
    def from_letters(cls, letters: Array) -> "Layout":
        """Read a (rows, columns) array of one-byte letters."""
        return cls.from_rows([row.tobytes().decode() for row in letters])

    def rows(self) -> list[str]:
        """Draw the layout with the letters of LEGEND."""
        drawn = np.where(self.grid.free.ravel(), b".", b"@")
        both = np.intersect1d(self.pickups, self.deliveries)
        marks = self.pickups, self.deliveries, both, self.parking, self.chargers
        for cells, letter in zip(marks, "pdenc", strict=True):
            drawn[cells] = letter.encode()
        return [row.tobytes().decode() for row in drawn.reshape(self.grid.free.shape)]

    def endpoints(self) -> Flags:
        """(cells,): where a robot may need to stop or stay."""
        flags = np.zeros(self.grid.size, bool)
        for cells in (self.pickups, self.deliveries, self.starts, self.parking, self.chargers):
            flags[cells] = True
        return flags
