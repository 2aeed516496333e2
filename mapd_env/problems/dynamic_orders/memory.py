"""What the desk remembers."""

from typing import NamedTuple

import numpy as np

from mapd_env.arrays import Cells, Floats, Ints, Record, record
from mapd_env.parts.orders.demand import products_of
from mapd_env.parts.orders.tours import EXACT, Tours, allocate_tours
from mapd_env.problems.dynamic_orders.division import Division, allocate_division
from mapd_env.problems.dynamic_orders.features import NUM_CANDIDATES, NUM_POSTS
from mapd_env.problems.dynamic_orders.rounds import Rounds, allocate_rounds
from mapd_env.sim.simulator import Simulator
from mapd_env.world.distances import span
from mapd_env.world.layout import Layout

MOST_RUNS = 7  # a larger order is divided by runs of items
WINDOW = 48  # the oldest waiting orders, which alone are weighed
POSTS = ((0.5, 0.5), (0.3, 0.3), (0.3, 0.7), (0.7, 0.7), (0.7, 0.3))  # of the products' extent

AGENDA = record(
    tick="i8",
    dividing="i8",  # the order that the last question was about, or NONE
)


class Office(NamedTuple):
    """Everything that questions are made from and answers change."""

    agenda: Record  # AGENDA
    rounds: Rounds
    tours: Tours
    division: Division
    due: Ints  # (robots,): when an idle robot is next offered orders; NONE: ask it at once
    plugs: Cells  # (robots,): the charger that each is using or bound for, or NONE
    ticks: Ints  # (WINDOW, robots + 1): for a waiting order, by each robot and at the least
    choices: Ints  # (candidates, EXACT): the order, or the robot for each run
    posts: Cells  # (NUM_POSTS,): where idle robots may go and wait
    remoteness: Floats  # (cells,): the mean Manhattan distance to a product, in spans
    chargers: Cells  # (chargers,)


def _mean_gaps(size: int, positions: Ints) -> Floats:
    """Return (size,): the mean distance from each place on a line to the positions."""
    share_below = np.bincount(positions, minlength=size).cumsum()[:-1] / len(positions)
    return np.asarray(
        np.append(0, (2 * share_below - 1).cumsum()).astype(np.float32) + positions.mean()
    )


def allocate_office(sim: Simulator, layout: Layout) -> Office:
    """Make a batch."""
    copies, robots, grid = sim.copies, sim.num_robots, layout.grid
    products = products_of(layout)
    rows, columns = np.divmod(products, grid.width)
    remoteness = _mean_gaps(grid.height, rows)[:, None] + _mean_gaps(grid.width, columns)
    places = np.setdiff1d(grid.free_cells, layout.chargers) if len(products) > 1 else products
    at = np.stack(np.divmod(places, grid.width), axis=1)
    wanted = [rows.min(), columns.min()] + np.array(POSTS) * [np.ptp(rows), np.ptp(columns)]
    posts = places[[np.abs(at - wanted[post]).sum(axis=1).argmin() for post in range(NUM_POSTS)]]
    return Office(
        np.zeros(copies, AGENDA),
        allocate_rounds(copies, robots, sim.num_slots),
        allocate_tours(copies, sim.num_slots),
        allocate_division(copies, MOST_RUNS),
        np.zeros((copies, robots), np.int32),
        np.zeros((copies, robots), np.int32),
        np.zeros((copies, WINDOW, robots + 1), np.int32),
        np.zeros((copies, NUM_CANDIDATES, EXACT), np.int32),
        np.tile(posts, (copies, 1)),
        np.tile(remoteness.ravel() / span(sim.floor), (copies, 1)).astype(np.float32),
        np.tile(layout.chargers, (copies, 1)),
    )
