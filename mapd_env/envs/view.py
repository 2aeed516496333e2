"""What a problem's hooks get to see of running episodes."""

from functools import cached_property
from typing import Any

import numpy as np

from mapd_env.arrays import NONE, Array, Records
from mapd_env.envs.site import Site
from mapd_env.errors import InputError, unknown
from mapd_env.jit import copy_of, kernel
from mapd_env.sim.simulator import Simulator
from mapd_env.sim.state import Board
from mapd_env.sim.tick import Mechanics


def public_mechanics(sim: Simulator) -> Mechanics:
    """Return a batch's mechanics, less the disturbances to come."""
    disturbances = sim.mechanics.disturbances
    hidden = disturbances._replace(
        coming=disturbances.coming[:, :0], passed=np.zeros((sim.copies, 0), np.int32)
    )
    return sim.mechanics._replace(disturbances=hidden)


@kernel
def _gather(values: Array, slots: Array, found: Array) -> None:
    for copy, asked, row in np.ndindex(slots.shape):
        slot = int(slots[copy, asked, row])
        found[copy, asked, row] = values[copy, max(slot, 0)] * (slot != NONE)


class View:
    """The present of some envs, and nothing of their future. Read it, and do not write to it.

    Arrays have the envs as their first axis, except in the `metrics` hook, which sees one env.
    """

    def __init__(self, site: Site, sim: Simulator, copies: Any, control: Any = None) -> None:
        self.site, self.settings, self.layout = site, site.settings, site.layout
        self._sim, self._copies, self._control = sim, copies, control

    @cached_property
    def board(self) -> Board:
        """The clock, the robots and the released items."""
        board = self._sim.world.board
        return board if self._copies == slice(None) else copy_of(board, self._copies)

    @cached_property
    def mechanics(self) -> Mechanics:
        """The state of energy, handovers and rails."""
        return copy_of(public_mechanics(self._sim), self._copies)

    @property
    def all_released(self) -> Array:
        """Whether the last task has come."""
        num_tasks = self._sim.world.rules["num_tasks"][self._copies]
        return np.asarray(self.board.clock["released"] >= num_tasks)

    def position(self, cells: Array) -> Array:
        """Return cells as (..., 2) rows and columns. No cell gives (-1, -1)."""
        return self.layout.grid.rows_and_columns(cells)

    @property
    def _asking(self) -> Any:
        if self._control is None:
            raise InputError("only the `features` hook sees candidates.")
        return self._control

    @cached_property
    def asked(self) -> Array:
        """(envs, asked): whose candidates are listed. One robot at "assign", and all at "team"."""
        return np.asarray(self._asking.asked()[self._copies])

    @cached_property
    def candidates(self) -> Records:
        """(envs, asked, candidates): each one's `kind`, `item`, `order`, `robot` and `cell`."""
        return np.asarray(self._asking.identities(self._copies))

    def feature(self, name: str) -> Array:
        """Return (envs, asked, candidates): a feature that the problem has already."""
        names = self._asking.columns
        if name not in names:
            raise unknown("feature", name, names)
        return np.asarray(self._asking.tables()[0][self._copies, ..., names.index(name)])

    def item(self, field: str) -> Array:
        """Return (envs, asked, candidates): a field of each candidate's item, or 0 for none."""
        slots, values = self.candidates["item"], self.board.items[field]
        found = np.empty(slots.shape, values.dtype)
        _gather(values, slots, found)
        return found
