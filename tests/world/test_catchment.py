import numpy as np

from mapd_env.world.catchment import nearest_of
from mapd_env.world.distances import FAR, Distances
from mapd_env.world.grid import Grid


def test_each_cell_gets_the_first_of_its_nearest_sources():
    rng = np.random.default_rng(0)
    grid = Grid(rng.random((12, 12)) > 0.35)
    sources = rng.permutation(grid.free_cells)[:6]
    away = Distances(grid).between(grid.free_cells, sources)
    expected = np.where(away.min(axis=1) < FAR, away.argmin(axis=1), -1)
    assert -1 in expected
    assert nearest_of(grid.neighbours, sources)[grid.free_cells].tolist() == expected.tolist()
