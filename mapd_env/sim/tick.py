"""One tick of the warehouse: the order in which the rules and mechanics apply."""

from typing import NamedTuple

from mapd_env.arrays import NONE, Bytes
from mapd_env.jit import inlined_kernel, uint
from mapd_env.sim.competition import serve_one_stop
from mapd_env.sim.delays import Delays, begin_delays
from mapd_env.sim.disturbances import Disturbances, disturb
from mapd_env.sim.energy import Energy, spend_energy, stop_depleted
from mapd_env.sim.handling import Handling, handle_stops
from mapd_env.sim.handovers import Handovers, hand_over
from mapd_env.sim.items import serve_stops
from mapd_env.sim.motion import drop_illegal_moves, make_moves, settle_conflicts
from mapd_env.sim.rails import Rails, begin_actions, finish_actions
from mapd_env.sim.releases import release_due
from mapd_env.sim.speeds import Speeds, finish_moves
from mapd_env.sim.state import FINISHED, RUNNING, STALLED, TIME_LIMIT, Board, World
from mapd_env.sim.turning import Turning, make_turns, set_turns_aside
from mapd_env.world.distances import Floor


class Mechanics(NamedTuple):
    """The state of the mechanics that a problem can switch on. Orders are on the board."""

    energy: Energy
    handovers: Handovers
    rails: Rails
    disturbances: Disturbances
    turning: Turning
    handling: Handling
    speeds: Speeds
    delays: Delays


@inlined_kernel
def _judge(world: World) -> None:
    """End the episode if the work is done, time is up, or nothing gets done any more."""
    clock, rules = world.board.clock, world.rules
    if clock.live == 0 and clock.released < rules.num_tasks:
        clock.progress = clock.tick
    elif clock.live == 0:
        clock.outcome = FINISHED
        for robot in world.board.robots:
            if robot.end != NONE and robot.cell != robot.end and not robot.down:
                clock.outcome = RUNNING
        if clock.outcome == FINISHED:
            return
    if clock.tick >= rules.max_ticks:
        clock.outcome = TIME_LIMIT
    elif clock.tick - clock.progress >= rules.stall_ticks:
        clock.outcome = STALLED


@inlined_kernel
def _may_serve(board: Board) -> bool:
    """Tell whether some robot may be on a stop. Without branches, this costs less than serving."""
    found, concerns = False, 0
    for robot in board.robots:
        found |= board.items[uint(max(robot.job, robot.cargo, 0))].cell == robot.cell
        concerns |= robot.load + (robot.job >= 0)
    return found or concerns > 1  # some robot has more items to think of than the one looked at


@inlined_kernel
def serve(world: World, mechanics: Mechanics) -> None:
    """Let the robots serve the stops that they stand on, or begin to if that takes time."""
    if world.rules.handling:
        handle_stops(world, mechanics.handling)
    elif _may_serve(world.board):
        serve_stops(world)


@inlined_kernel
def open_tick(world: World, mechanics: Mechanics, floor: Floor) -> None:
    """Bring about what is due at this tick, before policies act."""
    release_due(world, floor)
    if world.rules.disturbances:
        disturb(world, mechanics.disturbances)
    if world.rules.delays:
        begin_delays(world, mechanics.delays)


@inlined_kernel
def tick(world: World, mechanics: Mechanics, floor: Floor, moves: Bytes) -> None:
    """Play the robots' moves, and open the next tick. `moves` ends as the moves that were made."""
    clock, rules = world.board.clock, world.rules
    if rules.rails:
        begin_actions(world, mechanics.rails, floor, moves)
    else:
        serve(world, mechanics)
    if rules.handovers:
        hand_over(world, mechanics.handovers, floor.width)
    if rules.turning:
        set_turns_aside(world.board.robots, mechanics.turning, moves)
    drop_illegal_moves(world.board, floor.neighbours, moves)
    if rules.energy:
        stop_depleted(world, mechanics.energy, moves)
    if rules.collide:
        settle_conflicts(world, floor.neighbours, moves)
    clock.item_ticks += clock.live + clock.lost
    clock.order_ticks += clock.open_orders
    make_moves(world, floor.neighbours, moves, rules.collide)
    if rules.turning:
        make_turns(world, mechanics.turning)
    if rules.speeds:
        finish_moves(world.board.robots, mechanics.speeds)
    if rules.energy:
        spend_energy(world.board.robots, mechanics.energy)
    if rules.rails:
        finish_actions(world, mechanics.rails)
    elif rules.competition:
        serve_one_stop(world)
    else:
        serve(world, mechanics)
    if rules.handovers:
        hand_over(world, mechanics.handovers, floor.width)
    open_tick(world, mechanics, floor)
    _judge(world)
