"""How one robot drives on rails. It knows of other robots only by being blocked.

A blocked robot waits a random while and tries again. Then it takes the quickest route round the
cell. If there is none, or that one is blocked too, it withdraws.

The paper's robot waits once. One that persists tries for longer if it is loaded or eastbound, and
withdraws less often, but further each time.
"""

from mapd_env.arrays import NEVER, NONE, Cells, Record, record
from mapd_env.jit import kernel
from mapd_env.problems.bucket_brigade.routes import NUM_CORNERS, corners_of, point_of, quickest
from mapd_env.sim.chance import draw
from mapd_env.world.grid import NUM_MOVES, WAIT

NORTH, EAST, SOUTH, WEST = range(1, NUM_MOVES)
SHORT_WAIT, LONG_WAIT = 5, 10  # ticks
RETREAT = 8  # cells at most; for a robot that persists, 2 more for each setback
JAM = 7  # setbacks
STUBBORN_ONE_IN = 8

DRIVER = record(
    goal="i8",
    start="i8",  # the cell that the route was planned from
    rail="i8",
    via="i8",
    corner="i8",  # the index of the route's next corner; NONE if a new route is needed
    move="i8",  # the last one tried
    shun="i8",  # the cell that has stayed blocked, until the next route is planned; or NONE
    resume="i8",  # the tick until which it waits
    deadline="i8",  # the tick after which it gives up on the cell ahead, or NONE
    failures="i8",  # routes given up since it last moved
    setbacks="i8",  # routes given up since it last reached a goal
    retreat="i8",  # cells still to withdraw
    balked="?",  # it saw that the cell round the corner was taken, and did not turn
)


@kernel
def reset_driver(driver: Record, goal: int) -> None:
    """Forget the route, and all that went wrong on it."""
    driver.goal, driver.corner, driver.shun, driver.move = goal, NONE, NONE, WAIT
    driver.resume = driver.failures = driver.setbacks = driver.retreat = 0
    driver.deadline, driver.balked = NONE, False


@kernel
def send(driver: Record, goal: int) -> None:
    """Give the robot a goal. It keeps its route if the goal is the same."""
    if goal != driver.goal:
        driver.goal, driver.corner = goal, NONE


@kernel
def _between(low: int, high: int, luck: int, tick: int, purpose: int) -> int:
    return low + draw(luck, tick, purpose) % (high - low + 1)


@kernel
def _patience(driver: Record, track: Record, loaded: bool, tick: int, luck: int) -> int:
    """Return how long to go on trying a blocked cell.

    Giving way may take a turn, so the robot with the right of way must outlast one. In a jam
    that rule only locks robots in, so there it is mostly brief, and stubborn now and then.
    """
    if not track.persists:
        return 0
    outlast = int(track.turn_ticks + SHORT_WAIT)
    if driver.setbacks < JAM:
        return int(outlast * (int(loaded) + (driver.move == EAST)))
    stubborn = _between(1, STUBBORN_ONE_IN, luck, tick, 3) == 1
    return outlast * stubborn + _between(0, LONG_WAIT, luck, tick, 4)


@kernel
def take_stock(
    driver: Record, track: Record, robot: Record, neighbours: Cells, tick: int, luck: int
) -> None:
    """Learn from the last move. `luck` seeds the robot's own random numbers."""
    if robot.moved:
        driver.deadline, driver.failures = NONE, 0
        driver.retreat = max(driver.retreat - 1, 0)
    if not (robot.blocked or driver.balked):
        return
    driver.balked = False
    if driver.deadline == NONE:
        driver.deadline = tick + _patience(driver, track, robot.load > 0, tick, luck)
    if tick <= driver.deadline:
        low, high = (SHORT_WAIT, LONG_WAIT) if robot.load else (1, SHORT_WAIT)
        driver.resume = tick + _between(low, high, luck, tick, 0)
    else:
        driver.shun, driver.retreat = neighbours[robot.cell, driver.move], 0
        driver.corner = driver.deadline = NONE
        driver.failures += 1
        driver.setbacks += 1


@kernel
def _is_stuck(driver: Record, track: Record) -> bool:
    """Tell whether the route just given up was itself a way round.

    Two robots that wait only once often both give way, and meet again on the other rail. Only a
    withdrawal there parts them.
    """
    return bool(driver.failures > 1 or (not track.persists and driver.setbacks % 2 == 0))


@kernel
def _way_out(track: Record, neighbours: Cells, cell: int, move: int, pick: int) -> int:
    """Go on with `move`, or else turn where the track ends. The siding is left to the parked."""
    for option in (move, (move + 2 * pick) % 4 + 1, (move + 2 - 2 * pick) % 4 + 1):
        near = neighbours[cell, option]
        if near != NONE and near % track.width >= track.first:
            return option
    return WAIT


@kernel
def _follow(driver: Record, track: Record, cell: int) -> int:
    start, goal = point_of(track, driver.start), point_of(track, driver.goal)
    corners = corners_of(track, start, goal, driver.rail, driver.via)
    row, column = point_of(track, cell)
    while driver.corner < NUM_CORNERS:
        to_row, to_column = corners[driver.corner]
        if to_row != row:
            return NORTH if to_row < row else SOUTH
        if to_column != column:
            return WEST if to_column < column else EAST
        driver.corner += 1
    return WAIT


@kernel
def steer(
    driver: Record,
    track: Record,
    neighbours: Cells,
    cell: int,
    vertical: bool,
    tick: int,
    luck: int,
) -> int:
    """Return the move of a robot that is neither busy nor on its goal."""
    if tick < driver.resume:
        return WAIT
    if driver.corner == NONE and not driver.retreat:
        ticks, driver.rail, driver.via = quickest(track, cell, vertical, driver.goal, driver.shun)
        if ticks == NEVER or (driver.shun != NONE and _is_stuck(driver, track)):
            most = RETREAT + 2 * driver.setbacks * track.persists
            driver.retreat = _between(1, most, luck, tick, 1)
            driver.move = (driver.move + 1) % 4 + 1  # the opposite way
        else:
            driver.start, driver.corner = cell, 0
        driver.shun = NONE
    if driver.retreat:
        pick = _between(0, 1, luck, tick, 2)
        driver.move = _way_out(track, neighbours, cell, driver.move, pick)
    else:
        driver.move = _follow(driver, track, cell)
    return int(driver.move)


@kernel
def balks(driver: Record, track: Record, vertical: bool, move: int, taken: bool) -> bool:
    """Tell whether the robot does not start a turn: the paper's checks the next cell first."""
    turns = move != WAIT and (move % 2 == 1) != vertical
    driver.balked = turns and taken and not track.persists
    return bool(driver.balked)
