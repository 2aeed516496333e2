import numpy as np

from mapd_baselines import flow
from mapd_baselines.flow_network import match_by_flow
from mapd_baselines.flow_pairs import match_by_pairs
from mapd_env.envs.loading import load_scenario
from mapd_env.world.distances import Distances
from mapd_env.world.grid import Grid
from mapd_env.world.scenario import Scenario
from small_worlds import run


def test_the_matching_is_as_large_and_as_cheap_as_the_flows():
    for seed in range(100):  # up to half walls, so many maps are in several parts
        chance = np.random.default_rng(seed)
        grid = Grid(chance.random((9, 11)) > chance.uniform(0, 0.5))
        starts = chance.choice(grid.free_cells, chance.integers(1, 25), replace=False)
        pickups = chance.choice(grid.free_cells, chance.integers(1, 25))
        held = chance.integers(-1, len(pickups), len(starts))
        best = match_by_flow(grid, np.ones((grid.size, 5), np.int32), starts, pickups)

        tasks = match_by_pairs(Distances(grid), starts, pickups, held)

        busy = np.flatnonzero(tasks >= 0)
        assert len(set(tasks[busy])) == len(busy) == (best.tasks >= 0).sum()
        assert Distances(grid).between(starts, pickups)[busy, tasks[busy]].sum() == best.cost


def test_of_equal_matchings_the_robots_keep_what_they_hold():
    distances, starts, pickups = Distances(Grid(np.ones((1, 6), bool))), np.r_[0, 1], np.r_[4, 5]
    for held in ([0, 1], [1, 0]):
        assert match_by_pairs(distances, starts, pickups, np.array(held)).tolist() == held


def test_on_a_vast_map_guide_paths_do_not_wander(monkeypatch):
    monkeypatch.setattr(flow, "VAST", 0)
    tasks = [(0, (0, 60), (70, 5)), (0, (79, 0), (0, 79))]
    scenario = Scenario.from_map(["." * 80] * 80, tasks, [(0, 60), (79, 0)])
    assert run(scenario, "flow").metrics["distance"] == (70 + 55) + (79 + 79)


def test_on_a_vast_map_flow_needs_no_network(monkeypatch):
    scenario = load_scenario("lifelong/random", num_robots=20, max_ticks=150)
    usual = run(scenario, "flow").metrics["delivered"]
    monkeypatch.setattr(flow, "VAST", 0)
    monkeypatch.delattr(flow, "match_by_flow")
    assert run(scenario, "flow").metrics["delivered"] > 0.9 * usual > 50
