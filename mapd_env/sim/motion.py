"""All robots move at once, and never share a cell or swap cells."""

from mapd_env.arrays import NONE, Bytes, Cells
from mapd_env.jit import kernel
from mapd_env.sim.chance import draw
from mapd_env.sim.state import Board, World
from mapd_env.world.grid import NUM_MOVES, WAIT


@kernel
def drop_illegal_moves(board: Board, neighbours: Cells, moves: Bytes) -> None:
    """Turn masked moves into waits: those into a wall, and those of a busy or dead robot."""
    for number in range(len(moves)):
        robot, move = board.robots[number], moves[number]
        robot.blocked = False
        illegal = move >= NUM_MOVES or neighbours[robot.cell, move] == NONE
        illegal |= (move != WAIT) & (robot.down | (robot.busy > 0))
        board.clock.masked_actions += illegal
        moves[number] = WAIT if illegal else move


@kernel
def settle_conflicts(world: World, neighbours: Cells, moves: Bytes) -> None:
    """Turn the moves that cannot be made into waits, and mark their robots as blocked."""
    robots, entrant, tick = world.board.robots, world.entrant, world.board.clock.tick
    for number in range(len(moves)):
        if moves[number] == WAIT:
            continue
        cell = robots[number].cell
        target = neighbours[cell, moves[number]]
        ahead, rival = world.board.occupant[target], entrant[target]
        if ahead != NONE and neighbours[target, moves[ahead]] == cell:
            robots[number].blocked = True
        elif rival == NONE:
            entrant[target] = number
        elif draw(world.rules.seed, tick, number) > draw(world.rules.seed, tick, int(rival)):
            entrant[target], robots[rival].blocked = number, True
        else:
            robots[number].blocked = True
    for number in range(len(moves)):
        cell = robots[number].cell
        if entrant[cell] != NONE and (moves[number] == WAIT or robots[number].blocked):
            while entrant[cell] != NONE:  # the whole queue behind a robot that stays
                behind = robots[entrant[cell]]
                entrant[cell], behind.blocked, cell = NONE, True, behind.cell
    for number in range(len(moves)):
        if robots[number].blocked:
            moves[number] = WAIT
            world.board.clock.blocked_moves += 1


@kernel
def make_moves(world: World, neighbours: Cells, moves: Bytes, collide: bool) -> None:
    """Make the moves, which must be free of conflicts, and advance the clock."""
    board = world.board
    if collide:
        for number in range(len(moves)):
            board.occupant[board.robots[number].cell] = NONE
    for number in range(len(moves)):
        robot = board.robots[number]
        robot.cell, robot.moved = neighbours[robot.cell, moves[number]], moves[number] != WAIT
        robot.busy = max(robot.busy - 1, 0)
        board.clock.distance += robot.moved
        if collide:
            board.occupant[robot.cell], world.entrant[robot.cell] = number, NONE
    if len(world.trail):
        for number in range(len(moves)):
            world.trail[board.clock.tick, number] = moves[number]
    board.clock.tick += 1
