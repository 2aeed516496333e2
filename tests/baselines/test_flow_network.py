import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from mapd_baselines.flow_network import match_by_flow
from mapd_env.world.grid import Grid
from mapd_env.world.layout import Layout

UNREACHABLE = 10**6


def cheapest_ways(grid, costs, starts):
    cells, moves = np.nonzero(grid.neighbours[:, 1:] >= 0)
    edges = costs[cells, moves + 1], (cells, grid.neighbours[cells, moves + 1])
    ways = dijkstra(csr_array(edges, shape=(grid.size, grid.size)), indices=starts)
    return np.minimum(ways, UNREACHABLE)


@pytest.mark.parametrize("weighted", [False, True])
def test_the_flow_costs_what_scipys_assignment_does_and_its_paths_are_real(weighted):
    for seed in range(100):  # up to half walls, so many maps are in several parts
        chance = np.random.default_rng(seed)
        grid = Grid(chance.random((9, 11)) > chance.uniform(0, 0.5))
        starts = chance.choice(grid.free_cells, chance.integers(1, 25), replace=False)
        pickups = chance.choice(grid.free_cells, chance.integers(1, 25))
        costs = chance.integers(1, 9 if weighted else 2, (grid.size, 5), np.int32)
        prices = chance.integers(0, 20 if weighted else 1, len(pickups))
        matrix = cheapest_ways(grid, costs, starts)[:, pickups]
        matrix += prices * (matrix < UNREACHABLE)
        best = matrix[linear_sum_assignment(matrix)]
        best = best[best < UNREACHABLE]

        matching = match_by_flow(grid, costs, starts, pickups, prices)

        busy = np.flatnonzero(matching.tasks >= 0)
        assert len(set(matching.tasks[busy])) == len(busy) == len(best)
        walked = 0
        for robot in busy:
            path, task = matching.path(robot), matching.tasks[robot]
            assert (path[0], path[-1]) == (starts[robot], pickups[task])
            steps, moves = np.nonzero(grid.neighbours[path[:-1], 1:] == path[1:, None])
            assert len(steps) == len(path) - 1
            walked += costs[path[:-1], moves + 1].sum() + prices[task]
        assert matching.cost == walked == best.sum()


def test_of_the_tasks_on_one_cell_the_first_listed_goes_to_the_nearest_robot():
    grid = Layout.from_rows(["....."]).grid
    starts, pickups = np.array([0, 3], np.int32), np.array([4, 4, 4], np.int32)
    assert match_by_flow(grid, np.ones((5, 5), np.int32), starts, pickups).tasks.tolist() == [1, 0]
