from collections import deque

import numpy as np
import pytest

from handmade_traces import broken, event, example, trace_of
from mapd_env.evaluation.checker import check_trace, distances

# Item 0 goes round the wall: 4 moves where Manhattan says 2. Items 1 and 2 are never fetched.
EXPECTED = {
    "ticks": 8,
    "released": 3,
    "delivered": 1,
    "unfinished": 2,
    "makespan": 6,
    "service_time": (5 + 8 + 1) / 3,
    "service_time_p95": 8,
    "throughput": 1 / 8,
    "distance": 5,
    "service_time_floor": (4 + 2 + 1) / 3,
    "makespan_floor": 5,
}


def detour(**more):
    items = [(1, [[1, 0], [1, 2]]), (0, [[0, 0], [0, 2]]), (7, [[2, 0], [0, 2]])]
    events = [event(1, "pickup", 0, 0), event(6, "deliver", 0, 0)]
    return trace_of("... .@. ...", [((2, 0), "NN.EES..")], items, events, **more)


def test_metrics_count_unfinished_items_with_their_age():
    assert check_trace(detour(metrics=EXPECTED)) == pytest.approx(EXPECTED)


@pytest.mark.parametrize("name", EXPECTED)
def test_each_misreported_metric_fails_the_check(name):
    assert broken(detour(metrics={name: EXPECTED[name] + 0.001})) == ("metrics", None, None)


def test_floors_are_manhattan_where_the_episode_had_no_distance_tables():
    assert check_trace(detour(config={"distance_megabytes": 0}))["makespan_floor"] == 3


def test_an_episode_of_no_ticks_has_metrics_of_zero():
    assert set(check_trace(trace_of(".", [((0, 0), "")])).values()) == {0}


def test_the_example_of_the_manual_passes():
    assert check_trace(example())["energy_used"] == 3.1


def test_an_item_that_no_path_serves_fails_the_check():
    assert broken(trace_of(".@.", [((0, 0), "")], [(0, [[0, 0], [0, 2]])]))[0] == "reach"


def breadth_first(free, start):
    found, queue = {start: 0}, deque([start] if free[start] else [])
    while queue:
        row, column = here = queue.popleft()
        for near in ((row - 1, column), (row + 1, column), (row, column - 1), (row, column + 1)):
            inside = 0 <= near[0] < free.shape[0] and 0 <= near[1] < free.shape[1]
            if inside and free[near] and near not in found:
                found[near] = found[here] + 1
                queue.append(near)
    return found if free[start] else {}


@pytest.mark.parametrize("seed", range(12))
def test_distances_by_cutting_the_map_equal_those_of_a_plain_search(seed, monkeypatch):
    monkeypatch.setattr(distances, "FEW", 1)
    monkeypatch.setattr(distances, "BLOCK", 500)
    random = np.random.default_rng(seed)
    free = random.random(random.integers(1, 24, 2)) > seed / 30
    starts, goals = random.integers(free.shape, size=(2, 300, 2))
    tables = {start: breadth_first(free, start) for start in set(map(tuple, starts))}
    expected = [tables[tuple(s)].get(tuple(g), np.inf) for s, g in zip(starts, goals, strict=True)]
    assert distances.shortest(free, starts, goals).tolist() == expected
