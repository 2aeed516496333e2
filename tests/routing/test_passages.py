import numpy as np
import pytest

from mapd_env.routing.passages import can_reach, make_way
from mapd_env.world.grid import Grid


def is_legal(now, then):
    moves = {(one, other) for one, other in zip(now, then, strict=True) if one != other}
    return len(set(then)) == len(then) and not any(move[::-1] in moves for move in moves)


def joint_moves(options, now):
    ways = [()]
    for index, cell in enumerate(now):
        ways = [
            (*way, to)
            for way in ways
            for to in options[cell]
            if to not in way and not (to in now[:index] and way[now.index(to)] == cell)
        ]
    return ways


def cells_in_reach(grid, cells):
    """Where the first robot can get to, by every joint move. The others are alike."""
    options = [[near for near in row if near >= 0] for row in grid.neighbours.tolist()]
    seen, stack = {tuple(cells)}, [tuple(cells)]
    while stack:
        found = {(then[0], *sorted(then[1:])) for then in joint_moves(options, stack.pop())}
        stack += found - seen
        seen |= found
    return {now[0] for now in seen}


def occupants(grid, cells):
    occupant = np.full(grid.size, -1, np.int32)
    occupant[cells] = np.arange(len(cells))
    return occupant


def arrives(grid, cells, goal):
    moves = np.zeros(len(cells), np.int8)
    for _ in range(100 * grid.size):
        if not make_way(grid.neighbours, occupants(grid, cells), cells[0], goal, moves):
            break
        now, cells = cells, grid.neighbours[cells, moves].tolist()
        assert min(cells) >= 0 and is_legal(now, cells)
    return cells[0] == goal


def compare(seed, shape=(3, 4), most_robots=5):
    chance = np.random.default_rng(seed)
    grid = Grid(chance.random(shape) > 0.35)
    robots = np.clip(len(grid.free_cells) - chance.integers(5), 1, most_robots)
    cells = chance.choice(grid.free_cells, robots, replace=False).tolist()
    expected = cells_in_reach(grid, cells)
    for goal in grid.free_cells.tolist():
        found = can_reach(grid.neighbours, occupants(grid, cells), cells[0], goal)
        assert found == arrives(grid, cells, goal) == (goal in expected), (seed, goal)
    return len(expected) < (grid.parts == grid.parts[cells[0]]).sum()


def test_a_robot_is_led_to_just_the_cells_that_brute_force_reaches():
    assert sum(map(compare, range(40))) > 10  # cases in which the others block it


@pytest.mark.parametrize(("holes", "reached"), [([], False), ([2], True)])
def test_a_full_loop_moves_round_but_a_dead_end_needs_a_hole(holes, reached):
    grid = Grid(np.array([[1, 1, 1], [1, 1, 0]], bool))
    cells = [cell for cell in (3, 0, 1, 2, 4) if cell not in holes]
    assert arrives(grid, cells, 1)
    assert arrives(grid, cells, 2) == reached


def test_a_robot_crosses_a_comb_that_forty_others_crowd():
    free = np.zeros((3, 31), bool)
    free[0], free[:, ::2] = True, True
    grid = Grid(free)
    assert arrives(grid, grid.free_cells[:41].tolist(), grid.size - 1)
