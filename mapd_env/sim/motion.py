"""All robots move at once, and never share a cell or swap cells."""

from mapd_env.arrays import NONE, Bytes, Cells
from mapd_env.jit import inlined_kernel, kernel, uint
from mapd_env.sim.chance import draw
from mapd_env.sim.state import Board, World
from mapd_env.world.grid import NUM_MOVES, WAIT


@kernel
def drop_illegal_moves(board: Board, neighbours: Cells, moves: Bytes) -> None:
    """Turn masked moves into waits: those into a wall, and those of a busy or dead robot."""
    masked = 0
    for number in range(len(moves)):
        robot, move = board.robots[number], moves[number]
        robot.blocked = False
        illegal = move >= NUM_MOVES or neighbours[uint(robot.cell), uint(move)] == NONE
        illegal |= (move != WAIT) & (robot.down | (robot.busy > 0))
        masked += illegal
        moves[number] = move * (1 - illegal)  # WAIT is 0
    board.clock.masked_actions += masked


@inlined_kernel
def settle_conflicts(world: World, neighbours: Cells, moves: Bytes) -> None:
    """Turn the moves that cannot be made into waits, and mark their robots as blocked.

    A robot that waits is its own cell's entrant, unless another wants the cell. Most robots then
    take the same branch, whatever their moves.
    """
    robots, entrant, tick = world.board.robots, world.entrant, world.board.clock.tick
    for number in range(len(moves)):
        cell = robots[number].cell
        target = uint(neighbours[uint(cell), uint(moves[number])])
        ahead, rival = world.board.occupant[target], entrant[target]
        if ((ahead == NONE) | (ahead == number)) & (rival == NONE):
            entrant[target] = number
        elif ahead == number:
            continue
        elif ahead != NONE and neighbours[target, moves[ahead]] == cell:
            robots[number].blocked = True
        elif rival == NONE or rival == ahead:
            entrant[target] = number
        elif draw(world.rules.seed, tick, number) > draw(world.rules.seed, tick, int(rival)):
            entrant[target], robots[rival].blocked = number, True
        else:
            robots[number].blocked = True
    for number in range(len(moves)):
        cell = robots[number].cell
        wanted = (entrant[uint(cell)] != NONE) & (entrant[uint(cell)] != number)
        if wanted & ((moves[number] == WAIT) | robots[number].blocked):
            while entrant[cell] != NONE:  # the whole queue behind a robot that stays
                behind = robots[entrant[cell]]
                entrant[cell], behind.blocked, cell = NONE, True, behind.cell
    blocked = 0
    for number in range(len(moves)):
        moves[number] *= 1 - robots[number].blocked
        blocked += robots[number].blocked
    world.board.clock.blocked_moves += blocked


@inlined_kernel
def make_moves(world: World, neighbours: Cells, moves: Bytes, collide: bool) -> None:
    """Make the moves, which must be free of conflicts, and advance the clock."""
    board, moved = world.board, 0
    if collide:
        for number in range(len(moves)):
            board.occupant[uint(board.robots[number].cell)] = NONE
    for number in range(len(moves)):
        robot, move = board.robots[number], moves[number]
        cell = neighbours[uint(robot.cell), uint(move)]
        robot.cell, robot.moved, robot.busy = cell, move != WAIT, max(robot.busy - 1, 0)
        moved += move != WAIT
        if collide:
            board.occupant[uint(cell)], world.entrant[uint(cell)] = number, NONE
    if len(world.trail):
        for number in range(len(moves)):
            world.trail[board.clock.tick, number] = moves[number]
    board.clock.distance += moved
    board.clock.tick += 1
