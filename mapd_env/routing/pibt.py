"""Priority Inheritance with Backtracking (Okumura, Machida, Défago and Tamura, 2022).

Plain PIBT jams in a dead end: a robot outside pushes one inside that has nowhere to go. Here a
robot that is on its way out of a dead end goes first, idle robots leave dead ends, and a pushed
robot enters one only as a last resort. If the whole fleet still gets nothing done, the priorities
are drawn anew, and every other time the first of those rules is suspended. What is left after
that is for `jams`.

Robots that turn plan the same steps between cells, priced with the turns that they need, and
`steering` then makes what it can of them.
"""

from typing import NamedTuple

import numpy as np

from mapd_env.arrays import NONE, Bytes, Cells, Floats, Ints, Record, Records, record
from mapd_env.jit import inlined_kernel, kernel, uint
from mapd_env.routing.dead_ends import find_dead_ends
from mapd_env.routing.jams import allocate_jams, restart_jam, untangle
from mapd_env.routing.router import restart, route
from mapd_env.routing.steering import steer, steer_together
from mapd_env.sim.chance import draw
from mapd_env.sim.items import goal_of
from mapd_env.sim.state import Board
from mapd_env.world.distances import Distances, Floor, distance, distance_facing, look_up
from mapd_env.world.grid import NUM_MOVES, WAIT
from mapd_env.world.headings import quarters
from mapd_env.world.layout import Layout

LEAVING, WORKING, IDLE = range(3)  # classes of priority, the highest first
LAST_RESORT = 1e6
PATIENCE = 24  # ticks in which no robot serves a stop, before the priorities are drawn anew

RUNNER = record(
    next="i4",  # the cell that it has taken for the next tick, or NONE
    pusher="i4",
    tried="i4",  # a bit for each move
    rank="i4",
    served="i4",  # its count of stops when it last went to the back of the queue
    spare="i4",
    goal="i4",  # or NONE
    barred="i2",  # a bit for each move that it must not make, even if pushed
    has_goal="?",
)


class Pibt(NamedTuple):
    """A router that plans one tick ahead."""

    costs: Floats  # (robots, 5): how much each robot dislikes each move
    runners: Records  # (robots,) of RUNNER
    queue: Ints  # (robots,): the one that has gone longest without a stop comes first
    taken: Ints  # (cells,): the robot that will be there next tick, or NONE
    way_out: Cells  # (cells,): in a dead end, the next cell towards its mouth; else NONE
    jam: Record  # JAM


def allocate(
    copies: int, robots: int, layout: Layout, distances: Distances, stall_ticks: int = 0
) -> Pibt:
    """Make a batch of routers. Given the episodes' `stall_ticks`, they search a way out of jams."""
    return Pibt(
        np.zeros((copies, robots, NUM_MOVES), np.float32),
        np.zeros((copies, robots), RUNNER),
        np.zeros((copies, robots), np.int32),
        np.full((copies, layout.grid.size), NONE, np.int32),
        np.tile(find_dead_ends(layout.grid.neighbours, robots), (copies, 1)),
        allocate_jams(copies, robots, layout, stall_ticks, distances.turn_ticks),
    )


@restart.register(Pibt)
@kernel
def restart_pibt(pibt: Pibt, board: Board, floor: Floor) -> None:
    """Queue the robots by number."""
    restart_jam(pibt.jam)
    for number in range(len(pibt.queue)):
        pibt.queue[number], pibt.runners[number].served = number, 0


@kernel
def _requeue(pibt: Pibt, robots: Records) -> None:
    """Send the robots that have served a stop, or have no goal, to the back of the queue."""
    kept, sent = 0, 0
    for number in pibt.queue:
        runner = pibt.runners[number]
        if runner.has_goal and runner.served == robots[number].served:
            pibt.queue[kept] = number
            kept += 1
        else:
            runner.served, pibt.runners[sent].spare = robots[number].served, number
            sent += 1
    for index in range(sent):
        pibt.queue[kept + index] = pibt.runners[index].spare


@kernel
def _promote(pibt: Pibt) -> None:
    """Bring the robots that are leaving a dead end to the front, to stay there once outside."""
    back, promoted = len(pibt.queue), 0
    for index in range(len(pibt.queue) - 1, -1, -1):
        number = pibt.queue[index]
        if pibt.runners[number].rank == LEAVING:
            pibt.runners[promoted].spare = number
            promoted += 1
        else:
            back -= 1
            pibt.queue[back] = number
    for index in range(promoted):
        pibt.queue[promoted - 1 - index] = pibt.runners[index].spare


@kernel
def _shuffle(queue: Ints, tick: int) -> None:
    for index in range(1, len(queue)):
        other = draw(1, tick, index) % (index + 1)
        queue[index], queue[other] = queue[other], queue[index]


@kernel
def _favourite(runner: Record, costs: Floats, near: Cells, way_out: Cells) -> int:
    """Return the cheapest move that the robot has not tried, or NONE."""
    choice, least = NONE, np.inf
    for move in range(NUM_MOVES):
        if near[move] != NONE and not runner.tried >> move & 1:
            cost = costs[move]
            if runner.tried != runner.barred and move != WAIT and way_out[near[move]] == near[WAIT]:
                cost += LAST_RESORT
            if choice == NONE or cost < least:
                choice, least = move, cost
    return choice


@kernel
def _push(pibt: Pibt, board: Board, neighbours: Cells, moves: Bytes, first: int) -> None:
    """Find a move for `first`, and for every robot that it has to push aside."""
    number = first
    pibt.runners[first].pusher = NONE
    while number != NONE:
        runner, cell = pibt.runners[number], board.robots[number].cell
        move = _favourite(runner, pibt.costs[number], neighbours[cell], pibt.way_out)
        if move == NONE:  # it stays, and the robot that pushed it must try another move
            runner.next, pibt.taken[cell], moves[number] = cell, number, WAIT
            number = runner.pusher
            continue
        runner.tried |= 1 << move
        target = neighbours[cell, move]
        ahead = board.occupant[target]
        other = ahead != NONE and ahead != number
        if pibt.taken[target] != NONE or (other and pibt.runners[ahead].next == cell):
            continue
        runner.next, pibt.taken[target], moves[number] = target, number, move
        if not other or pibt.runners[ahead].next != NONE:
            return
        pibt.runners[ahead].pusher, number = number, ahead


@kernel
def _shove(pibt: Pibt, board: Board, neighbours: Cells, moves: Bytes, patience: int) -> None:
    _requeue(pibt, board.robots)
    spells, within = divmod(board.clock.tick - board.clock.progress, patience)
    if spells > 0 and within == 0:
        _shuffle(pibt.queue, board.clock.tick)
    yielding, anyone_leaving = spells < 2 or spells % 2 == 1, False
    for number in range(len(moves)):
        robot, runner = board.robots[number], pibt.runners[number]
        runner.next, runner.tried = NONE, runner.barred
        runner.rank = WORKING if runner.has_goal else IDLE
        if robot.down or (robot.busy and robot.heading == WAIT):  # a turn is waited for
            runner.next, pibt.taken[robot.cell], moves[number] = robot.cell, number, WAIT
        elif yielding and pibt.way_out[robot.cell] != NONE:
            best = _favourite(runner, pibt.costs[number], neighbours[robot.cell], pibt.way_out)
            if neighbours[robot.cell, best] == pibt.way_out[robot.cell]:
                runner.rank, anyone_leaving = LEAVING, True
    if anyone_leaving:
        _promote(pibt)
    for rank in range(IDLE + 1):
        for number in pibt.queue:
            if pibt.runners[number].rank == rank and pibt.runners[number].next == NONE:
                _push(pibt, board, neighbours, moves, int(number))
    for runner in pibt.runners:
        pibt.taken[runner.next] = NONE


@inlined_kernel
def shove(pibt: Pibt, board: Board, neighbours: Cells, moves: Bytes) -> None:
    """Turn `pibt.costs` and each runner's `has_goal` into moves that are free of conflicts."""
    _shove(pibt, board, neighbours, moves, PATIENCE)


@kernel
def tie_break(noise: int, move: int, occupied: bool) -> float:
    """Return a cost below 1 that prefers an empty cell, and then decides by chance."""
    return 0.5 * occupied + (noise >> 8 * move & 255) / 1024


@kernel
def idle_cost(way_out: Cells, cell: int, target: int) -> int:
    """Rank a move of a robot with no goal: it stays put, unless it is in a dead end."""
    if target == way_out[cell]:
        return -1
    return 0 if target == cell else 1 + (way_out[target] == cell)


@kernel
def _price_with_turns(pibt: Pibt, board: Board, floor: Floor) -> None:
    """Rank each step by the ticks to the goal by way of it, and equal ones by their turns.

    A robot that has begun to turn towards a step then likes it all the more, and does not waver.
    """
    for number in range(len(board.robots)):
        robot = board.robots[number]
        goal, cell = pibt.runners[number].goal, robot.cell
        pibt.runners[number].has_goal = goal != NONE
        noise = draw(0, board.clock.tick, number)
        for move in range(NUM_MOVES):
            target = floor.neighbours[uint(cell), move]
            if target == NONE:
                continue
            heading = robot.heading if move == WAIT else move
            turns = quarters(robot.heading, heading)
            if goal == NONE:
                cost = idle_cost(pibt.way_out, cell, target)
            elif floor.table_of[uint(goal)] == NONE:
                cost = distance_facing(floor, target, heading, goal) + turns * floor.turn_ticks
            else:
                table = floor.tables[uint(floor.table_of[uint(goal)])]
                cost = look_up(floor, table, target, heading) + turns * floor.turn_ticks
            chance = tie_break(noise, move, board.occupant[uint(target)] != NONE)
            pibt.costs[number, move] = cost + (turns + chance) / 3


@kernel
def _route_with_turns(pibt: Pibt, board: Board, floor: Floor, moves: Bytes) -> None:
    _price_with_turns(pibt, board, floor)
    _shove(pibt, board, floor.neighbours, moves, PATIENCE * (1 + floor.turn_ticks))
    untangle(pibt.jam, board, floor.neighbours, pibt.costs, moves)
    if pibt.jam.robot == NONE:
        steer(board.robots, floor.neighbours, pibt.taken, moves)
    else:
        steer_together(board.robots, moves)


@inlined_kernel
def route_to_goals(pibt: Pibt, board: Board, floor: Floor, moves: Bytes) -> None:
    """Rank each move by the distance that it leaves to its runner's `goal`."""
    if floor.turn_ticks:
        _route_with_turns(pibt, board, floor, moves)
        return
    for number in range(len(moves)):
        robot, goal = board.robots[number], pibt.runners[number].goal
        pibt.runners[number].has_goal = goal != NONE
        noise = draw(0, board.clock.tick, number)
        for move in range(NUM_MOVES):
            target = floor.neighbours[robot.cell, move]
            if target == NONE:
                continue
            if goal == NONE:
                cost = idle_cost(pibt.way_out, robot.cell, target)
            else:
                cost = distance(floor, target, goal)
            pibt.costs[number, move] = cost + tie_break(noise, move, board.occupant[target] != NONE)
    shove(pibt, board, floor.neighbours, moves)
    untangle(pibt.jam, board, floor.neighbours, pibt.costs, moves)


@route.register(Pibt)
@kernel
def route_pibt(pibt: Pibt, board: Board, floor: Floor, moves: Bytes) -> None:
    """Send each robot to the goal that the board gives it."""
    for number in range(len(moves)):
        pibt.runners[number].goal = goal_of(board.robots[number], board.items)
    route_to_goals(pibt, board, floor, moves)
