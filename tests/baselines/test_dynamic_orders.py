import numpy as np
import pytest

import mapd_env
from mapd_baselines.reproduce import dynamic_orders as reproduction
from mapd_env.envs.loading import load_scenario
from mapd_env.errors import InputError
from mapd_env.world.scenario import Scenario

PLANNERS = ["tp", "tp-append", "dynamic-tp", "cooperative-tp", "split-tp"]
HALL = ["......ndn" + "." * 17] + ["." * 26] * 3
STATION = (0, 7)


def item(order, release, cell, station=STATION, **terms):
    return {"order": order, "release": release, "pickup": cell, "delivery": station, **terms}


def run(policy, rows, robots, items, **settings):
    scenario = Scenario.from_map(rows, items, robots, problem="dynamic-orders", **settings)
    episode = mapd_env.play(scenario, policy, 0)
    mapd_env.check_trace(episode.trace)
    assert episode.outcome == "finished"
    assert episode.metrics["blocked_moves"] == episode.metrics["masked_actions"] == 0
    return episode


def events(episode, kind):
    """Return (robot, tick) for each item."""
    found = {e["item"]: (e["robot"], e["t"]) for e in episode.trace["events"] if e["type"] == kind}
    return [found[index] for index in sorted(found)]


@pytest.mark.parametrize(
    ("policy", "flowtime"),
    [
        ("tp", (9 + 4) + (9 + 9)),
        ("tp-append", 9 + 9 + 9),
        ("dynamic-tp", 1 + 1 + 9 + 4),
        ("cooperative-tp", 1 + 1 + 9 + 4),
        ("split-tp", 1 + 1 + 9 + 4),
        ("greedy", 1 + 1 + 9 + 4),
    ],
)
def test_an_item_added_just_behind_a_lone_robot(policy, flowtime):
    episode = run(policy, HALL, [(2, 0)], [item(0, 0, (2, 9)), item(0, 1, (2, 0))])
    assert episode.metrics["flowtime"] == flowtime


@pytest.mark.parametrize(("column", "taker", "flowtime"), [(24, 1, 20), (25, 0, 21)])
def test_a_helper_joins_only_if_it_is_strictly_faster(column, taker, flowtime):
    """Alone: 1 + 5 + 10 + 5 = 21. The own rest ends at 15, the helper at 1 + (column - 10) + 5."""
    items = [item(0, 0, (2, 0)), item(0, 1, (2, 10))]
    episode = run("cooperative-tp", HALL, [(2, 6), (2, column)], items)
    assert (events(episode, "pickup")[1][0], episode.metrics["flowtime"]) == (taker, flowtime)


def test_no_helper_joins_for_an_item_that_lies_on_the_way():
    items = [item(0, 0, (2, 0)), item(0, 1, (2, 2))]
    episode = run("cooperative-tp", HALL, [(2, 6), (3, 2)], items)
    assert [robot for robot, _ in events(episode, "pickup")] == [0, 0]
    assert episode.metrics["flowtime"] == 15


def test_the_fastest_of_several_helpers_is_chosen():
    items = [item(0, 0, (2, 0)), item(0, 1, (2, 10))]
    episode = run("cooperative-tp", HALL, [(2, 6), (2, 20), (3, 12), (2, 16)], items)
    assert events(episode, "pickup")[1] == (2, 4)


def test_split_tp_gives_each_far_item_to_the_helper_beside_it():
    rows = ["." * 11 + "ndn" + "." * 11] + ["." * 25] * 9
    cells = [(0, (3, 12)), (1, (1, 0)), (1, (1, 24))]
    items = [item(0, release, cell, (0, 12)) for release, cell in cells]
    robots = [(9, 12), (2, 0), (3, 24)]
    split, whole = (run(name, rows, robots, items) for name in ("split-tp", "cooperative-tp"))
    assert events(split, "pickup") == [(0, 6), (1, 2), (2, 3)]
    assert (split.metrics["flowtime"], whole.metrics["flowtime"]) == (3 + 13, 2 + 24 + 13)


@pytest.mark.parametrize("policy", ["tp-append", "dynamic-tp", "cooperative-tp"])
@pytest.mark.parametrize(("deadlines", "ticks"), [((30, 40), [5, 6]), ((40, 30), [6, 5])])
def test_the_earlier_deadline_gets_the_token_first(policy, deadlines, ticks):
    """Both robots are four moves from one new item's cell, and only one can be there first."""
    rows = ["d.......d", "n.......n", "........."]
    left = {"station": (0, 0), "deadline": deadlines[0]}
    right = {"station": (0, 8), "deadline": deadlines[1]}
    items = [item(0, 0, (0, 2), **left), item(1, 0, (0, 6), **right)]
    items += [item(0, 1, (2, 4), **left), item(1, 1, (2, 4), **right)]
    episode = run(policy, rows, [(0, 3), (0, 5)], items)
    assert events(episode, "pickup")[2:] == list(enumerate(ticks))


def test_a_robot_with_no_path_waits_on_a_safe_endpoint_and_tries_again():
    """Robot 1 rests in the corridor until an order of its own calls it away at tick 10."""
    rows = ["d......", "@@@@.@@", "@@@@d@@", "@@@@n@@"]
    items = [item(0, 0, (0, 2), (0, 0)), item(0, 1, (0, 6), (0, 0)), item(1, 10, (1, 4), (2, 4))]
    episode = run("dynamic-tp", rows, [(0, 1), (0, 4)], items)
    assert episode.trace["robots"][0]["moves"] == "EW" + "." * 9 + "E" * 5 + "W" * 6


@pytest.mark.parametrize("policy", PLANNERS)
def test_an_idle_robot_leaves_a_station_that_an_order_needs(policy):
    episode = run(policy, HALL, [(3, 7), STATION], [item(0, 0, (2, 7))])
    assert events(episode, "deliver") == [(0, 3)]


@pytest.mark.parametrize("policy", [*PLANNERS, "greedy"])
def test_robots_that_reach_one_station_together_use_it_in_turn(policy):
    items = [item(order, 0, cell) for order, cell in enumerate([(1, 5), (2, 8), (1, 9)])]
    episode = run(policy, HALL, [(1, 4), (3, 8), (1, 10)], items)
    ticks = sorted(tick for _, tick in events(episode, "deliver"))
    assert ticks[0] == 4
    assert ticks[0] < ticks[1] < ticks[2] <= 8


@pytest.mark.parametrize("policy", [*PLANNERS, "greedy"])
def test_an_update_that_overfills_a_robot_means_a_second_trip(policy):
    items = [item(0, 0, (2, 7)), item(0, 1, (3, 7))]
    episode = run(policy, HALL, [(2, 6)], items, capacity=1)
    assert events(episode, "deliver") == [(0, 3), (0, 9)]


@pytest.mark.parametrize("policy", [*PLANNERS, "greedy"])
def test_a_late_update_reopens_its_order(policy):
    episode = run(policy, HALL, [(2, 6)], [item(0, 0, (2, 7)), item(0, 20, (1, 7))])
    (_, first), (_, second) = events(episode, "deliver")
    assert first == 3
    assert episode.metrics["flowtime"] == second <= 23


@pytest.mark.parametrize("policy", [*PLANNERS, "greedy"])
def test_several_items_on_one_cell_are_all_picked(policy):
    episode = run(policy, HALL, [(2, 6)], [item(0, 0, (2, 7))] * 4 + [item(0, 0, STATION)])
    assert episode.metrics["delivered"] == 5


@pytest.mark.parametrize("policy", PLANNERS)
@pytest.mark.parametrize(
    "settings",
    [
        {"height": 6, "width": 7, "num_robots": 9, "capacity": 3, "order_rate": 0.4},
        {"height": 10, "width": 10, "num_robots": 3, "update_size": 30, "num_orders": 3},
    ],
)
def test_crowded_cells_and_huge_orders_are_completed_with_no_move_blocked(policy, settings):
    scenario = load_scenario("dynamic-orders/stream", **{"num_orders": 20, **settings})
    for seed in range(2):
        episode = mapd_env.play(scenario, policy, seed)
        assert mapd_env.check_trace(episode.trace)["unfinished"] == 0
        assert episode.metrics["blocked_moves"] == episode.metrics["masked_actions"] == 0


def test_more_robots_than_parking_cells_rest_on_stations_and_in_the_open():
    settings = {"height": 12, "width": 12, "num_orders": 40, "order_rate": 1}
    episode = mapd_env.play(
        load_scenario("dynamic-orders/stream", num_robots=38, **settings), "tp", 0
    )
    assert (episode.outcome, episode.metrics["blocked_moves"]) == ("finished", 0)
    with pytest.raises(InputError, match="has 40 for 41"):
        mapd_env.play(load_scenario("dynamic-orders/stream", num_robots=41, **settings), "tp", 0)


def test_a_planner_recovers_when_its_robots_are_held_up():
    policy = mapd_env.make_policy("cooperative-tp", "dynamic_orders")
    env = mapd_env.make("dynamic-orders/stream", control="full", num_orders=12)
    env.begin(0)
    policy.reset(env)
    while env.agents:
        late = env.board.clock["tick"] % 17 == 16
        env.advance(np.zeros(env.num_robots, np.int64) if late else policy.plan(env))
    assert (env.outcome, env.metrics()["blocked_moves"]) == ("finished", 0)


def test_the_unpicked_items_of_a_depleted_robot_go_to_another():
    rows = ["c" + HALL[0][1:], *HALL[1:]]
    costs = {"move_cost": (1, 0.1), "least_battery": 80, "most_battery": 80, "wait_cost": (1, 0)}
    items = [item(0, 75, (3, 20))]
    episode = run("dynamic-tp", rows, [(3, 1), (2, 1)], items, battery=True, **costs)
    assert (episode.metrics["depleted"], events(episode, "pickup")[0][0]) == (1, 1)


def test_the_planners_rank_and_compare_as_in_the_paper():
    scenario = load_scenario("dynamic-orders/square", update_probability=0.9)
    means = [
        np.mean([mapd_env.play(scenario, name, seed).metrics["flowtime"] for seed in range(2)])
        for name in PLANNERS
    ]
    assert means == sorted(means, reverse=True)
    assert np.divide(means[1:4], means[0]) == pytest.approx([0.819, 0.726, 0.594], abs=0.08)
    assert means[4] < 0.93 * means[3]


def test_the_quick_reproduction_sets_our_figures_beside_the_papers(tmp_path, monkeypatch):
    monkeypatch.setattr("mapd_baselines.reproduce.playing.FEW", 1000)  # starting workers is slower
    tables = reproduction.reproduce(quick=True, data=None, out=tmp_path)
    flowtimes, shares, *_, times, fleets = (frame for _, frame, _ in tables)
    assert flowtimes.loc[(0.9, 3), "tp (paper)"] == 284.72
    assert shares.loc[(0.9, 3), "cooperative-tp (paper)"] == pytest.approx(0.594, abs=1e-3)
    assert times.loc[70, "cooperative-tp (paper)"] == 639.58
    saved_by_helpers = fleets["dynamic-tp"] - fleets["cooperative-tp"]
    assert saved_by_helpers["40 robots"] < 0.03 < saved_by_helpers["70 robots"]
    assert all((frame > 0).all().all() for frame in (flowtimes, shares, times))
    assert {path.name for path in tmp_path.iterdir()} == {"table-ii.png", "table-iii.png"}
