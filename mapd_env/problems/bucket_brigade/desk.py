"""Rails at control="assign": a robot decides after each handling, and when it stays blocked."""

from typing import NamedTuple

import numpy as np

from mapd_env.arrays import NEVER, NONE, Bytes, Cells, Floats, Ints, Record, Records
from mapd_env.envs.controls.assign import accept, offer
from mapd_env.envs.controls.desk import drive, reopen
from mapd_env.jit import kernel
from mapd_env.problems.bucket_brigade.driver import (
    DRIVER,
    WEST,
    balks,
    reset_driver,
    send,
    steer,
    take_stock,
)
from mapd_env.problems.bucket_brigade.offers import (
    MIND,
    NUM_CANDIDATES,
    STAY,
    Asker,
    Sheet,
    must_try,
    write_offers,
)
from mapd_env.problems.bucket_brigade.parcel_list import (
    ParcelList,
    allocate_list,
    book,
    own_alley,
    read_list,
)
from mapd_env.problems.bucket_brigade.routes import alley_of
from mapd_env.sim.chance import draw
from mapd_env.sim.items import claim, give_up
from mapd_env.sim.rails import HANDLE_LEFT, HANDLE_RIGHT
from mapd_env.sim.simulator import Simulator
from mapd_env.sim.state import World
from mapd_env.sim.tick import Mechanics
from mapd_env.world.distances import Floor
from mapd_env.world.grid import WAIT

MEMORY = 256  # ticks over which `friction` is averaged


class RailDesk(NamedTuple):
    """The desk's memory. A robot reads its own mind and driver only."""

    track: Record  # TRACK
    minds: Records  # (robots,) of MIND
    drivers: Records  # (robots,) of DRIVER
    parcels: ParcelList
    places: Cells  # (candidates,): of the last offer
    opened: Ints  # (1,): the last tick in which the robots took stock


def allocate_desk(sim: Simulator, tracks: Records) -> RailDesk:
    """Make a batch."""
    fleet = sim.copies, sim.num_robots
    return RailDesk(
        tracks,
        np.zeros(fleet, MIND),
        np.zeros(fleet, DRIVER),
        allocate_list(*fleet, int(tracks["alleys"][0])),
        np.zeros((sim.copies, NUM_CANDIDATES), np.int32),
        np.zeros((sim.copies, 1), np.int32),
    )


@reopen.register(RailDesk)
@kernel
def reopen_desk(desk: RailDesk, world: World, mechanics: Mechanics, floor: Floor) -> None:
    """Forget the last episode."""
    desk.opened[0] = 0
    for number in range(len(desk.minds)):
        mind = desk.minds[number]
        mind.place, mind.parking, mind.handling, mind.tried = NONE, False, False, False
        mind.origin = mind.due = mind.stays = mind.ready = 0
        mind.friction, mind.luck = 0.0, draw(world.rules.seed, NEVER, number)
        reset_driver(desk.drivers[number], NONE)
        desk.parcels.bookings[number].alley = NONE


@kernel
def _park(desk: RailDesk, number: int, tick: int) -> None:
    """Head for the far end of the siding, and look at the list again after one shift's time."""
    mind, track = desk.minds[number], desk.track
    mind.place, mind.parking, mind.due = NONE, True, tick + 2 * track.handling_ticks
    book(desk.parcels.bookings[number], NONE, tick)
    send(desk.drivers[number], track.bottom * track.width)


@kernel
def open_tick(desk: RailDesk, world: World, floor: Floor) -> None:
    """Let each robot notice what has happened to it, and to the place that it is heading for."""
    board, tick = world.board, world.board.clock.tick
    if desk.opened[0] == tick:
        return
    desk.opened[0] = tick
    for number in range(len(desk.minds)):
        robot, mind, driver = board.robots[number], desk.minds[number], desk.drivers[number]
        held_up = robot.blocked or tick <= driver.resume or driver.retreat > 0
        mind.friction += (held_up - mind.friction) / MEMORY
        if robot.busy:
            continue
        take_stock(driver, desk.track, robot, floor.neighbours, tick, mind.luck)
        if mind.handling:
            mind.handling, mind.tried, mind.place, mind.due = False, False, NONE, tick
        elif driver.shun != NONE and alley_of(desk.track, robot.cell) < 0:
            give_up(robot, board.items)  # the siding has one way out: make room
            robot.target = NONE
            reset_driver(driver, NONE)
            _park(desk, number, tick)
        elif mind.place != NONE:
            filled = robot.load > 0 and board.lying[mind.place] != NONE
            if filled or driver.shun != NONE:
                mind.due = tick


@kernel
def offer_if_due(
    desk: RailDesk, world: World, mechanics: Mechanics, number: int, features: Floats, mask: Bytes
) -> bool:
    """Tell whether a robot has a decision to make, and if so describe its candidates."""
    board, track = world.board, desk.track
    robot, mind, bookings = board.robots[number], desk.minds[number], desk.parcels.bookings
    if mind.due > board.clock.tick or robot.busy:
        return False
    if alley_of(track, robot.cell) < 0 and board.occupant[robot.cell + 1] != NONE:
        return False  # parked behind another
    give_up(robot, board.items)
    read_list(desk.parcels, board, track, number)
    vertical, shun = mechanics.rails.carts[number].vertical, desk.drivers[number].shun
    alley, own = bookings[number].alley, own_alley(bookings, number)
    asker = Asker(robot, mind, vertical, shun, alley, own)
    write_offers(desk.parcels, board, track, asker, Sheet(features, mask, desk.places))
    return True


@offer.register(RailDesk)
@kernel
def ask(
    desk: RailDesk, world: World, mechanics: Mechanics, floor: Floor, features: Floats, mask: Bytes
) -> int:
    """Describe the next question of this tick, and return the robot that answers, or NONE."""
    open_tick(desk, world, floor)
    for number in range(len(desk.minds)):
        if offer_if_due(desk, world, mechanics, number, features, mask):
            return number
    return NONE


@accept.register(RailDesk)
@kernel
def answer(
    desk: RailDesk, world: World, mechanics: Mechanics, floor: Floor, robot: int, row: int
) -> None:
    """Carry out the answer to the last question."""
    board, track, tick = world.board, desk.track, world.board.clock.tick
    mind, place, body = desk.minds[robot], desk.places[row], board.robots[robot]
    if place == NONE and row != STAY:
        body.target = NONE
        _park(desk, robot, tick)
        return
    if must_try(body, mind, row):
        mind.ready, mind.tried = tick + track.try_ticks, True
    if row == STAY:
        goal, mind.due = np.int64(body.cell), tick + track.handling_ticks
        mind.stays += 1
    else:
        goal, mind.due = np.int64(place - 1 if body.load else place + 1), NEVER
        if not body.load:
            claim(board.robots, board.items, robot, board.lying[place])
            mind.origin = alley_of(track, int(goal))
    mind.place, mind.parking, body.target = place, False, goal  # `state()` shows the target
    book(desk.parcels.bookings[robot], alley_of(track, int(goal)), tick)
    send(desk.drivers[robot], int(goal))


@drive.register(RailDesk)
@kernel
def drive_fleet(
    desk: RailDesk, world: World, mechanics: Mechanics, floor: Floor, moves: Bytes
) -> None:
    """Write every robot's move for this tick."""
    board, track, tick = world.board, desk.track, world.board.clock.tick
    for number in range(len(moves)):
        robot, mind, driver = board.robots[number], desk.minds[number], desk.drivers[number]
        cell, moves[number] = robot.cell, WAIT
        if robot.busy or driver.goal == NONE or tick < mind.ready:
            continue
        if cell == driver.goal:
            reset_driver(driver, cell)
            if mind.place != NONE:
                moves[number] = HANDLE_LEFT if mind.place < cell else HANDLE_RIGHT
                mind.handling, mind.stays = True, 0
        elif mind.parking and alley_of(track, cell) < 0:
            reset_driver(driver, driver.goal)
            if board.occupant[cell - 1] == NONE:
                moves[number] = driver.move = WEST
        else:
            vertical = mechanics.rails.carts[number].vertical
            move = steer(driver, track, floor.neighbours, cell, vertical, tick, mind.luck)
            taken = board.occupant[floor.neighbours[cell, move]] != NONE
            moves[number] = WAIT if balks(driver, track, vertical, move, taken) else move
