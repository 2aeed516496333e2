import numpy as np
import pytest

import mapd_env
from mapd_env import InputError, Scenario, lifelong_v0
from mapd_env.envs.loading import load_scenario
from mapd_env.envs.registry import problems
from mapd_env.envs.setup import Setup
from small_worlds import run, step, warehouse


def view(observations, agent, radius):
    side, seen = 2 * radius + 1, observations[agent]["observation"]
    return seen[: 3 * side**2].reshape(3, side, side).tolist(), seen[3 * side**2 :]


def test_a_view_shows_walls_robots_and_the_goal_by_row_then_column():
    env = warehouse(".@.. .rr. ....", [(0, (2, 0), (0, 3))], control="move", view_radius=1)
    (walls, robots, goal), numbers = view(env.observations(), "robot_0", 1)
    assert walls == [[0, 1, 0], [0, 0, 0], [0, 0, 0]]
    assert robots == [[0, 0, 0], [0, 5, 1], [0, 0, 0]]  # it wants to go west; the other is idle
    assert goal == [[0, 0, 0], [0, 0, 0], [1, 0, 0]]
    named = dict(zip(env.feature_names, numbers.tolist(), strict=True))
    assert [named[f"gain_{way}"] for way in ("north", "east", "south", "west")] == [0, -1, 1, 1]
    assert (named["goal_rows"], named["goal_columns"], named["goal_distance"]) == (1, -1, 2)
    (walls, robots, _), _ = view(step(env, "S.")[0], "robot_0", 1)
    assert walls[2] == [1, 1, 1]
    assert robots[0] == [0, 0, 1]  # the cell that it left is empty again


@pytest.mark.parametrize("radius", [1, 2, 5, 9])
def test_views_match_a_plain_crop_of_the_map(radius):
    env = mapd_env.make("lifelong/random", control="move", view_radius=radius)
    observations, side = env.reset(seed=0)[0], 2 * radius + 1
    walls = np.pad(~env.layout.grid.free, radius, constant_values=True)
    robots = np.pad(env.board.occupant.reshape(32, 32) >= 0, radius)
    for agent, cell in zip(env.agents, env.board.robots["cell"], strict=True):
        row, column = divmod(cell, 32)
        layers = np.array(view(observations, agent, radius)[0])
        assert (layers[0] == walls[row : row + side, column : column + side]).all()
        assert ((layers[1] > 0) == robots[row : row + side, column : column + side]).all()
        assert layers[2].sum() == 1


def test_the_robot_nearest_to_a_task_decides_first_and_alone():
    env = warehouse("r.....r", [(0, (0, 4), (0, 1))], control="assign")
    seen = env.observations()
    assert seen["robot_0"]["action_mask"].sum() == 1
    task = dict(zip(env.feature_names, seen["robot_1"]["observation"][1], strict=True))
    span = (1 + 7) / 2
    assert (task["is_task"], task["distance"], task["trip"]) == (1, 2 / span, 3 / span)
    assert task["free_rival"] == 4 / span


def test_a_cut_episode_counts_the_age_of_what_is_unfinished():
    env = warehouse("r..", [(0, (0, 0), (0, 1)), (1, (0, 2), (0, 0))], max_ticks=10)
    step(env, "E", {0: 0})
    while env.agents:
        step(env, ".")
    metrics = env.metrics()
    assert (metrics["service_time"], metrics["service_time_p95"]) == ((1 + 9) / 2, 9)
    assert (metrics["unfinished"], metrics["service_time_floor"]) == (1, (1 + 2) / 2)


def test_a_run_that_makes_no_progress_is_truncated_and_says_so():
    env = warehouse("r..", [(0, (0, 1), (0, 2))], stall_ticks=5)
    *_, truncations, infos = [step(env, ".") for _ in range(5)][-1]
    assert (truncations["robot_0"], infos["robot_0"]["stalled"], env.outcome) == (
        True,
        1,
        "stalled",
    )
    with pytest.raises(InputError, match="call reset"):
        step(env, ".")


def test_per_robot_rewards_count_each_ones_own_deliveries():
    env = warehouse("r.r", [(0, (0, 0), (0, 1))], reward="robot")
    assert step(env, "E.", {0: 0})[1] == {"robot_0": 1, "robot_1": 0}


def test_a_pool_stays_full():
    episode = run(load_scenario("lifelong/random", max_ticks=60), "greedy")
    assert episode.metrics["delivered"] > 64
    assert episode.metrics["unfinished"] == 96


def test_fleets_of_any_size_meet_the_same_tasks():
    small, large = (Setup(load_scenario("lifelong/kiva", num_robots=n)).draw(3) for n in (10, 40))
    assert (small.tasks.stops == large.tasks.stops).all()


def test_hotspot_demand_clusters_and_moves():
    instance = Setup(load_scenario("lifelong/hotspots", num_tasks=4000)).draw(0)
    rows, columns = np.divmod(instance.tasks.stops[:, 0], 35)
    corners, spells = 2 * (rows > 10) + (columns > 17), instance.tasks.terms["release"] // 20
    shares = [
        np.bincount(corners[spells == spell]).max() / (spells == spell).sum()
        for spell in np.unique(spells)
    ]
    assert np.mean(shares) > 0.75
    assert np.bincount(corners).min() > 800


def test_drawn_tasks_stay_within_one_part_of_a_divided_map():
    scenario = Scenario.from_map("r..@... ...@..r", num_tasks=30)
    assert run(scenario, "greedy").outcome == "finished"


@pytest.mark.parametrize("name", [n for problem in problems().values() for n in problem.presets])
def test_every_preset_draws_an_instance(name):
    assert len(Setup(load_scenario(name)).draw(0).tasks) > 0


TASK = [(0, (0, 0), (0, 1))]


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Scenario.from_map("r.. ..", TASK), "row 1: the map is ragged"),
        (lambda: Scenario.from_map("r@.", TASK), r"task 0: delivery \(0, 1\) is on a wall"),
        (lambda: Scenario.from_map("r@.", [(0, (0, 0), (0, 2))]), "out of reach of the task's"),
        (lambda: Scenario.from_map("..@r", TASK), r"pickup \(0, 0\) is out of reach of every"),
        (lambda: Scenario.from_map("...", TASK, [(0, 2), (0, 2)]), "robot 0 starts on .* too"),
        (lambda: Scenario.from_map("...", TASK, num_robots=4), "the map has 3 free cells"),
        (lambda: Scenario.from_map("r..", TASK, num_tasks=2), "num_tasks is 2, but .* lists 1"),
        (lambda: Scenario.from_map("r..", []), "there are no tasks"),
        (lambda: Scenario.from_map("r..", num_robot=1), "Did you mean 'num_robots'"),
        (lambda: Scenario.from_map("r..", max_ticks=0), "setting max_ticks is 0; it should be"),
        (lambda: Scenario.from_map("r..", num_robots=True), "num_robots is True; give a number"),
        (lambda: Scenario.from_map("r..", router="token"), "not: its tasks may lie on any cell"),
        (lambda: Scenario.from_map("rpd", router="token"), r"\(0, 0\) to \(0, 2\) crosses a third"),
        (lambda: "lifelong/kive", "Did you mean 'lifelong/kiva'"),
        (lambda: "battery/small", "is a battery scenario, not lifelong"),
        (lambda: "missing.map", "missing.map"),
    ],
)
def test_bad_input_is_refused_with_its_cause_and_place(build, message):
    with pytest.raises(InputError, match=message):
        lifelong_v0.parallel_env(build())


def test_a_batch_refuses_bad_actions_and_changes_nothing():
    batch = mapd_env.make_vec("lifelong/kiva", 2, control="move", num_robots=3)
    batch.reset(seed=0)
    before = batch.state()
    with pytest.raises(InputError, match=r"shaped \(2, 3\)"):
        batch.step(np.zeros((3, 2), int))
    with pytest.raises(InputError, match="robot_2 in env 1 is 5"):
        batch.step([[0, 0, 0], [0, 0, 5]])
    assert (batch.state() == before).all()
