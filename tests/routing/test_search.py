import heapq
from itertools import count

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from mapd_baselines.token import Token
from mapd_env.routing.search import heap_pop, heap_push
from small_worlds import warehouse

HORIZON = 80


def cells_by_tick(path):
    stays = [
        (cell, min(last, HORIZON) - first + 1) for cell, first, last, _ in path.visits.tolist()
    ]
    return [cell for cell, ticks in stays for _ in range(ticks)]


def earliest_arrival(neighbours, others, start, stops):
    """Search tick by tick, over all cells and stages."""
    states = {(start, 0)}
    for tick in count():
        for stage, stop in enumerate(stops[:-1]):
            states |= {(stop, stage + 1)} if (stop, stage) in states else set()
        if (stops[-1], len(stops) - 1) in states and all(stops[-1] not in o[tick:] for o in others):
            return tick
        if tick == HORIZON - 1:
            return None
        states = {
            (near, stage)
            for cell, stage in states
            for near in neighbours[cell]
            if near >= 0
            and all(o[tick + 1] != near and (o[tick], o[tick + 1]) != (near, cell) for o in others)
        }


@settings(max_examples=150)
@given(st.data())
def test_paths_arrive_as_early_as_a_search_over_every_tick_finds(data):
    free = [(row, column) for row in range(3) for column in range(5) if (row, column) != (1, 2)]
    starts = data.draw(st.permutations(free))[:4]
    env = warehouse("..... ..@.. .....", [(0, (0, 0), (0, 1))], starts)
    token, neighbours = Token(env), env.layout.grid.neighbours.tolist()
    paths = [[5 * row + column] * (HORIZON + 1) for row, column in starts]
    for robot in range(4):
        stops = [
            5 * r + c for r, c in data.draw(st.lists(st.sampled_from(free), min_size=1, max_size=3))
        ]
        others = paths[:robot] + paths[robot + 1 :]
        path = token.plan(robot, stops)
        expected = earliest_arrival(neighbours, others, paths[robot][0], stops)
        assert (path and path.reached[-1]) == expected
        if path:
            token.reserve(robot, path)
            paths[robot] = cells_by_tick(path)
            assert all(a != b for other in others for a, b in zip(other, paths[robot], strict=True))


def test_the_heap_gives_up_its_keys_as_pythons_does():
    heap, expected = np.zeros(3000, np.int64), []
    for key in np.random.default_rng(0).integers(-30, 40, len(heap)).tolist():
        if key >= 0:
            heap_push(heap, len(expected), key)
            heapq.heappush(expected, key)
        elif expected:
            assert heap_pop(heap, len(expected)) == heapq.heappop(expected)
