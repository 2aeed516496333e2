"""Orders, stations, helpers and handovers, on floors small enough to work out by hand."""

import runpy
from collections import Counter

import numpy as np
import pytest

import mapd_env
from mapd_env import InputError, Scenario
from mapd_env.problems import Kind
from small_problems import play_until, small_env
from small_worlds import run

PLAIN = {"handling_ticks": 0, "packing_ticks": 0, "turn_ticks": 0, "move_ticks": 1}
PLAIN |= {"delay_probability": 0, "cancel_share": 0}


def item(pickup, station, order="A", **terms):
    return {"pickup": pickup, "delivery": station, "order": order, **terms}


def site(drawing, items, **settings):
    return Scenario.from_map(drawing, items, problem="fulfilment", **PLAIN | settings)


def events(episode, kind):
    return [event for event in episode.trace["events"] if event["type"] == kind]


@pytest.mark.parametrize(
    ("settings", "flowtime"),
    [
        ({}, 6),
        ({"handling_ticks": 2}, 6 + 4 * 2),
        ({"packing_ticks": 5}, 6 + 5),
        ({"move_ticks": 3}, 6 * 3),
        ({"turn_ticks": 2}, 6 + 2),
        ({"capacity": 1}, 6 + 2 * 2),  # and back for the item on the corner
    ],
)
def test_each_mechanic_adds_its_time_to_one_robots_order(settings, flowtime):
    items = [item((0, 2), (2, 4)), item((0, 4), (2, 4))]
    episode = run(site("r.... @@@@. @@@@.", items, **settings), "greedy")
    assert episode.metrics["flowtime"] == flowtime


def test_a_station_serves_one_robot_at_a_time():
    items = [item((0, 0), (1, 2), "A"), item((0, 4), (1, 2), "B")]
    episode = run(site("r...r .....", items, packing_ticks=10, handovers=False), "greedy")
    first, second = (event["t"] for event in events(episode, "deliver"))
    assert first == 1 + 3 + 10  # a tick to choose again, the way, and the packing
    assert first + 10 < second <= first + 10 + 3


def test_the_share_on_time_counts_orders():
    items = [item((0, 1), (0, 2), "A", deadline=2), item((1, 1), (1, 4), "B", deadline=3)]
    assert run(site("r.... r....", items), "greedy").metrics["on_time"] == 0.5


def test_a_cancelled_order_loses_its_unpicked_items_and_gets_no_update_afterwards():
    env = small_env("fulfilment", cancel_share=1, record=True, num_robots=2)
    env.reset(seed=0)
    play_until(env, "greedy")
    trace, metrics = env.trace(), mapd_env.check_trace(env.trace())
    cancels = [event for event in trace["events"] if event["type"] == "cancel"]
    ticks = {trace["items"][event["item"]]["order"]: event["t"] for event in cancels}
    assert metrics["cancelled"] == len(cancels) > 0 < metrics["delivered"]
    assert metrics["cancelled"] + metrics["delivered"] == metrics["released"]
    assert all(each["release"] < ticks.get(each["order"], np.inf) for each in trace["items"])


@pytest.mark.parametrize(("helpers", "robots"), [(True, 2), (False, 1)])
def test_a_second_robot_fetches_an_orders_far_item_only_as_a_helper(helpers, robots):
    items = [item((0, 1), (1, 7)), item((0, 13), (1, 7))]
    episode = run(site("r.............r ...............", items, helpers=helpers), "rule")
    assert len({event["robot"] for event in events(episode, "pickup")}) == robots


def test_a_slow_robot_hands_its_whole_load_to_a_quick_neighbour():
    items = [item((0, 0), (1, 11))] * 2
    scenario = site("rr.......... ............", items, move_ticks=(4, 1), transfer_ticks=2)
    env = mapd_env.make(scenario, version=1, record=True)
    env.reset(seed=0)
    while env.agents:
        kinds = env.entities()["candidates"]["kind"][0]
        wanted = (kinds == Kind.HANDOVER) & (env.board.robots["load"][0] == 2)
        env.step({"robot_0": int((wanted | (kinds == Kind.ITEM)).argmax())})
    metrics = mapd_env.check_trace(env.trace())
    assert metrics["handovers"] == env.board.robots["delivered"][1] == 2
    assert metrics["flowtime"] == 2 + 2 * 2 + 11


def test_a_mixed_fleet_is_dealt_in_turn():
    env = small_env("fulfilment", num_robots=5, capacity=(2, 7), move_ticks=(1, 1, 3))
    env.reset(seed=0)
    assert env.board.robots["capacity"].tolist() == [2, 7, 2, 7, 2]
    assert env.mechanics.speeds.move_ticks.tolist() == [1, 1, 3, 1, 1]


def test_num_chargers_keeps_some_of_a_drawn_floors():
    scenario = Scenario.from_map("cccc rp.d", problem="fulfilment", num_chargers=2)
    assert mapd_env.make(scenario).layout.chargers.tolist() == [0, 2]


def test_a_floor_without_chargers_has_no_batteries():
    episode = run(Scenario.from_map("rp.d ....", problem="fulfilment", num_orders=3), "rule")
    assert (episode.outcome, "energy_used" in episode.metrics) == ("finished", False)


@pytest.mark.parametrize(
    ("drawing", "settings", "why"),
    [
        ("rp.d", {"battery": True}, "need 1 charger, but the map has 0"),
        ("crp.d", {"num_chargers": 2}, "need 2 chargers, but the map has 1"),
        ("rp.d@c", {}, r"no path leads from the station on \(0, 3\) to \(0, 5\)"),
        ("rp..", {}, "orders need packing stations"),
        ("crp.d", {"least_battery": 20}, "least_battery is 20, but the longest job takes"),
        ("crp.d", {"wait_cost": 5}, "use 5 a tick by standing still"),
        ("crp.d", {"delay_probability": 1}, "no robot ever moves"),
        ("crp.d", {"distance_megabytes": 0}, "distances ignore walls"),
        ("crp.d", {"move_ticks": (1, 0)}, r"setting move_ticks is \(1, 0\)"),
        ("crp.d", {"capacity": ()}, "setting capacity is"),
        ("crp.d", {"least_delay": 9}, r"least_delay \(9\) is above most_delay"),
    ],
)
def test_a_combination_that_cannot_work_is_refused_with_the_reason(drawing, settings, why):
    with pytest.raises(InputError, match=why):
        mapd_env.make(Scenario.from_map(drawing, problem="fulfilment", **settings))


def test_a_generated_floor_refuses_more_stations_than_fit():
    with pytest.raises(InputError, match="num_stations is 23, but this floor has room for 22"):
        mapd_env.make("fulfilment/small", num_stations=23)


def test_random_combinations_of_the_mechanics_finish_and_pass_the_checker(request):
    script, totals = request.config.rootpath / "benchmarks/combinations.py", Counter()
    fault_of = runpy.run_path(str(script))["fault_of"]
    assert [fault for seed in range(18) if (fault := fault_of(seed, totals))] == []
    assert min(totals["recharges"], totals["handovers"]) > 0
