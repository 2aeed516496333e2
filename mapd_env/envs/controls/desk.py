"""What "assign" and "team" share: both put a problem's desk to a policy.

A desk is a NamedTuple of arrays, its router among them, that knows which candidates a robot has and
carries out its choice. Its kernels work on one copy, and must not read the future.
"""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from mapd_env.arrays import NONE, Array, Bytes, Floats, Record, Records, record
from mapd_env.envs.controls.base import Control
from mapd_env.envs.controls.form import Form
from mapd_env.jit import generic, kernel
from mapd_env.sim.simulator import Simulator
from mapd_env.sim.state import Board, World
from mapd_env.sim.tick import Mechanics
from mapd_env.world.distances import Floor

FEATURE_LIMIT = 16.0  # features are clipped to within this of zero


class Kind(IntEnum):
    """What a candidate stands for."""

    MASKED = 0
    CARRY_ON = 1
    ITEM = 2  # fetch it
    ORDER = 3  # take all of it
    DIVISION = 4  # of an updated order among robots
    BID = 5  # of one robot, for an item
    REJECTION = 6
    DROP = 7  # the item in hand, on a shelf place
    DELIVERY = 8
    WAIT = 9  # on a cell
    CHARGER = 10
    PARK = 11
    HANDOVER = 12  # of the whole load, to a neighbour


CANDIDATE = record(kind="i4", item="i4", order="i4", robot="i4", cell="i4")  # item: its slot


@generic
def reopen(desk: Any, world: World, mechanics: Mechanics, floor: Floor) -> None:
    """Forget the last episode, at tick 0."""


@generic
def drive(desk: Any, world: World, mechanics: Mechanics, floor: Floor, moves: Bytes) -> None:
    """Write every robot's move for this tick."""


@generic
def identify(team: Any, board: Board, robot: int, row: int, features: Floats, who: Record) -> None:
    """Say what a legal row of the desk's last offer stands for. `team` holds the desk."""


@kernel
def name(who: Record, kind: int, item: int, cell: int) -> None:
    """Fill in a CANDIDATE that has no order and no bidder."""
    who.kind, who.item, who.cell, who.order, who.robot = kind, item, cell, NONE, NONE


@kernel
def clear(features: Floats, mask: Bytes) -> None:
    """Leave only row 0 legal, and describe nothing."""
    features[:] = 0
    mask[:] = 0
    mask[0] = 1


@kernel
def is_a_choice(mask: Bytes) -> bool:
    """Tell whether more than one row is legal."""
    legal = 0
    for flag in mask:
        legal += flag
    return legal > 1


@kernel
def clip(features: Floats, mask: Bytes) -> None:
    """Keep the features within their limit, and zero the masked rows."""
    for row in range(len(mask)):
        limit = np.float32(FEATURE_LIMIT * mask[row])
        for column in range(features.shape[1]):
            features[row, column] = max(-limit, min(limit, features[row, column]))


def _always_sound(desks: Any, copy: int) -> None:
    """Refuse no episode."""


class Addition(NamedTuple):
    """Some further columns, and what writes them for some copies once the desk has asked."""

    columns: tuple[str, ...]
    write: Callable[["DeskControl", slice], None]


class Desks(NamedTuple):
    """A batch of a problem's desks, and what they offer."""

    teams: Any  # a NamedTuple whose field `desk` is the desk
    num_candidates: int
    columns: tuple[str, ...]
    form: Form
    require_sound: Callable[[Any, int], None] = _always_sound  # called on a desk that has opened
    since_v1: tuple[Addition, ...] = ()  # at "assign"


class DeskControl(Control):
    """A control whose actions are candidates, each with a row of features."""

    dtype = np.float32
    bounds = (-FEATURE_LIMIT, FEATURE_LIMIT)
    columns: tuple[str, ...]

    def __init__(self, sim: Simulator, teams: Any, additions: Sequence[Addition]) -> None:
        self.sim, self.teams, self.desks, self._additions = sim, teams, teams.desk, additions
        self.added = tuple(column for each in additions for column in each.columns)

    def add_features(self, copies: slice) -> None:
        """Write the columns that follow the desk's own."""
        for addition in self._additions:
            addition.write(self, copies)

    @abstractmethod
    def asked(self) -> Array:
        """Return (copies, asked): the robots whose candidates are listed, or NONE."""

    @abstractmethod
    def tables(self) -> tuple[Floats, Bytes]:
        """Return the (copies, asked, candidates, columns) features, and their masks."""

    @abstractmethod
    def identities(self, copies: slice) -> Records:
        """Return (copies, asked, candidates) of CANDIDATE."""

    @abstractmethod
    def table_of(self, observations: Array, masks: Bytes) -> Floats:
        """Return the (..., candidates, columns) features that observations hold."""
