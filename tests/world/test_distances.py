import pickle

import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from mapd_env.problems.lifelong.warehouses import warehouse_layout
from mapd_env.world.distances import FAR, Distances
from mapd_env.world.grid import Grid


def by_scipy(grid, starts, goals):
    cells, moves = np.nonzero(grid.neighbours[:, 1:] >= 0)
    edges = np.ones(len(cells)), (cells, grid.neighbours[cells, moves + 1])
    found = dijkstra(csr_array(edges, shape=(grid.size, grid.size)), indices=goals)
    return np.minimum(found[:, starts].T, FAR)


def tables_filled(distances):
    return int((distances.floor.table_of >= 0).sum())


@pytest.mark.parametrize("walls", [0.01, 0.2, 0.38, 0.6])
@pytest.mark.parametrize("shape", [(61, 75), (64, 64), (3, 1001), (999, 2)])
def test_a_search_gives_the_distances_that_scipy_does(shape, walls):
    chance = np.random.default_rng(0)
    grid = Grid(chance.random(shape) > walls)
    goals = chance.integers(grid.size, size=100)  # walls and cut-off pockets among them
    starts = np.r_[chance.integers(grid.size, size=4), goals[0]]
    expected = by_scipy(grid, starts, goals)
    for column, goal in enumerate(goals):
        found = Distances(grid, megabytes=1).between(starts, [goal])
        assert found[:, 0].tolist() == expected[:, column].tolist()
    assert (Distances(grid, megabytes=1).between(starts, goals) == expected).all()


def test_only_a_goal_that_is_asked_for_often_gets_a_table():
    grid = warehouse_layout(300, 400).grid
    distances = pickle.loads(pickle.dumps(Distances(grid, megabytes=16)))
    cells = np.random.default_rng(0).choice(grid.free_cells, 4000)
    distances.along(cells.reshape(-1, 2))
    assert tables_filled(distances) == 0
    assert (distances.between(cells, cells[:1]) == by_scipy(grid, cells, cells[:1])).all()
    assert tables_filled(distances) == 1


def test_without_searches_every_goal_gets_a_table():
    distances = Distances(warehouse_layout().grid, megabytes=1, searches=False)
    distances.between([0], [1, 2, 3])
    assert tables_filled(distances) == 3


def test_a_large_open_map_needs_no_tables():
    distances = Distances(Grid(np.ones((200, 300), bool)))
    assert distances.between([0], [200 * 300 - 1]).tolist() == [[199 + 299]]
    assert len(distances.floor.tables) == 0


def test_a_path_too_long_for_a_table_counts_the_same_in_a_search():
    free = np.ones((40, 70_000), bool)
    free[0, 5] = False
    distances = Distances(Grid(free), megabytes=16)
    assert distances.between([0], [69_999]).tolist() == [[FAR - 1]]
    assert tables_filled(distances) == 0
