from itertools import pairwise, permutations, product

import numpy as np
import pytest

from mapd_env.arrays import NONE
from mapd_env.jit import copy_of
from mapd_env.parts.orders.tours import (
    EXACT,
    add_stop,
    allocate_tours,
    begin_tour,
    sort_stops,
    tabulate,
)
from mapd_env.problems.dynamic_orders.division import (
    ALL_HELPERS,
    allocate_division,
    divide,
    gather_hands,
)
from mapd_env.problems.lifelong.floors import random_layout
from mapd_env.sim.state import ROBOT
from mapd_env.world.distances import Distances
from mapd_env.world.grid import Grid

GRID = random_layout(14, 14, 0.2, 0).grid
CELLS = GRID.free_cells[GRID.parts[GRID.free_cells] == np.bincount(GRID.parts + 1)[1:].argmax()]
DISTANCES = Distances(GRID)
AWAY = DISTANCES.between(np.arange(GRID.size), np.arange(GRID.size))


def loaded(cells, end):
    tours = copy_of(allocate_tours(1, max(len(cells), 1)), 0)
    begin_tour(tours, end)
    for slot, cell in enumerate(cells):
        add_stop(tours, slot, cell)
    return tours


def length(*cells):
    return sum(AWAY[leg] for leg in pairwise(cells))


def shortest(start, cells, end):
    return min(length(start, *sequence, end) for sequence in permutations(cells))


def draw(seed, count):
    return np.random.default_rng(seed).choice(CELLS, count).tolist()


@pytest.mark.parametrize("count", range(8))
def test_a_tour_is_as_short_as_the_best_permutation(count):
    for seed in range(8):
        start, end, *cells = draw(seed, count + 2)
        tours = loaded(cells, end)
        ticks = sort_stops(tours, DISTANCES.floor, start)
        sequence = [cells[slot] for slot in tours.stops["slot"][:count]]
        assert ticks == length(start, *sequence, end) == shortest(start, cells, end)
        assert sorted(sequence) == sorted(cells)


def test_ten_items_are_still_exact():
    start, end, *cells = draw(0, EXACT + 2)
    away, best = AWAY[np.ix_(cells, cells)], np.inf
    orders = np.array(list(permutations(range(EXACT - 2))), np.int8)
    for first, last in permutations(range(EXACT), 2):
        middle = np.delete(np.arange(EXACT), [first, last])[orders]
        ticks = away[middle[:, :-1], middle[:, 1:]].sum(axis=1)
        ticks += away[first, middle[:, 0]] + away[middle[:, -1], last]
        best = min(best, AWAY[start, cells[first]] + ticks.min() + AWAY[cells[last], end])
    assert sort_stops(loaded(cells, end), DISTANCES.floor, start) == best


@pytest.mark.parametrize("count", [11, 25, 90])
def test_a_long_tour_visits_each_item_once_and_reports_its_length(count):
    start, end, *cells = draw(count, count + 2)
    tours = loaded(cells, end)
    ticks = sort_stops(tours, DISTANCES.floor, start)
    slots = tours.stops["slot"][:count].tolist()
    assert sorted(slots) == list(range(count))
    assert ticks == length(start, *(cells[slot] for slot in slots), end)


def test_a_long_tour_of_items_on_a_rectangle_goes_round_it_once():
    numbers = np.arange(144).reshape(12, 12)
    edge = np.setdiff1d(numbers, numbers[1:-1, 1:-1])
    cells = np.random.default_rng(0).permutation(edge)[:30].tolist()
    floor = Distances(Grid(np.ones((12, 12), bool))).floor
    assert sort_stops(loaded(cells, 0), floor, 0) == 44


def divided(starts, cells, end, helper=ALL_HELPERS, thrift=1e-6, load=0, capacity=99):
    """Divide items between robot 0, which has the order, and the idle others."""
    robots, serving = np.zeros(len(starts), ROBOT), np.full(len(starts), NONE, np.int32)
    robots["cell"], robots["capacity"], robots["load"][0], serving[0] = starts, capacity, load, 0
    tours, division = loaded(cells, end), copy_of(allocate_division(1, EXACT), 0)
    tabulate(tours, DISTANCES.floor, end, EXACT)
    gather_hands(division, tours, DISTANCES.floor, robots, serving, 0, 3)
    divide(division, tours, helper, thrift)
    return division.result, division.takers[: len(cells)].tolist()


@pytest.mark.parametrize("seed", range(12))
def test_a_division_finishes_as_early_as_the_best_of_all_assignments(seed):
    end, *places = draw(seed, 10)
    starts, cells, load = places[:6], places[6:], seed % 2

    def finish(takers):
        shares = [[c for c, t in zip(cells, takers, strict=True) if t == r] for r in range(6)]
        busy = [r for r in range(6) if shares[r] or (r == 0 and load)]
        return max(shortest(starts[r], shares[r], end) for r in busy)

    for helper, allowed in ((ALL_HELPERS, range(6)), (NONE, [0])):
        result, takers = divided(starts, cells, end, helper, load=load)
        best = min(map(finish, product(allowed, repeat=len(cells))))
        assert result["latest"] == finish(takers) == best
        assert result["helpers"] == len(set(takers) - {0})


def test_thrift_trades_a_later_finish_for_less_work():
    end, *places = draw(3, 12)
    fast, sparing = (divided(places[:5], places[5:], end, thrift=t)[0] for t in (1e-6, 5.0))
    assert sparing["total"] < fast["total"]
    assert sparing["latest"] > fast["latest"]


def test_a_full_robot_is_charged_for_its_second_trip():
    start, end, cell = draw(1, 3)
    result, _ = divided([start], [cell], end, load=1, capacity=1)
    assert result["latest"] == length(start, cell, end) + 2 * AWAY[cell, end]
