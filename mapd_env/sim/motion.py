"""All robots move at once, and never share a cell or swap cells."""

from mapd_env.arrays import NONE, Bytes, Cells
from mapd_env.jit import inlined_kernel, kernel, prefetch, uint
from mapd_env.sim.chance import draw
from mapd_env.sim.state import Board, World
from mapd_env.world.grid import NUM_MOVES, WAIT

BOOKED = NONE - 1


@inlined_kernel
def drop_illegal_moves(board: Board, neighbours: Cells, moves: Bytes) -> None:
    """Turn masked moves into waits: those into a wall, and those of a busy or dead robot."""
    masked = 0
    for number in range(len(moves)):
        robot, move = board.robots[number], moves[number]
        robot.blocked = False
        if move >= NUM_MOVES or robot.down or robot.busy > 0:
            masked += move != WAIT
            moves[number] = WAIT
            continue
        target = neighbours[uint(robot.cell), uint(move)]
        prefetch(board.occupant, target)  # for `settle_conflicts`, whose branches wait for it
        masked += target == NONE
        moves[number] = move * (target != NONE)  # WAIT is 0
    board.clock.masked_actions += masked


@kernel
def _winner(world: World, number: int, rival: int) -> int:
    """Settle which of two robots may enter a cell, and block the other. `rival` may be NONE."""
    if rival == NONE:
        return number
    seed, tick = world.rules.seed, world.board.clock.tick
    wins = draw(seed, tick, number) > draw(seed, tick, rival)
    world.board.robots[rival if wins else number].blocked = True
    return number if wins else rival


@inlined_kernel
def settle_conflicts(world: World, neighbours: Cells, moves: Bytes) -> None:
    """Turn the moves that cannot be made into waits, and mark their robots as blocked.

    Until `make_moves`, the occupant of an empty cell that robot r will enter is BOOKED - r. The
    robot that may enter robot r's cell is `world.entrant[r]`.
    """
    robots, occupant, entrant = world.board.robots, world.board.occupant, world.entrant
    first, last = len(moves), NONE  # bound the robots that have an entrant
    for number in range(len(moves)):
        cell = robots[number].cell
        target = uint(neighbours[uint(cell), uint(moves[number])])
        ahead = int(occupant[target])
        if ahead == (NONE if moves[number] else number):  # one branch for most, whatever their move
            occupant[target] = BOOKED - number if moves[number] else number
        elif ahead <= BOOKED:
            occupant[target] = BOOKED - _winner(world, number, BOOKED - ahead)
        elif neighbours[target, moves[ahead]] == cell:
            robots[number].blocked = True
        else:
            entrant[ahead] = _winner(world, number, entrant[ahead])
            first, last = min(first, ahead), max(last, ahead)
    for number in range(first, last + 1):
        if entrant[number] != NONE and (moves[number] == WAIT or robots[number].blocked):
            stays = number
            while entrant[stays] != NONE:  # the whole queue behind it
                behind = entrant[stays]
                entrant[stays], robots[behind].blocked, stays = NONE, True, behind
    entrant[first : last + 1] = NONE
    blocked = 0
    for number in range(len(moves)):
        moves[number] &= robots[number].blocked - 1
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
            board.occupant[uint(cell)] = number
    if len(world.trail):
        for number in range(len(moves)):
            world.trail[board.clock.tick, number] = moves[number]
    board.clock.distance += moved
    board.clock.tick += 1
