"""The floor of a robotic storage cell: products overhead, and packing stations round the edge."""

import numpy as np

from mapd_env.errors import InputError
from mapd_env.world.grid import Grid
from mapd_env.world.layout import Layout
from mapd_env.world.limits import MAX_CELLS, require_at_most


def storage_cell_layout(height: int, width: int, num_chargers: int = 0) -> Layout:
    """An open floor whose edge, corners aside, has stations and parking by turns.

    Chargers take the place of evenly spaced parking cells. Stations are numbered row by row.
    """
    require_at_most(height * width, MAX_CELLS, "cells", "height and width")
    cells = np.arange(height * width, dtype=np.int32).reshape(height, width)
    sides = cells[0, 1:-1], cells[1:-1, -1], cells[-1, -2:0:-1], cells[-2:0:-1, 0]
    edge = np.concatenate(sides)  # clockwise
    stations, bays = edge[::2], edge[1::2]
    if num_chargers > len(bays):
        raise InputError(
            f"num_chargers is {num_chargers}, but a {height} x {width} cell has room for "
            f"{len(bays)}. Use fewer chargers or a larger cell."
        )
    chargers = bays[np.arange(num_chargers) * len(bays) // max(num_chargers, 1)]
    return Layout(
        Grid(np.ones((height, width), bool)),
        pickups=cells[1:-1, 1:-1].flatten(),
        deliveries=np.sort(stations),
        parking=np.setdiff1d(bays, chargers),
        chargers=np.sort(chargers),
    )
