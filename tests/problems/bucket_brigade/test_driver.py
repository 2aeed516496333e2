from itertools import product

import numpy as np
import pytest

from mapd_env.problems.bucket_brigade.driver import (
    DRIVER,
    EAST,
    NORTH,
    SOUTH,
    WEST,
    balks,
    reset_driver,
    steer,
    take_stock,
)
from mapd_env.problems.bucket_brigade.routes import tracks_of
from mapd_env.problems.bucket_brigade.settings import BucketBrigadeSettings
from mapd_env.problems.bucket_brigade.yard import Yard
from mapd_env.sim.state import ROBOT

YARD = Yard(columns=3, rows=10, num_destinations=1, num_robots=2)
NEIGHBOURS = YARD.layout.grid.neighbours


def push(start, goal, loaded, luck, **settings):
    """Block a robot's first move for ever. Return its waits, and the other move that it tries."""
    (track,), (driver,), (robot,) = (
        tracks_of(YARD, BucketBrigadeSettings(**settings), 1),
        np.zeros(1, DRIVER),
        np.zeros(1, ROBOT),
    )
    cell, tries = start[0] * YARD.width + start[1], []
    robot["cell"], robot["load"] = cell, loaded
    reset_driver(driver, goal[0] * YARD.width + goal[1])
    for tick in range(200):
        take_stock(driver, track, robot, NEIGHBOURS, tick, luck)
        move = steer(driver, track, NEIGHBOURS, cell, 0 < start[0] < 11, tick, luck)
        robot["blocked"] = move != 0
        if move and tries and move != tries[0][1]:
            return np.diff([at for at, _ in tries]) - 1, move, int(driver["retreat"])
        if move:
            tries.append((tick, move))
    raise AssertionError("it never gave way")


@pytest.mark.parametrize(("loaded", "waits"), [(0, range(1, 6)), (1, range(5, 11))])
def test_a_blocked_robot_waits_as_long_as_the_paper_says(loaded, waits):
    drawn = np.concatenate([push((3, 4), (0, 8), loaded, luck)[0] for luck in range(60)])
    assert set(drawn.tolist()) == set(waits)


def test_it_then_leaves_by_the_other_end_of_its_alley():
    assert push((3, 4), (0, 8), 0, 0)[1:] == (SOUTH, 0)


def test_with_no_way_round_it_withdraws_a_random_number_of_cells():
    outcomes = {push((3, 4), (4, 4), 0, luck)[1:] for luck in range(30)}
    assert {move for move, _ in outcomes} == {NORTH}
    assert len(outcomes) > 5
    assert min(cells for _, cells in outcomes) >= 1


def test_an_eastbound_robot_outlasts_the_turn_of_a_westbound_one():
    east, west = push((0, 5), (3, 8), 0, 0), push((0, 5), (3, 2), 0, 0)
    assert (east[1], west[1]) == (WEST, EAST)
    assert (east[0] + 1).sum() > 22 > 6 >= (west[0] + 1).sum()


@pytest.mark.parametrize("loaded", [0, 1])
def test_the_papers_robot_waits_once_whichever_way_it_drives(loaded):
    for goal, luck in product([(3, 8), (3, 2)], range(10)):
        assert len(push((0, 5), goal, loaded, luck, when_blocked="wait-once")[0]) == 1


@pytest.mark.parametrize(("when_blocked", "looks"), [("persist", False), ("wait-once", True)])
def test_only_the_papers_robot_checks_the_next_cell_before_it_turns(when_blocked, looks):
    (track,) = tracks_of(YARD, BucketBrigadeSettings(when_blocked=when_blocked), 1)
    (driver,) = np.zeros(1, DRIVER)
    assert balks(driver, track, True, EAST, True) == looks
    assert not balks(driver, track, True, EAST, False)
