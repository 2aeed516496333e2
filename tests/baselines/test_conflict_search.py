import heapq
import itertools

import numpy as np
import pytest

from mapd_baselines.conflict_search import ConflictSearch
from mapd_env.world.distances import Distances
from mapd_env.world.layout import Layout

GRID = Layout.from_rows(["....", ".@..", "...."]).grid
HORIZON = 24
NO_OBSTACLES = np.empty((0, HORIZON), np.int32)


def collide(before, after):
    pairs = itertools.combinations(zip(before, after, strict=True), 2)
    return any(one[1] == other[1] or one == other[::-1] for one, other in pairs)


def least_sum_of_arrivals(starts, goals):
    """Dijkstra over joint positions. A robot may stop on its goal for good, at no cost."""
    queue, seen = [(0, starts, (False,) * len(starts))], set()
    while True:
        cost, cells, stopped = heapq.heappop(queue)
        if all(stopped):
            return cost
        if (cells, stopped) in seen:
            continue
        seen.add((cells, stopped))
        options = []
        for robot, cell in enumerate(cells):
            if cell == goals[robot] and not stopped[robot]:
                heapq.heappush(
                    queue, (cost, cells, (*stopped[:robot], True, *stopped[robot + 1 :]))
                )
            near = GRID.neighbours[cell]
            options.append([cell] if stopped[robot] else near[near >= 0].tolist())
        for after in itertools.product(*options):
            if (after, stopped) not in seen and not collide(cells, after):
                heapq.heappush(queue, (cost + stopped.count(False), after, stopped))


@pytest.mark.parametrize("slack", [1.0, 1.3])
def test_paths_never_collide_and_are_within_the_slack_of_the_optimum(slack):
    floor = Distances(GRID).floor
    search = ConflictSearch(floor, HORIZON, slack, most_nodes=5000)
    for seed in range(12):
        chance = np.random.default_rng(seed)
        starts, goals = (chance.choice(GRID.free_cells, 3, replace=False) for _ in range(2))
        paths = search.solve(floor, starts, goals, NO_OBSTACLES)
        assert (paths[:, 0] == starts).all() and (paths[:, -1] == goals).all()
        assert (GRID.neighbours[paths[:, :-1]] == paths[:, 1:, None]).any(axis=2).all()
        assert not any(itertools.starmap(collide, itertools.pairwise(paths.T.tolist())))
        cost = ((paths != goals[:, None]) * np.arange(1, HORIZON + 1)).max(axis=1).sum()
        least = least_sum_of_arrivals(tuple(starts.tolist()), goals)
        assert least <= cost <= slack * least


def test_a_robot_goes_round_an_obstacle_and_cannot_end_on_one():
    floor = Distances(GRID).floor
    search, resting = ConflictSearch(floor, HORIZON, 1, 10), np.full((1, HORIZON), 1, np.int32)
    start, blocked, beyond = np.arange(3, dtype=np.int32)[:, None]
    assert search.solve(floor, start, beyond, resting)[0, :7].tolist() == [0, 4, 8, 9, 10, 6, 2]
    assert search.solve(floor, start, blocked, resting) is None
