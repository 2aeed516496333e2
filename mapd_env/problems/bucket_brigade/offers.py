"""The candidates of a robot on rails, from the shared list and its own state alone.

Row 0 is the paper's individual rule: the nearest parcel, or a held parcel's destination.
"""

from typing import NamedTuple

from mapd_env.arrays import NEVER, NONE, Bytes, Cells, Floats, Record, record
from mapd_env.jit import kernel
from mapd_env.problems.bucket_brigade.parcel_list import (
    ParcelList,
    best_aligned_place,
    first_place,
    fullest_free_alley,
    nearest_place,
    ticks_to,
)
from mapd_env.problems.bucket_brigade.routes import alley_of, travel_ticks
from mapd_env.sim.state import Board

DEFAULT, STAY, PARK, KEEP, FULLEST, ALIGNED, FIRST_ALLEY = range(7)  # rows
NUM_ALLEYS = 10  # on offer at once
NUM_CANDIDATES = FIRST_ALLEY + NUM_ALLEYS
MOST_STAYS = 8  # in a row, so that no policy can hold an alley for ever

FEATURES = (
    "is_pick", "is_drop", "is_delivery", "is_stay", "is_park", "is_kept", "is_fullest", "ticks",
    "steps", "askew", "carrying", "shifting", "own", "reserved", "left", "right", "fed",
    "relieved", "behind", "ahead", "crew_behind", "crew", "friction", "jammed",
)  # fmt: skip
IS_PICK, IS_DROP, IS_DELIVERY, IS_STAY, IS_PARK, IS_KEPT, IS_FULLEST, TICKS = range(8)
STEPS, ASKEW, CARRYING, SHIFTING, OWN, RESERVED, LEFT, RIGHT, FED, RELIEVED = range(8, 18)
BEHIND, AHEAD, CREW_BEHIND, CREW, FRICTION, JAMMED = range(18, 24)
CREW_UNIT = 4  # robots

MIND = record(  # what a robot remembers
    place="i8",  # that it is on its way to handle, or NONE
    origin="i8",  # the alley of its last pick
    due="i8",  # the tick of its next decision
    stays="i8",  # in a row
    ready="i8",  # the tick at which its try of the shelf is over
    tried="?",  # with the parcel that it holds
    parking="?",
    handling="?",
    friction="f8",  # the recent share of its ticks lost to being blocked
    luck="i8",  # seeds its random waits
)


class Asker(NamedTuple):
    """All that the deciding robot knows of itself."""

    robot: Record  # ROBOT
    mind: Record  # MIND
    vertical: bool
    shun: int  # the next cell, if it has stayed blocked; else NONE
    booked: int  # its alley, or NONE
    own: int  # the same, if it reserved it first


class Sheet(NamedTuple):
    """Where candidates are written."""

    features: Floats  # (candidates, features)
    mask: Bytes  # (candidates,)
    places: Cells  # (candidates,): to pick from or drop on, or NONE


@kernel
def _lap(track: Record) -> float:
    """Return the unit of time: the turns and handlings of a round trip between two alleys."""
    return float(4 * track.turn_ticks + 2 * track.handling_ticks)


@kernel
def must_try(robot: Record, mind: Record, row: int) -> bool:
    """Tell whether a row begins with the paper's TRY_DROP_RIGHT, which comes once a shift."""
    return bool(robot.load > 0 and not mind.tried and row != DEFAULT and row != STAY)


@kernel
def _describe(parcels: ParcelList, track: Record, asker: Asker, row: Floats, alley: int) -> None:
    """Describe an alley, or none, and what all candidates have in common."""
    alleys, rows = parcels.alleys, track.bottom - 1
    totals, places = alleys[track.alleys + 1], rows * track.alleys
    row[CREW], row[FRICTION] = totals.others_behind / CREW_UNIT, asker.mind.friction
    row[JAMMED] = asker.shun != NONE
    if alley == NONE:
        row[AHEAD] = totals.behind / places
        return
    here, right = alleys[alley], alleys[alley + 1]
    row[OWN], row[RESERVED] = alley == asker.own, here.others
    row[LEFT], row[RIGHT] = here.stock / rows, right.stock / rows
    row[FED], row[RELIEVED] = alleys[alley - 1].others > 0, right.others > 0
    row[BEHIND], row[AHEAD] = here.behind / places, (totals.behind - right.behind) / places
    row[CREW_BEHIND] = here.others_behind / CREW_UNIT
    row[SHIFTING] = (track.alleys - alley) * 2 * (track.handling_ticks + 1) / _lap(track)


@kernel
def _offer_place(
    parcels: ParcelList,
    board: Board,
    track: Record,
    asker: Asker,
    sheet: Sheet,
    index: int,
    place: int,
) -> None:
    """Offer a pick from a place, or a drop or a delivery on it."""
    robot, row = asker.robot, sheet.features[index]
    beside = place - 1 if robot.load else place + 1
    item = board.items[robot.cargo if robot.load else board.lying[place]]
    sheet.mask[index], sheet.places[index] = 1, place
    _describe(parcels, track, asker, row, alley_of(track, beside))
    ticks = ticks_to(track, robot.cell, asker.vertical, beside, asker.shun)
    ticks += track.try_ticks * must_try(robot, asker.mind, index)
    row[TICKS], row[STEPS] = ticks / _lap(track), min(ticks / track.bottom, 1.0)
    if place == item.destination:
        row[IS_DELIVERY] = 1
        return
    row[IS_DROP if robot.load else IS_PICK] = 1
    row[ASKEW] = abs(item.destination // track.width - place // track.width) / track.bottom
    trip = travel_ticks(track, place + 1, True, item.destination - 1)
    row[CARRYING] = 2 * (trip + track.handling_ticks) / _lap(track)


@kernel
def _next_alley(parcels: ParcelList, here: int, loaded: bool) -> int:
    """Return the next alley to list: for a drop the leftmost, else the nearest unreserved."""
    best, least = NONE, NEVER
    for alley in range(len(parcels.alleys)):
        entry = parcels.alleys[alley]
        rank = alley if loaded else abs(alley - here) + entry.others * len(parcels.alleys)
        if entry.place != NONE and rank < least:
            best, least = alley, rank
    return best


@kernel
def _choose_places(
    parcels: ParcelList, board: Board, track: Record, asker: Asker, places: Cells
) -> None:
    """Find the place of each row that has one."""
    robot, mind, alleys = asker.robot, asker.mind, parcels.alleys
    here, loaded, nearest = alley_of(track, robot.cell), robot.load > 0, 0
    first = max(mind.origin, min(here, asker.booked)) if loaded else 1
    for alley in range(first, track.alleys + 1 - loaded):
        found = nearest_place(board, track, alley, robot, asker.vertical, asker.shun)
        alleys[alley].ticks, alleys[alley].place = found
        if found[0] < alleys[nearest].ticks:
            nearest = alley
    places[:] = NONE
    if loaded:
        places[DEFAULT] = board.items[robot.cargo].destination
        if track.try_ticks:  # Algorithm 2 comes to the destination, too, by way of a try
            places[FULLEST] = places[DEFAULT]
        if mind.place != NONE and board.lying[mind.place] == NONE:
            places[KEEP] = mind.place
    else:
        places[DEFAULT], alleys[nearest].place = alleys[nearest].place, NONE
        for index, alley in ((KEEP, asker.own), (FULLEST, fullest_free_alley(alleys))):
            if alley != NONE:
                places[index] = first_place(board, track, alley, False, 1, 1)
    alley = _next_alley(parcels, here, loaded) if loaded else nearest
    if alley > 0:
        aligned = best_aligned_place(board, track, alley, robot)
        places[ALIGNED] = NONE if aligned == places[DEFAULT] else aligned
    for index in range(FIRST_ALLEY, NUM_CANDIDATES):
        alley = _next_alley(parcels, here, loaded)
        if alley == NONE:
            return
        places[index], alleys[alley].place = alleys[alley].place, NONE
        if places[index] == places[ALIGNED]:
            places[ALIGNED] = NONE


@kernel
def write_offers(
    parcels: ParcelList, board: Board, track: Record, asker: Asker, sheet: Sheet
) -> None:
    """Fill in a robot's candidates, from a list that it has just read."""
    robot, features = asker.robot, sheet.features
    _choose_places(parcels, board, track, asker, sheet.places)
    for index in range(NUM_CANDIDATES):
        if sheet.places[index] != NONE:
            _offer_place(parcels, board, track, asker, sheet, index, sheet.places[index])
    features[KEEP, IS_KEPT] = features[FULLEST, IS_FULLEST] = 1
    colleagues = parcels.alleys[track.alleys + 1].others_behind > 0
    no_work = sheet.places[DEFAULT] == NONE
    if no_work or (colleagues and not robot.load):  # the last one at work may not leave
        index = DEFAULT if no_work else PARK
        sheet.mask[index] = features[index, IS_PARK] = 1
        _describe(parcels, track, asker, features[index], NONE)
    in_alley = 0 < robot.cell // track.width < track.bottom and alley_of(track, robot.cell) > 0
    if colleagues and in_alley and asker.shun == NONE and asker.mind.stays < MOST_STAYS:
        sheet.mask[STAY] = features[STAY, IS_STAY] = 1
        _describe(parcels, track, asker, features[STAY], alley_of(track, robot.cell))
        features[STAY, TICKS] = (asker.mind.stays + 1) * track.handling_ticks / _lap(track)
