import functools
from collections import Counter

import numpy as np
import pytest

from mapd_baselines.reproduce.bucket_brigade import TOTAL_TIME, empty_tick_share
from mapd_env.envs.loading import load_scenario
from mapd_env.evaluation.checker import check_trace
from mapd_env.evaluation.episode import play

RULES = ("individual", "cooperative", "adaptive", "greedy", "random")


def episode(layout, rule, seed=0, **settings):
    return play(load_scenario(f"bucket-brigade/{layout}", **settings), rule, seed)


@functools.cache
def total_time(layout, rule, robots):
    runs = [episode(layout, rule, seed, num_robots=robots) for seed in range(4)]
    return np.mean([run.metrics["makespan"] for run in runs])


def handled(trace):
    return [(event["type"], *event["at"]) for event in trace["events"]]


def test_individual_takes_a_hand_worked_time_for_one_parcel():
    # East 3, turn, north 1, pick; then north 1 to the only destination, and drop.
    run = episode("tall", "individual", columns=1, rows=1, destinations=1, num_robots=1)
    assert run.metrics["makespan"] == 3 + 22 + 1 + 9 + 1 + 9
    assert run.metrics["ticks"] == 45 + 2 + 22 + 3
    assert empty_tick_share(run.trace) == pytest.approx(1 - 19 / 71)


def test_individual_never_puts_a_parcel_down():
    assert episode("wide", "individual").metrics["handlings_per_parcel"] == 2


def test_cooperative_keeps_its_alley_and_starts_from_its_first_parcel():
    trace = episode("tall", "cooperative", columns=2, rows=2, destinations=1, num_robots=1).trace
    out = ("deliver", 0, 7)
    last_alley = [("pickup", 1, 5), out, ("pickup", 2, 5), out]
    shifts = [("pickup", 1, 3), ("drop", 1, 5), ("pickup", 2, 3), ("drop", 2, 5)]
    assert handled(trace) == last_alley + shifts + last_alley


def test_cooperative_passes_a_shelf_only_when_it_is_full():
    trace = episode("wide", "cooperative", num_robots=5).trace
    stock = Counter(column for _, column in trace["shelves"])
    origin, seen_full, passed = {}, {}, 0
    for event in trace["events"]:
        robot, column = event["robot"], event["at"][1]
        if event["type"] == "pickup":
            origin[robot], seen_full[robot] = column, set()
        else:
            skipped = set(range(origin[robot] + 2, column, 2))
            assert skipped <= seen_full[robot]
            passed += len(skipped)
        stock[column] += {"pickup": -1, "drop": 1, "deliver": 0}[event["type"]]
        for columns in seen_full.values():
            columns.update(column for column, count in stock.items() if count == 5)
    assert passed > 0


def test_cooperative_leaves_robots_parked_when_no_alley_is_free():
    trace = episode("tall", "cooperative", columns=1, num_robots=3).trace
    assert {event["robot"] for event in trace["events"]} == {0}


@pytest.mark.parametrize("layout", ["tall", "wide"])
@pytest.mark.parametrize(("rule", "tolerance"), [("individual", 0.1), ("cooperative", 0.2)])
def test_one_robot_takes_about_the_papers_time(layout, rule, tolerance):
    assert total_time(layout, rule, 1) == pytest.approx(TOTAL_TIME[layout, rule][0], rel=tolerance)


@pytest.mark.parametrize(("layout", "rule"), TOTAL_TIME)
@pytest.mark.parametrize(("robots", "tolerance"), [(1, 0.1), (4, 0.25)])
def test_the_papers_presets_take_about_its_times(layout, rule, robots, tolerance):
    published = TOTAL_TIME[layout, rule][robots - 1]
    assert total_time(f"paper-{layout}", rule, robots) == pytest.approx(published, rel=tolerance)


@pytest.mark.parametrize(("rule", "tries"), [("individual", 0), ("cooperative", 2 * 2 + 2)])
def test_only_a_shift_pays_for_a_try_even_if_it_ends_at_the_destination(rule, tries):
    yard = {"columns": 2, "rows": 2, "num_robots": 1}
    free, paid = (episode("tall", rule, try_ticks=ticks, **yard).metrics for ticks in (0, 4))
    assert paid["makespan"] - free["makespan"] == 4 * tries


def test_two_robots_that_wait_once_do_not_give_way_to_each_other_for_ever():
    for seed in range(1_000_000, 1_000_008):
        run = episode("paper-wide", "cooperative", seed, num_robots=2)
        assert run.outcome == "finished"
        assert check_trace(run.trace)["makespan"] < 6000


@pytest.mark.parametrize(
    ("layout", "robots", "winner"),
    [
        *(("tall", robots, "cooperative") for robots in (1, 2, 4)),
        ("wide", 1, "individual"),
        ("wide", 2, "individual"),
        ("wide", 5, "cooperative"),
    ],
)
def test_the_papers_winner_wins_and_adaptive_keeps_up(layout, robots, winner):
    times = {rule: total_time(layout, rule, robots) for rule in ("individual", "cooperative")}
    assert min(times, key=times.get) == winner
    assert total_time(layout, "adaptive", robots) < 1.03 * times[winner]


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize(
    "settings",
    [
        {"num_robots": 12, "num_tasks": 20},
        {"columns": 1, "rows": 1, "num_robots": 5},
        {"columns": 14, "rows": 2, "turn_ticks": 1, "handling_ticks": 1, "num_robots": 7},
        {"refilled": 0.8, "refill_rate": 0.1, "columns": 3, "rows": 6, "num_robots": 3},
    ],
)
def test_crowded_tiny_and_refilled_yards_are_emptied(rule, settings):
    run = episode("tall", rule, **settings)
    assert run.outcome == "finished"
    assert check_trace(run.trace)["unfinished"] == run.metrics["masked_actions"] == 0


@pytest.mark.parametrize("layout", ["tall", "wide"])
def test_the_shipped_policy_beats_the_better_fixed_rule(layout):
    assert total_time(layout, "learned", 4) < 0.95 * total_time(layout, "cooperative", 4)
