import copy

import numpy as np
import pytest

import mapd_env
from mapd_env import bucket_brigade_v0
from mapd_env.arrays import NONE
from mapd_env.envs.controls.assign import offer
from mapd_env.envs.controls.full import CLAIM
from mapd_env.errors import InputError
from mapd_env.evaluation.checker import check_trace
from mapd_env.jit import copy_of
from mapd_env.problems.bucket_brigade.offers import PARK, STAY
from mapd_env.problems.bucket_brigade.yard import Yard
from mapd_env.world.scenario import Scenario
from mapd_env.world.tasks import tasks_from_entries

SHELF, OUT = (1, 5), (0, 15)  # on the default yard


@pytest.mark.parametrize(
    ("preset", "places", "at_once", "destinations", "robots"),
    [("tall", 50, 50, 12, 4), ("wide", 50, 50, 6, 4), ("large", 400, 200, 22, 12)],
)
def test_presets_have_the_stated_sizes(preset, places, at_once, destinations, robots):
    env = mapd_env.make(f"bucket-brigade/{preset}", record=True)
    env.reset(seed=0)
    trace = env.trace()
    sizes = [len(trace[key]) for key in ("shelves", "items", "destinations", "robots")]
    assert sizes == [places, at_once, destinations, robots]


def test_every_fleet_size_meets_the_same_parcels():
    def parcels(robots):
        env = bucket_brigade_v0.parallel_env(num_robots=robots)
        rows, columns = np.divmod(env.setup.draw(3).tasks.stops, env.layout.grid.width)
        return rows.tolist(), (columns - env.layout.grid.width).tolist()

    assert parcels(1) == parcels(7)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *((name, 0) for name in ("columns", "rows", "destinations", "num_tasks", "num_robots")),
        *((name, -1) for name in ("turn_ticks", "handling_ticks", "parking", "refill_rate")),
        ("num_robots", 13),
        ("num_tasks", 51),
        ("destinations", 13),
    ],
)
def test_an_impossible_setting_is_named(name, value):
    with pytest.raises(InputError, match=f"setting {name} is {value}"):
        bucket_brigade_v0.parallel_env(**{name: value})


@pytest.mark.parametrize(
    ("task", "complaint"),
    [
        ((0, (1, 4), OUT), r"task 1: pickup \(1, 4\) is no shelf place"),
        ((0, (2, 5), (1, 7)), r"task 1: delivery \(1, 7\) is no destination"),
        ((0, SHELF, OUT), r"task 1: place \(1, 5\) already holds a parcel"),
        ((0, (2, 5), (3, 5), OUT), "task 1: a parcel has one pickup and one delivery"),
    ],
)
def test_a_listed_task_must_be_a_parcel_on_a_shelf(task, complaint):
    tasks = tasks_from_entries(Yard(5, 10, 12, 4).layout.grid, [(0, SHELF, OUT), task])
    with pytest.raises(InputError, match=complaint):
        mapd_env.make(Scenario("mine", "bucket_brigade", tasks=tasks))


def test_a_drawn_map_is_refused():
    with pytest.raises(InputError, match="set columns, rows and destinations"):
        mapd_env.make(Scenario.from_map("r..", problem="bucket_brigade"))


def scramble_others(env, me, rng):
    """Change all that robot `me` may not know: where others are, and what they are up to."""
    board, grid, carts = env.board, env.layout.grid, env.mechanics.rails.carts
    near = grid.neighbours[board.robots["cell"][me]]
    far = np.setdiff1d(grid.free_cells, [*near, *board.robots["cell"]])
    for other, cell in enumerate(rng.choice(far, env.num_robots, replace=False)):
        robot = board.robots[other]
        if other == me:
            continue
        if robot["cell"] not in near:
            board.occupant[robot["cell"]], board.occupant[cell], robot["cell"] = NONE, other, cell
        robot["target"], robot["busy"] = rng.choice(far), rng.integers(1, 20)
        carts["vertical"][other] ^= True
        if env.control == "assign":
            desk = env.batch.control.desks
            for field in ("goal", "start", "shun"):
                desk.drivers[field][0, other] = rng.choice(far)
            desk.minds["place"][0, other], desk.minds["friction"][0, other] = NONE, rng.random()
    future = env.batch.sim.world.task_stops[0, board.clock["released"] :]
    future[:] = future[::-1].copy()


def ask_again(env, me):
    """Have the desk put its open question anew, from the state as it is now."""
    control, sim = env.batch.control, env.batch.sim
    features, mask = np.zeros(control.shape, np.float32), np.zeros(control.num_actions, np.int8)
    state = (copy_of(batch, 0) for batch in (control.desks, sim.world, sim.mechanics))
    assert offer(*state, sim.floor, features, mask) == me
    return features, mask


@pytest.mark.parametrize("control", ["assign", "move", "full"])
def test_what_is_hidden_does_not_change_an_observation(control):
    env = bucket_brigade_v0.parallel_env(control=control, refilled=0.5, refill_rate=0.001)
    policy, rng = mapd_env.make_policy("random", control=control), np.random.default_rng(0)
    seen, _ = env.reset(seed=0)
    policy.reset(env)
    for step in range(1, 121):
        seen = env.step(policy.act(seen))[0]
        if step % 8:
            continue
        me = int(env.batch.control.question.robot[0]) if control == "assign" else step // 8 % 4
        twin = copy.deepcopy(env)
        scramble_others(twin, me, rng)
        assert not np.array_equal(twin.state(), env.state())
        if control == "assign":
            mine, theirs = ask_again(copy.deepcopy(env), me), ask_again(twin, me)
        else:
            mine, theirs = (e.observations()[f"robot_{me}"].values() for e in (env, twin))
        for one, other in zip(mine, theirs, strict=True):
            np.testing.assert_array_equal(one, other)


def test_a_robot_senses_the_next_cell_along_its_rail():
    env = bucket_brigade_v0.parallel_env(control="move", num_robots=2)
    seen = dict(zip(env.feature_names, env.reset(seed=0)[0]["robot_0"]["observation"], strict=True))
    assert (seen["west_taken"], seen["east_taken"]) == (1, 0)
    assert seen["east_ticks"] == 3 + 22 + 1  # to the bottom parcel of the first shelf


def test_a_reservation_shows_in_every_robots_list():
    env = bucket_brigade_v0.parallel_env(control="full")
    env.reset(seed=0)
    seen = env.step({"robot_1": 7 * (CLAIM + 5)})[0]
    columns = [env.feature_names.index(f"item5_{name}") for name in ("reserved", "mine")]
    assert seen["robot_0"]["observation"][columns].tolist() == [1, 0]
    assert seen["robot_1"]["observation"][columns].tolist() == [1, 1]


def test_a_lone_robot_can_finish_by_following_its_view_at_move():
    env = bucket_brigade_v0.parallel_env(control="move", num_robots=1, num_tasks=3, record=True)
    seen, total = env.reset(seed=0)[0]["robot_0"], 0
    while env.agents:
        view = dict(zip(env.feature_names, seen["observation"], strict=True))
        ways = [view[f"{way}_ticks"] for way in ("north", "east", "south", "west")]
        action = 1 + int(np.argmin([np.inf if ticks < 0 else ticks for ticks in ways]))
        if view["goal_rows"] == view["goal_columns"] == 0:
            action = 6 if view["loaded"] else 5
        observations, rewards, *_ = env.step({"robot_0": 0 if view["busy"] else action})
        seen, total = observations["robot_0"], total + rewards["robot_0"]
    assert (env.outcome, env.metrics()["masked_actions"]) == ("finished", 0)
    assert total == -check_trace(env.trace())["makespan"]


@pytest.mark.parametrize("favourites", [(STAY, PARK), (PARK, STAY)])
def test_robots_that_shirk_whenever_they_may_still_finish(favourites):
    env = bucket_brigade_v0.parallel_env(num_tasks=8)
    seen, _ = env.reset(seed=0)
    while env.agents:
        masks = {agent: view["action_mask"] for agent, view in seen.items()}
        actions = {a: next((r for r in favourites if mask[r]), 0) for a, mask in masks.items()}
        seen = env.step(actions)[0]
    assert env.outcome == "finished"
