"""Quickest routes in a rail yard, turns included.

The yard is a ladder, so few routes are worth comparing: out by the top or the bottom rail and,
where a cell is blocked, over to the other rail by a neighbouring alley. No table is needed.
"""

from typing import TypeAlias

import numpy as np

from mapd_env.arrays import NEVER, NONE, Record, Records, record
from mapd_env.jit import kernel
from mapd_env.problems.bucket_brigade.settings import BucketBrigadeSettings
from mapd_env.problems.bucket_brigade.yard import Yard

TRACK = record(
    width="i8",
    bottom="i8",  # the row of the bottom rail; the top one is row 0
    first="i8",  # the column of alley 0
    alleys="i8",  # the number of the last alley, and so of shelf columns
    turn_ticks="i8",
    handling_ticks="i8",
    try_ticks="i8",
    persists="i8",  # 0 for the paper's way with a blocked cell: see driver.py
)

STRAIGHT = -1  # in place of a cross rail: the route stays in the robot's own column

Point: TypeAlias = tuple[int, int]  # row, column
Corners: TypeAlias = tuple[Point, Point, Point, Point, Point, Point]
NUM_CORNERS = 6


def tracks_of(yard: Yard, settings: BucketBrigadeSettings, copies: int) -> Records:
    """Describe a yard to the kernels of a batch."""
    sizes = yard.width, yard.rows + 1, yard.siding, yard.columns
    durations = settings.turn_ticks, settings.handling_ticks, settings.try_ticks
    return np.array([(*sizes, *durations, settings.when_blocked == "persist")] * copies, TRACK)


@kernel
def point_of(track: Record, cell: int) -> Point:
    """Return a cell's row and column."""
    row = cell // track.width
    return row, cell - row * track.width


@kernel
def alley_of(track: Record, cell: int) -> int:
    """Return the alley that a cell is in, or the nearest to its left. The siding's is negative."""
    return int((cell % track.width - track.first) >> 1)


@kernel
def corners_of(track: Record, start: Point, goal: Point, rail: int, via: int) -> Corners:
    """List where a route may bend. It takes `rail`, and changes rail in column `via` if any."""
    if rail == STRAIGHT:
        return start, start, start, start, start, goal
    over, back = (start[1], rail) if via == NONE else (via, track.bottom - rail)
    column = goal[1] if back == track.bottom else max(goal[1], track.first)
    return (rail, start[1]), (rail, over), (back, over), (back, column), (goal[0], column), goal


@kernel
def _duration(track: Record, start: Point, vertical: bool, corners: Corners, avoid: Point) -> int:
    """Return the ticks of a route, or NEVER if it enters `avoid`."""
    (row, column), ticks = start, 0
    for to_row, to_column in corners:
        cells = abs(to_row - row) + abs(to_column - column)
        if cells:
            before = abs(avoid[0] - row) + abs(avoid[1] - column)
            if before + abs(to_row - avoid[0]) + abs(to_column - avoid[1]) == cells:
                return NEVER
            ticks += cells + track.turn_ticks * (vertical != (to_row != row))
            vertical, row, column = to_row != row, to_row, to_column
    return ticks


@kernel
def quickest(track: Record, cell: int, vertical: bool, to: int, shun: int) -> tuple[int, int, int]:
    """Return the ticks, rail and via of the quickest route that keeps off the cell `shun`.

    `to` is in an alley, at an alley's end, or on the siding. `shun` is NONE or next to `cell`.
    The ticks are NEVER if there is no such route.
    """
    start, goal, avoid = point_of(track, cell), point_of(track, to), point_of(track, shun)
    row, column = start
    in_alley = column >= track.first and column % 2 == 0
    best = NEVER, STRAIGHT, NONE
    if column == goal[1]:
        corners = corners_of(track, start, goal, STRAIGHT, NONE)
        best = _duration(track, start, vertical, corners, avoid), STRAIGHT, NONE
        if best[0] < NEVER:
            return best
    for rail in (0, track.bottom):
        if not in_alley and row != rail:
            continue
        for offset in range(1 if shun == NONE else 6):
            via = NONE if offset == 0 else column + offset - 3
            if offset and (via % 2 or not 0 <= via - track.first <= 2 * track.alleys):
                continue
            corners = corners_of(track, start, goal, rail, via)
            ticks = _duration(track, start, vertical, corners, avoid)
            if ticks < best[0]:
                best = ticks, rail, via
    return best


@kernel
def travel_ticks(track: Record, cell: int, vertical: bool, to: int) -> int:
    """Return the ticks from `cell` to `to` in an empty yard. A short cut for `quickest`."""
    (row, column), (to_row, to_column) = point_of(track, cell), point_of(track, to)
    if to_column < track.first:
        return quickest(track, cell, vertical, to, NONE)[0]
    if column == to_column:
        return int(abs(row - to_row) + track.turn_ticks * (row != to_row and not vertical))
    least = NEVER
    for rail in (0, track.bottom):
        if row == rail or (column >= track.first and column % 2 == 0):
            turns = (int(vertical) if row == rail else 2 - vertical) + (to_row != rail)
            least = min(least, abs(row - rail) + abs(to_row - rail) + track.turn_ticks * turns)
    return least + abs(column - to_column)
