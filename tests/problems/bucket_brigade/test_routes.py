import heapq
from itertools import pairwise, product

import pytest

from mapd_env.arrays import NEVER, NONE
from mapd_env.problems.bucket_brigade.routes import corners_of, quickest, tracks_of, travel_ticks
from mapd_env.problems.bucket_brigade.settings import BucketBrigadeSettings
from mapd_env.problems.bucket_brigade.yard import Yard

YARD = Yard(columns=3, rows=4, num_destinations=6, num_robots=2)
GRID = YARD.layout.grid
GOALS = [c for c in GRID.free_cells.tolist() if c % GRID.width % 2 == 0]


def dijkstra(cell, vertical, turn_ticks, shun):
    """Return the ticks to each cell, by a search over cells and axes."""
    ticks, seen, heap = {}, set(), [(0, cell, vertical)]
    while heap:
        cost, cell, vertical = heapq.heappop(heap)
        if (cell, vertical) not in seen:
            seen.add((cell, vertical))
            ticks.setdefault(cell, cost)
            for move, near in enumerate(GRID.neighbours[cell].tolist()):
                if move and near not in (NONE, shun):
                    upright = move % 2 == 1
                    step = 1 + turn_ticks * (upright != vertical)
                    heapq.heappush(heap, (cost + step, near, upright))
    return ticks


def poses():
    for cell, move in product(GRID.free_cells.tolist(), range(1, 5)):
        if GRID.neighbours[cell, move] != NONE:
            yield cell, move % 2 == 1, int(GRID.neighbours[cell, move])


@pytest.mark.parametrize("turn_ticks", [1, 22])
def test_routes_are_as_quick_as_a_full_search_finds(turn_ticks):
    (track,) = tracks_of(YARD, BucketBrigadeSettings(turn_ticks=turn_ticks), 1)
    for cell, vertical, _ in poses():
        oracle = dijkstra(cell, vertical, turn_ticks, NONE)
        found = [travel_ticks(track, cell, vertical, goal) for goal in GOALS]
        assert found == [oracle[goal] for goal in GOALS]
        assert found == [quickest(track, cell, vertical, goal, NONE)[0] for goal in GOALS]


def test_detours_are_as_quick_as_a_full_search_finds():
    (track,) = tracks_of(YARD, BucketBrigadeSettings(), 1)
    for cell, vertical, ahead in poses():
        oracle = dijkstra(cell, vertical, 22, ahead)
        found = [quickest(track, cell, vertical, goal, ahead)[0] for goal in GOALS]
        assert found == [oracle.get(goal, NEVER) for goal in GOALS], (cell, ahead)


def test_detours_keep_to_the_rails():
    (track,) = tracks_of(YARD, BucketBrigadeSettings(), 1)
    for (cell, vertical, ahead), goal in product(poses(), GOALS):
        ticks, rail, via = quickest(track, cell, vertical, goal, ahead)
        start = GRID.position(cell)
        corners = corners_of(track, start, GRID.position(goal), rail, via)
        for (r, c), (to_r, to_c) in pairwise([start, *corners] if ticks < NEVER else []):
            assert r == to_r or c == to_c
            assert GRID.free[min(r, to_r) : max(r, to_r) + 1, min(c, to_c) : max(c, to_c) + 1].all()
