"""The list that all robots on rails share: where parcels lie, and what is reserved.

A robot reserves the parcel that it fetches, and the alley in which it will next pick or drop.
A reservation keeps nobody out of an alley: it only tells the others.
"""

from typing import NamedTuple

import numpy as np

from mapd_env.arrays import NEVER, NONE, Record, Records, record
from mapd_env.jit import kernel
from mapd_env.problems.bucket_brigade.routes import quickest, travel_ticks
from mapd_env.sim.state import Board

BOOKING = record(
    alley="i8",  # or NONE
    since="i8",  # a tick
)

ALLEY = record(
    stock="i8",  # parcels on its left
    behind="i8",  # parcels further left than those
    others="i8",  # the other robots that have reserved it
    others_behind="i8",  # those that have reserved an alley to its left
    place="i8",  # the place on offer here, or NONE
    ticks="i8",  # to get beside that place
)


class ParcelList(NamedTuple):
    """The alleys' reservations, and one robot's latest reading of the list."""

    bookings: Records  # (robots,) of BOOKING
    alleys: Records  # (alleys + 2,) of ALLEY; the one past the last holds the totals


def allocate_list(copies: int, robots: int, columns: int) -> ParcelList:
    """Make a batch of lists."""
    return ParcelList(np.zeros((copies, robots), BOOKING), np.zeros((copies, columns + 2), ALLEY))


@kernel
def book(booking: Record, alley: int, tick: int) -> None:
    """Reserve an alley, or none, in place of the one held."""
    if booking.alley != alley:
        booking.alley, booking.since = alley, tick


@kernel
def own_alley(bookings: Records, number: int) -> int:
    """Return the robot's alley if nobody reserved it earlier, or else NONE."""
    alley, turn = bookings[number].alley, (bookings[number].since, number)
    for other in range(len(bookings)):
        if bookings[other].alley == alley and (bookings[other].since, other) < turn:
            return NONE
    return int(alley)


@kernel
def read_list(parcels: ParcelList, board: Board, track: Record, number: int) -> None:
    """Count each alley's parcels, and the reservations of all robots but one."""
    alleys = parcels.alleys
    for alley in range(len(alleys)):
        entry = alleys[alley]
        entry.stock = entry.others = 0
        entry.place, entry.ticks = NONE, NEVER
        if 0 < alley <= track.alleys:
            for row in range(1, track.bottom):
                entry.stock += board.lying[row * track.width + track.first + 2 * alley - 1] != NONE
    for other in range(len(parcels.bookings)):
        if other != number and parcels.bookings[other].alley != NONE:
            alleys[parcels.bookings[other].alley].others += 1
    for alley in range(1, len(alleys)):
        before = alleys[alley - 1]
        alleys[alley].behind = before.behind + before.stock
        alleys[alley].others_behind = before.others_behind + before.others


@kernel
def first_place(board: Board, track: Record, alley: int, loaded: bool, row: int, step: int) -> int:
    """Walk along an alley from `row` to the first place that a robot could use, or NONE.

    That is an empty place on the right if it is loaded, and else a free parcel on the left.
    """
    column = track.first + 2 * alley + (1 if loaded else -1)
    while 0 < row < track.bottom:
        slot = board.lying[row * track.width + column]
        if (slot == NONE) if loaded else (slot != NONE and board.items[slot].robot == NONE):
            return int(row * track.width + column)
        row += step
    return NONE


@kernel
def ticks_to(track: Record, cell: int, vertical: bool, to: int, shun: int) -> int:
    """Return the ticks to `to`. With no way round `shun`, guess that it clears in a turn's time."""
    if shun == NONE:
        return travel_ticks(track, cell, vertical, to)
    ticks = quickest(track, cell, vertical, to, shun)[0]
    return ticks if ticks < NEVER else travel_ticks(track, cell, vertical, to) + track.turn_ticks


@kernel
def nearest_place(
    board: Board, track: Record, alley: int, robot: Record, vertical: bool, shun: int
) -> tuple[int, int]:
    """Return the ticks to the nearest place that a robot could use in an alley, and the place."""
    loaded, row = robot.load > 0, robot.cell // track.width
    inside = robot.cell % track.width == track.first + 2 * alley and 0 < row < track.bottom
    best = NEVER, NONE
    for step in (1, -1):
        end = 1 if step == 1 else track.bottom - 1
        place = first_place(board, track, alley, loaded, row if inside else end, step)
        if place != NONE:
            ticks = ticks_to(track, robot.cell, vertical, place + (-1 if loaded else 1), shun)
            if ticks < best[0]:
                best = ticks, place
    return best


@kernel
def best_aligned_place(board: Board, track: Record, alley: int, robot: Record) -> int:
    """Return the place in an alley that best suits the row of the parcel's destination, or NONE.

    It has the fewest rows from the robot to it, and from it on to the destination.
    """
    loaded, here, best, least = robot.load > 0, robot.cell // track.width, NONE, NEVER
    place = first_place(board, track, alley, loaded, 1, 1)
    while place != NONE:
        row, slot = place // track.width, robot.cargo if loaded else board.lying[place]
        askew = abs(board.items[slot].destination // track.width - row)
        rows = 2 * (abs(row - here) + askew) + askew * loaded  # a drop would rather drive itself
        if rows < least:
            best, least = place, rows
        place = first_place(board, track, alley, loaded, row + 1, 1)
    return best


@kernel
def fullest_free_alley(alleys: Records) -> int:
    """Return the unreserved alley with most parcels on its left less its right, or NONE.

    Ties go to the right, where room is made first.
    """
    best, most = NONE, -NEVER
    for alley in range(1, len(alleys) - 1):
        surplus = alleys[alley].stock - alleys[alley + 1].stock
        if alleys[alley].stock and not alleys[alley].others and surplus >= most:
            best, most = alley, surplus
    return best
