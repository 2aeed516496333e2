import pytest

from mapd_env.envs.loading import load_scenario
from mapd_env.evaluation.episode import play
from mapd_env.routing.dead_ends import find_dead_ends
from mapd_env.world.layout import Layout
from mapd_env.world.scenario import Scenario

FLOOR = ["....@@@..", ".........", "....@@@@@", ".......@@", "....@@@@@"]


def arrows(robots):
    grid = Layout.from_rows(FLOOR).grid
    signs = {-1: "<", 1: ">", -grid.width: "^", grid.width: "v"}
    ways = enumerate(find_dead_ends(grid.neighbours, robots))
    drawn = "".join("".join(FLOOR)[cell] if way < 0 else signs[way - cell] for cell, way in ways)
    return [drawn[first : first + grid.width] for first in range(0, grid.size, grid.width)]


def test_a_corridor_with_no_loop_always_leads_out():
    assert arrows(robots=2) == [*FLOOR[:3], "....<<<@@", FLOOR[4]]


def test_a_side_room_leads_out_when_the_other_robots_could_fill_it():
    assert arrows(robots=8)[1] == "....<<<<<"


@pytest.mark.parametrize("router", ["pibt", "guided-pibt"])
def test_a_robot_gets_to_the_end_of_a_corridor_full_of_idle_ones(router):
    scenario = Scenario.from_map(["r..@@@", "...rrr", "...@@@"], [(0, (0, 0), (1, 5))])
    assert play(scenario.with_settings(router=router), "greedy", 0).outcome == "finished"


@pytest.mark.parametrize("router", ["pibt", "guided-pibt"])
@pytest.mark.parametrize(("obstacles", "robots"), [(0.3, 60), (0.35, 12)])
def test_fleets_finish_on_maps_riddled_with_dead_ends(router, obstacles, robots):
    maze = {"height": 16, "width": 16, "obstacles": obstacles, "num_robots": robots}
    work = {"pool_ratio": 0, "num_tasks": 100, "max_ticks": 6000, "router": router}
    for seed in range(5):
        scenario = load_scenario("lifelong/random", floor_seed=seed, **maze, **work)
        assert play(scenario, "hungarian", seed, record=False).outcome == "finished", seed
