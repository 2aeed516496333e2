import numpy as np
import pytest

import mapd_env
from mapd_env import dynamic_orders_v0
from mapd_env.envs.loading import load_scenario
from mapd_env.envs.setup import Setup
from mapd_env.errors import InputError
from mapd_env.problems.dynamic_orders.floors import storage_cell_layout
from mapd_env.world.scenario import Scenario

SQUARE, STREAM = "dynamic-orders/square", "dynamic-orders/stream"
HALL = ["......ndn" + "." * 13] + ["." * 22] * 3  # a span is 13 ticks


def item(order, release, cell, **terms):
    return {"order": order, "release": release, "pickup": cell, "delivery": (0, 7), **terms}


def hall(robots, items, **settings):
    return Scenario.from_map(HALL, items, robots, problem="dynamic-orders", **settings)


def drawn(preset, seed=0, **settings):
    return Setup(load_scenario(preset, **settings)).draw(seed)


def updates_of(tasks):
    """Return the order, delay and size of each update."""
    orders, releases = tasks.terms["order"], tasks.terms["release"]
    opened = releases[np.unique(orders, return_index=True)[1]]
    delays = releases - opened[orders]
    pairs, sizes = np.unique(np.stack([orders, delays])[:, delays > 0], axis=1, return_counts=True)
    return *pairs, sizes


def test_a_cell_has_products_inside_and_stations_and_parking_by_turns_outside():
    rows = storage_cell_layout(4, 6, num_chargers=2).rows()
    assert rows == [".dcdn.", "nppppd", "dppppn", ".ndcd."]


def test_robots_start_on_stations_and_then_on_parking():
    instance = drawn(SQUARE, height=4, width=6, num_robots=8)
    assert set(instance.starts[:6]) == set(instance.layout.deliveries)
    assert set(instance.starts[6:]) < set(instance.layout.parking)


def test_the_update_probability_is_per_order():
    orders, _, sizes = updates_of(drawn(SQUARE, num_orders=2000, update_probability=0.3).tasks)
    assert len(orders) == len(set(orders)) == pytest.approx(600, abs=60)
    assert set(sizes) == {3}


def test_the_stream_has_up_to_two_updates_of_one_to_five_items():
    orders, _, sizes = updates_of(drawn(STREAM, num_orders=2000).tasks)
    shares = np.bincount(np.bincount(orders, minlength=2000)) / 2000
    assert shares == pytest.approx([0.3, 0.7 * 0.3, 0.7 * 0.7], abs=0.04)
    assert np.bincount(sizes)[1:6] / len(sizes) == pytest.approx([0.2] * 5, abs=0.03)


def test_an_update_comes_by_the_time_that_a_robot_from_the_station_has_the_last_item():
    tasks = drawn(SQUARE, num_orders=3000, first_items=1, update_probability=1).tasks
    orders, delays, _ = updates_of(tasks)
    rows, columns = np.divmod(tasks.stops[orders], 60)
    ticks = np.ptp(rows, axis=1) + np.ptp(columns, axis=1)
    assert (delays <= ticks).all()
    assert ((delays - 0.5) / ticks).mean() == pytest.approx(0.5, abs=0.02)
    assert (tasks.terms["deadline"][orders] == 2 * 2 * ticks).all()


def test_all_policies_and_fleets_meet_the_same_orders():
    few, many = (load_scenario(STREAM, num_orders=15, num_robots=robots) for robots in (4, 16))
    first, second = mapd_env.play(few, "tp", 3), mapd_env.play(many, "random", 3)
    assert first.trace["items"] == second.trace["items"]


def test_the_metrics_of_a_reopened_order_that_misses_its_deadline():
    items = [item("a", 0, (2, 7), deadline=10), item("a", 20, (1, 7), deadline=10)]
    episode = mapd_env.play(hall([(2, 6)], items), "greedy", 0)
    expected = {"orders": 1, "updates": 1, "flowtime": 22, "flowtime_floor": 21}
    assert (expected | {"missed_deadlines": 1}).items() <= episode.metrics.items()
    assert expected.items() <= mapd_env.check_trace(episode.trace).items()


def test_tasks_with_no_order_are_orders_of_their_own():
    episode = mapd_env.play(hall([(2, 6)], [(0, (2, 7), (0, 7)), (0, (3, 7), (0, 7))]), "greedy", 0)
    assert (episode.metrics["orders"], episode.metrics["flowtime"]) == (2, (3 + 9) / 2)


def question(env, observations):
    """Return the deciding robot, and its legal rows by feature name."""
    ((agent, seen),) = [pair for pair in observations.items() if pair[1]["action_mask"][1:].any()]
    rows = np.flatnonzero(seen["action_mask"])
    names = env.feature_names
    return agent, {row: dict(zip(names, seen["observation"][row], strict=True)) for row in rows}


def test_the_desk_describes_an_order_and_then_the_ways_to_divide_its_update():
    items = [item(0, 0, (2, 0), deadline=41), item(0, 1, (2, 10), deadline=41)]
    env = dynamic_orders_v0.parallel_env(hall([(2, 14), (2, 6)], items))
    agent, rows = question(env, env.reset(seed=0)[0])
    assert agent == "robot_1"
    ticks = {"ticks": 15, "extra_work": 6, "free_rival": 8, "slack": 41 - 15}
    assert {name: 13 * rows[1][name] for name in ticks} == pytest.approx(ticks)
    agent, rows = question(env, env.step({agent: 1})[0])
    assert (agent, rows[0]["is_carry_on"], rows[max(rows)]["is_post"]) == ("robot_0", 1, 1)
    agent, rows = question(env, env.step({})[0])
    assert (agent, list(rows), rows[1]["helpers"]) == ("robot_1", [0, 1], 1)
    assert [13 * rows[row]["ticks"] for row in rows] == pytest.approx([5 + 10 + 5, 5 + 9])
    assert 13 * rows[1]["extra_work"] == pytest.approx(14 + (4 + 5) - 20)
    env.step({agent: 1})
    while env.agents:
        env.step({})
    assert env.metrics()["flowtime"] == 15


@pytest.mark.parametrize(("deadlines", "first"), [((30, 40), "robot_0"), ((40, 30), "robot_1")])
def test_of_two_updates_the_desk_asks_about_the_earlier_deadline_first(deadlines, first):
    items = [item(order, 0, (3 - order, 0), deadline=deadlines[order]) for order in (0, 1)]
    items += [item(order, 1, (2, 20), deadline=deadlines[order]) for order in (0, 1)]
    policy = mapd_env.make_policy("greedy", "dynamic_orders")
    env = mapd_env.make(hall([(3, 3), (2, 4), (2, 21)], items))
    observations, infos = env.reset(seed=0)
    policy.reset(env)
    while infos[first]["tick"] == 0:
        observations, *_, infos = env.step(policy.act(observations))
    assert question(env, observations)[0] == first


def test_a_robot_that_is_sent_to_a_post_goes_there():
    env = mapd_env.make(STREAM, num_robots=2, num_orders=1, update_probability=0)
    policy = mapd_env.make_policy("greedy", "dynamic_orders")
    observations, _ = env.reset(seed=0)
    policy.reset(env)
    agent, _ = question(env, env.step(policy.act(observations))[0])
    env.step({agent: 9})
    row, column = env.layout.grid.position(env.board.robots["cell"][int(agent[-1])])
    assert abs(row - 14) + abs(column - 14) <= 2


def test_following_the_view_at_move_completes_the_orders():
    env = mapd_env.make(STREAM, control="move", record=True, num_robots=1, num_orders=3)
    observations, _ = env.reset(seed=0)
    while env.agents:
        gains = observations["robot_0"]["observation"][-16:-12]
        observations, *_ = env.step({"robot_0": int(1 + gains.argmax()) * int(gains.max() > 0)})
    assert mapd_env.check_trace(env.trace())["unfinished"] == 0
    assert env.outcome == "finished"


@pytest.mark.parametrize("policy", ["greedy", "random"])
@pytest.mark.parametrize(
    "settings", [{}, {"num_chargers": 2}, {"least_battery": 80, "most_battery": 100}]
)
def test_with_batteries_the_stream_is_completed_and_no_robot_is_depleted(policy, settings):
    episode = mapd_env.play(load_scenario(STREAM, battery=True, **settings), policy, 0)
    metrics = mapd_env.check_trace(episode.trace)
    assert (episode.outcome, metrics["depleted"], metrics["unfinished"]) == ("finished", 0, 0)
    assert metrics["energy_used"] > 16 * 400


def history(tmp_path, *rows):
    path = tmp_path / "orders.csv"
    path.write_text("\n".join(["order,release,row,column,station,deadline", *rows]))
    return path


@pytest.mark.parametrize("policy", ["greedy", "cooperative-tp"])
def test_an_order_history_is_replayed_whole(tmp_path, policy):
    path = history(tmp_path, "A-7,0,5,5,3,90", "B,2,20,9,,", "A-7,4,25,25,,", "A-7,400,1,1,,")
    episode = mapd_env.play(load_scenario(STREAM, path), policy, 0)
    counts = {"orders": 2, "updates": 2, "delivered": 4, "missed_deadlines": 1}
    assert counts.items() <= mapd_env.check_trace(episode.trace).items()
    assert episode.trace["order_names"] == ["A-7", "B"]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (["A,0,5,5,,", "A,0,5,30,,"], r"line 3.*\(5, 30\)"),
        (["A,0,5,5,56,"], "line 2.*no station 56"),
        (["A,0,5,5,,", "B,0,1,1,,", "A,0,6,6,,", "A,0,7,7,,"], "line 5: order 'A'.*capacity of 2"),
    ],
)
def test_a_bad_row_of_a_history_is_named(tmp_path, rows, message):
    with pytest.raises(InputError, match=message):
        mapd_env.make(STREAM, tasks=history(tmp_path, *rows), capacity=2)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"update_probability": 1.5}, "update_probability is 1.5"),
        ({"update_probability": -0.1}, "update_probability is -0.1"),
        ({"capacity": 2}, "first_items is 3, but capacity is 2"),
        ({"update_size": 10**9}, "update_size.*more than the limit"),
        ({"battery": True, "num_chargers": 99}, "num_chargers is 99.*room for 56"),
        ({"battery": True, "least_battery": 30}, "least_battery is 30.*needs"),
    ],
)
def test_a_bad_setting_is_named(settings, message):
    with pytest.raises(InputError, match=message):
        mapd_env.make(STREAM, **settings)


@pytest.mark.parametrize(
    ("rows", "tasks", "settings", "message"),
    [
        (["rp."], None, {}, "need packing stations"),
        (["rd@p"], None, {}, r"no path leads.*\(0, 3\)"),
        (["rdp"], None, {"battery": True}, "no charger"),
        (["r..."], [(0, (0, 1), (0, 2), (0, 3))], {}, "task 0.*one pickup and one delivery"),
        (HALL, [item(0, 0, (1, 1), earliest=5)], {}, "task 0.*no earliest"),
        (HALL, [item(0, 0, (1, 1)), item(0, 1, (1, 1), delivery=(0, 0))], {}, "task 1.*station"),
    ],
)
def test_a_scenario_that_breaks_the_rules_of_orders_is_refused(rows, tasks, settings, message):
    with pytest.raises(InputError, match=message):
        mapd_env.make(Scenario.from_map(rows, tasks, problem="dynamic-orders", **settings))
