"""A rail yard: alleys between shelf columns, two cross rails, and a siding to park on.

@@.......g     The siding continues the bottom rail to the west.
@@.s.s.s.g     Alley 0 is the westmost. Alley a has shelf column a on its left.
nn.......g     Destinations lie to the right of the last alley, from the top down.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mapd_env.arrays import NONE, Array, Cells, Flags
from mapd_env.errors import InputError
from mapd_env.world.grid import Grid
from mapd_env.world.instance import stream
from mapd_env.world.layout import Layout
from mapd_env.world.tasks import Tasks


@dataclass(frozen=True)
class Yard:
    """A yard's sizes, and the cells that follow from them."""

    columns: int
    rows: int
    num_destinations: int
    num_robots: int

    @property
    def siding(self) -> int:
        """Its length, which is also the column of alley 0. It is even, so every alley's is."""
        return self.num_robots + self.num_robots % 2

    @property
    def width(self) -> int:
        """Of the map, with the siding and the destinations."""
        return self.siding + 2 * self.columns + 2

    @cached_property
    def shelves(self) -> Cells:
        """The shelf places, row by row."""
        rows, columns = np.mgrid[1 : self.rows + 1, self.siding + 1 : self.width - 1 : 2]
        return np.asarray(rows * self.width + columns, np.int32).ravel()

    @cached_property
    def destinations(self) -> Cells:
        """The places that parcels are bound for."""
        return np.arange(1, self.num_destinations + 1, dtype=np.int32) * self.width - 1

    @cached_property
    def layout(self) -> Layout:
        """The rails. Robot 0 is parked nearest to the alleys."""
        free = np.zeros((self.rows + 2, self.width), bool)
        free[:, self.siding :: 2] = free[0, self.siding : -1] = free[-1, :-1] = True
        parking = (self.rows + 1) * self.width + np.arange(self.siding, dtype=np.int32)
        return Layout(Grid(free), starts=parking[::-1][: self.num_robots].copy(), parking=parking)

    def draw_parcels(self, seed: int, releases: Array) -> Tasks:
        """Put parcels on distinct places. Once all have had one, they are filled again in turn."""
        rng, count = stream(seed, "parcels"), len(releases)
        places = np.resize(rng.permutation(self.shelves), count)
        bound_for = self.destinations[rng.integers(self.num_destinations, size=count)]
        return Tasks.of(np.stack([places, bound_for], axis=1), releases)

    def require_parcels(self, tasks: Tasks) -> None:
        """Refuse listed tasks that are not parcels on this yard's shelves."""
        stops, terms = tasks.stops, tasks.terms
        shelf, destination = map(self.layout.grid.position, (self.shelves[0], self.destinations[0]))

        def refuse(wrong: Flags, complaint: str, stop: int = 0) -> None:
            for task in np.flatnonzero(wrong).tolist():
                at = self.layout.grid.position(stops[task, stop])
                raise InputError(f"{tasks.place(task)}: {complaint.format(at)}")

        refuse((stops != NONE).sum(axis=1) != 2, "a parcel has one pickup and one delivery.")
        refuse(terms["earliest"] > terms["release"], "a parcel has no `earliest`; use `release`.")
        refuse(terms["order"] != NONE, "a parcel belongs to no order; leave `order` out.")
        refuse(
            ~np.isin(stops[:, 0], self.shelves),
            f"pickup {{}} is no shelf place; they are in every other column from {shelf}.",
        )
        refuse(
            ~np.isin(stops[:, 1], self.destinations),
            f"delivery {{}} is no destination; the {self.num_destinations} of them run down from "
            f"{destination}.",
            stop=1,
        )
        repeated = terms["release"] == 0
        repeated[np.unique(stops[:, 0], return_index=True)[1]] = False
        refuse(repeated, "place {} already holds a parcel at tick 0; release this one later.")
