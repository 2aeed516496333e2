"""The outlook on rails: the remaining work for each robot, for the shaped reward."""

from mapd_env.arrays import NEVER, NONE, Array, Record
from mapd_env.jit import copy_of, kernel
from mapd_env.problems.bucket_brigade.desk import RailDesk
from mapd_env.problems.bucket_brigade.routes import alley_of, travel_ticks
from mapd_env.sim.rails import Rails
from mapd_env.sim.state import OPEN, Board

PARKING, BLOCKING = 6, 3  # turns: the cost of leaving the work, and of sharing an alley


@kernel
def _work(track: Record, place: int, destination: int) -> int:
    """Return the ticks that a parcel on a place needs: shifted from alley to alley, or carried."""
    shifts = track.alleys - alley_of(track, place + 1)
    rows = abs(place // track.width - destination // track.width)
    shifted = shifts * 2 * (track.handling_ticks + 1) + 2 * rows
    carried = 2 * travel_ticks(track, place + 1, True, destination - 1)
    return int(2 * track.handling_ticks + min(shifted, carried))


@kernel
def _to_work(track: Record, board: Board, cell: int, vertical: bool) -> int:
    """Return the ticks from a cell to the nearest parcel that nobody has reserved, if any."""
    least = NEVER
    for slot in board.open[: board.clock.num_open]:
        if board.items[slot].robot == NONE:
            least = min(least, travel_ticks(track, cell, vertical, board.items[slot].cell + 1))
    return 0 if least == NEVER else least


@kernel
def _in_hand(desk: RailDesk, board: Board, vertical: bool, number: int) -> int:
    """Return the ticks that a robot's parcel will take, and its way to its next pick."""
    track, robot, mind = desk.track, board.robots[number], desk.minds[number]
    destination = board.items[max(robot.cargo, 0)].destination
    if mind.parking:
        return int(PARKING * track.turn_ticks)
    if mind.place == NONE and robot.load:
        return int(_work(track, robot.cell - 1, destination) - track.handling_ticks)
    if mind.place == NONE:
        return _to_work(track, board, robot.cell, vertical)
    beside = mind.place + (-1 if robot.load else 1)
    ticks = robot.busy + travel_ticks(track, robot.cell, vertical, beside)
    ticks -= track.handling_ticks * mind.handling
    if robot.load:
        ticks += track.handling_ticks + _to_work(track, board, beside, True)
        ticks += 0 if mind.place == destination else _work(track, mind.place, destination)
    return int(ticks)


@kernel
def _in_the_way(desk: RailDesk, number: int) -> int:
    """Return the ticks that a robot will lose to lower-numbered ones in the same alley."""
    bookings, rivals = desk.parcels.bookings, 0
    for other in range(number * (bookings[number].alley != NONE)):
        rivals += bookings[other].alley == bookings[number].alley
    return int(rivals * BLOCKING * desk.track.turn_ticks)


@kernel
def rail_outlook(desks: RailDesk, boards: Board, rails: Rails, first: int, outlooks: Array) -> None:
    """Share out the work that is left, less the work that each parcel came with."""
    for index in range(len(outlooks)):
        desk, board, total = copy_of(desks, first + index), copy_of(boards, first + index), 0
        for slot in range(board.clock.released):
            item = board.items[slot]
            if item.status != OPEN or item.cell != board.stops[slot, 0]:
                total -= _work(desk.track, board.stops[slot, 0], item.destination)
                total += (
                    _work(desk.track, item.cell, item.destination) if item.status == OPEN else 0
                )
        for number in range(len(board.robots) * (board.clock.live > 0)):
            total += _in_hand(desk, board, rails.carts[first + index, number].vertical, number)
            total += _in_the_way(desk, number)
        outlooks[index] = total / len(board.robots)
