"""How long one assignment takes: by a flow on the map, and by a matrix of distances."""

import time
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.optimize import linear_sum_assignment

from mapd_baselines.flow_network import match_by_flow
from mapd_env.problems.lifelong.warehouses import sortation_layout
from mapd_env.world.distances import Distances
from mapd_env.world.grid import NUM_MOVES
from mapd_env.world.instance import stream

LARGEST_MATRIX = 8000  # robots; 20,000 would need 7 GB
LABELS = {
    "flow s": "flow on the map (LEMON)",
    "scipy s": "scipy's assignment alone",
    "distances + scipy s": "distances, then scipy",
}


def solve_times(fleets: Iterable[int]) -> pd.DataFrame:
    """Match free robots to 1.5 times as many tasks on the sortation floor, both ways."""
    layout, chance, rows = sortation_layout(), stream(0, "solve times"), []
    grid = layout.grid
    unit = np.ones((grid.size, NUM_MOVES), np.int32)
    match_by_flow(grid, unit, grid.free_cells[:1], layout.pickups[:1])  # loads the kernels
    Distances(grid).between(grid.free_cells[:1], layout.pickups[:1])
    for robots in fleets:
        starts = chance.choice(grid.free_cells, robots, replace=False)
        pickups = chance.choice(layout.pickups, robots * 3 // 2)
        begun = time.process_time()
        cost = match_by_flow(grid, unit, starts, pickups).cost
        solved = time.process_time()
        row = {"robots": robots, "flow cost": cost, "flow s": solved - begun}
        if robots <= LARGEST_MATRIX:
            matrix = Distances(grid).between(starts, pickups)
            measured = time.process_time()
            row["scipy cost"] = matrix[linear_sum_assignment(matrix)].sum()
            row["scipy s"] = time.process_time() - measured
            row["distances + scipy s"] = time.process_time() - solved
        rows.append(row)
    return pd.DataFrame(rows).astype({"scipy cost": "Int64"})


def plot_solve_times(times: pd.DataFrame, path: Path) -> None:
    """Save a plot of the seconds against the fleet's size."""
    figure = Figure(figsize=(6, 3.8), layout="constrained")
    axes = figure.subplots()
    for (column, label), marker in zip(LABELS.items(), "os^", strict=True):
        axes.loglog(times["robots"], times[column], marker=marker, label=label)
    axes.axhline(1, color="grey", linestyle=":", label="one tick")
    axes.set_xticks(times["robots"], [f"{robots:,}" for robots in times["robots"]])
    axes.set_xticks([], minor=True)
    axes.set(xlabel="free robots on 140 x 500, with 1.5 tasks each", ylabel="CPU seconds")
    axes.legend(frameon=False)
    figure.savefig(path, dpi=120)
