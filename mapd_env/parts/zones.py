"""Zones of the floor, and how much has been picked up from each of late."""

from typing import NamedTuple

import numpy as np

from mapd_env.arrays import NONE, Cells, Floats, Ints
from mapd_env.jit import kernel
from mapd_env.sim.state import Board
from mapd_env.world.distances import FAR, Floor, distance
from mapd_env.world.layout import Layout

SIDE = 3
NUM_ZONES = SIDE * SIDE
RECENT_TICKS, USUAL_TICKS = 12, 80  # the memories of the two averages of demand


class Zones(NamedTuple):
    """The floor cut into 3 x 3 blocks."""

    zone_of: Ints  # (cells,)
    anchors: Cells  # (zones,): the free cell nearest the middle of its pickups, or NONE
    recent: Floats  # (zones,): items released per tick
    usual: Floats  # (zones,): the same over a longer time


def allocate_zones(copies: int, layout: Layout) -> Zones:
    """Cut up a floor, for a batch."""
    grid = layout.grid
    rows, columns = np.divmod(np.arange(grid.size), grid.width)
    zone_of = (rows * SIDE // grid.height * SIDE + columns * SIDE // grid.width).astype(np.int32)
    pickups = layout.pickups if len(layout.pickups) else grid.free_cells
    anchors = np.full(NUM_ZONES, NONE, np.int32)
    for zone in np.unique(zone_of[pickups]):
        inside, free = (cells[zone_of[cells] == zone] for cells in (pickups, grid.free_cells))
        away = abs(rows[free] - rows[inside].mean()) + abs(columns[free] - columns[inside].mean())
        anchors[zone] = free[away.argmin()]
    rates = np.zeros((copies, NUM_ZONES), np.float32)
    return Zones(np.tile(zone_of, (copies, 1)), np.tile(anchors, (copies, 1)), rates, rates.copy())


@kernel
def bound_for(board: Board, number: int) -> int:
    """Return the cell on which a free robot will wait."""
    robot = board.robots[number]
    return int(robot.cell if robot.target == NONE else robot.target)


@kernel
def observe_demand(zones: Zones, board: Board) -> None:
    """Fold this tick's releases into the averages. Call it once a tick, from tick 0."""
    for zone in range(NUM_ZONES):
        zones.recent[zone] *= (1 - 1 / RECENT_TICKS) * (board.clock.tick > 0)
        zones.usual[zone] *= (1 - 1 / USUAL_TICKS) * (board.clock.tick > 0)
    for index in range(board.clock.num_open):
        item = board.items[board.open[index]]
        if item.release == board.clock.tick:
            zones.recent[zones.zone_of[item.cell]] += 1 / RECENT_TICKS
            zones.usual[zones.zone_of[item.cell]] += 1 / USUAL_TICKS


@kernel
def total(rates: Floats) -> float:
    """Return the rate over all zones, which is never quite zero."""
    result = 1e-6
    for zone in range(NUM_ZONES):
        result += rates[zone]
    return result


@kernel
def distance_to_demand(zones: Zones, floor: Floor, cell: int) -> float:
    """Return the mean distance from a cell to the zones, weighted by recent demand."""
    weighted = 0.0
    for zone in range(NUM_ZONES):
        if zones.anchors[zone] != NONE:
            away = distance(floor, cell, zones.anchors[zone])
            weighted += zones.recent[zone] * away * (away < FAR)
    return weighted / total(zones.recent)
