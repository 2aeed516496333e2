"""What `_v1` adds to a robot's features at "assign". All of it is read off the shared list."""

from mapd_env.arrays import NONE, Floats, Record
from mapd_env.envs.controls.assign import Question
from mapd_env.envs.controls.desk import Addition, DeskControl
from mapd_env.jit import copy_of, kernel
from mapd_env.problems.bucket_brigade.desk import RailDesk
from mapd_env.problems.bucket_brigade.parcel_list import first_place
from mapd_env.problems.bucket_brigade.routes import alley_of
from mapd_env.sim.state import Board

PROSPECTS = (
    "outer", "next_pick", "overlap", "loaded", "in_last", "last_stock", "last_crew",
    "same_rail", "depth", "left_here", "right_here",
)  # fmt: skip
OUTER, NEXT_PICK, OVERLAP, LOADED, IN_LAST, LAST_STOCK, LAST_CREW = range(7)
SAME_RAIL, DEPTH, LEFT_HERE, RIGHT_HERE = range(7, len(PROSPECTS))
DEEPEST = 4  # alleys before the last


@kernel
def _rows_to_a_parcel(board: Board, track: Record, alley: int, row: int, besides: int) -> int:
    """Return the rows to an alley's nearest free parcel, but for one place; or its length."""
    least = track.bottom
    for step in (1, -1):
        place = first_place(board, track, alley, False, min(max(row, 1), track.bottom - 1), step)
        if place == besides:
            place = first_place(board, track, alley, False, place // track.width + step, step)
        if place != NONE:
            least = min(least, abs(place // track.width - row))
    return int(least)


@kernel
def _overlap(desk: RailDesk, board: Board, number: int, alley: int, row: int) -> float:
    """Return how near a row is to the parcels that others in the alley have reserved, from 0 to 1.

    A parcel that is carried counts at its destination's row.
    """
    track, least = desk.track, desk.track.bottom
    for other in range(len(board.robots)):
        slot = max(board.robots[other].job, board.robots[other].cargo)
        if other != number and slot != NONE and desk.parcels.bookings[other].alley == alley:
            least = min(least, abs(board.items[slot].cell // track.width - row))
    return float(1 - least / track.bottom)


@kernel
def _bound_for_rail(desk: RailDesk, board: Board, number: int, rail: int) -> int:
    """Count the others that have reserved the last alley, and a parcel for the end of this rail."""
    track, count = desk.track, 0
    for other in range(len(board.robots)):
        slot = max(board.robots[other].job, board.robots[other].cargo)
        if other != number and slot != NONE and desk.parcels.bookings[other].alley == track.alleys:
            count += board.items[slot].destination // track.width == rail
    return count


@kernel
def _describe(desk: RailDesk, board: Board, number: int, place: int, row: Floats) -> None:
    track, robot = desk.track, board.robots[number]
    item = board.items[robot.cargo if robot.load else board.lying[place]]
    alley, bound = (
        alley_of(track, place + (-1 if robot.load else 1)),
        item.destination // track.width,
    )
    ends = bound if alley == track.alleys else place // track.width
    row[OUTER] = (bound == 0 or bound == track.bottom) and (
        place == item.destination or not robot.load
    )
    row[NEXT_PICK] = _rows_to_a_parcel(board, track, alley, ends, place) / track.bottom
    row[OVERLAP] = _overlap(desk, board, number, alley, place // track.width)
    if bound in (0, track.bottom):
        row[SAME_RAIL] = _bound_for_rail(desk, board, number, bound)


@kernel
def _describe_situation(desk: RailDesk, robot: Record, row: Floats) -> None:
    """Write what all of a robot's candidates have in common."""
    track, alleys, rows = desk.track, desk.parcels.alleys, desk.track.bottom - 1
    here, last = max(alley_of(track, robot.cell), 0), alleys[track.alleys]
    row[LOADED], row[IN_LAST] = robot.load, here == track.alleys
    row[LAST_STOCK], row[LAST_CREW] = last.stock / rows, min(last.others, 4)
    row[DEPTH] = min(track.alleys - here, DEEPEST) / DEEPEST
    row[LEFT_HERE], row[RIGHT_HERE] = alleys[here].stock / rows, alleys[here + 1].stock / rows


@kernel
def _write(
    desks: RailDesk, boards: Board, question: Question, first: int, last: int, column: int
) -> None:
    for copy in range(first, last):
        desk, board, number = copy_of(desks, copy), copy_of(boards, copy), question.robot[copy]
        places = desk.places
        for index in range(len(places) * (number != NONE)):
            if not question.masks[copy, index]:
                continue
            row, robot = question.features[copy, index, column:], board.robots[number]
            if places[index] != NONE:
                _describe(desk, board, int(number), int(places[index]), row)
            _describe_situation(desk, robot, row)


def _add_prospects(control: DeskControl, copies: slice) -> None:
    column, boards = control.columns.index(PROSPECTS[0]), control.sim.world.board
    _write(control.desks, boards, control.question, copies.start, copies.stop, column)  # type: ignore[attr-defined]


WITH_PROSPECTS = (Addition(PROSPECTS, _add_prospects),)
