"""The question on an update: which helpers join, and who takes which of the unpicked items."""

from mapd_env.arrays import NONE, Bytes, Floats, Ints
from mapd_env.jit import kernel
from mapd_env.parts.orders.tours import tabulate
from mapd_env.problems.dynamic_orders.division import ALL_HELPERS, divide, gather_hands
from mapd_env.problems.dynamic_orders.features import (
    EXTRA_WORK,
    GAIN,
    HELPERS,
    IS_DIVISION,
    TICKS,
)
from mapd_env.problems.dynamic_orders.idle import describe_order
from mapd_env.problems.dynamic_orders.memory import MOST_RUNS, Office
from mapd_env.problems.dynamic_orders.rounds import load_order
from mapd_env.sim.state import Board
from mapd_env.world.distances import Floor, span

NEAREST = 2  # idle robots of each item are weighed as helpers
THRIFTS = (1e-6, 0.15, 0.3, 0.6)  # what a robot's tick is worth, in ticks of flowtime


@kernel
def _is_listed(choices: Ints, takers: Ints, runs: int) -> bool:
    for choice in choices:
        same = True
        for run in range(runs):
            same &= choice[run] == takers[run]
        if same:
            return True
    return False


@kernel
def offer_divisions(
    office: Office, board: Board, floor: Floor, order: int, features: Floats, mask: Bytes
) -> int:
    """Describe ways to divide an updated order. Return the robot of its team that is asked.

    Row 0 keeps to the team. Then come the best with any helpers, from the fastest to the most
    sparing, and the fastest with each single helper. Rows that repeat or gain nothing are dropped.
    """
    tours, division, scale, now = office.tours, office.division, span(floor), board.clock.tick
    load_order(office.rounds, tours, board, order, NONE)
    tabulate(tours, floor, tours.extent.end, MOST_RUNS)
    gather_hands(division, tours, floor, board.robots, office.rounds.serving, order, NEAREST)
    rows, latest, total, result, runs = 0, 0, 0, division.result, tours.extent.runs
    for attempt in range(1 + len(THRIFTS) + len(division.hands)):
        helper, thrift = NONE, THRIFTS[0]
        if attempt > len(THRIFTS):
            hand = division.hands[attempt - len(THRIFTS) - 1]
            if hand.robot == NONE or rows == len(mask):
                break
            if not hand.is_helper:
                continue
            helper = hand.robot
        elif attempt:
            helper, thrift = ALL_HELPERS, THRIFTS[attempt - 1]
        divide(division, tours, helper, thrift)
        if attempt == 0:
            latest, total = result.latest, result.total
        elif result.latest >= latest or _is_listed(office.choices[:rows], division.takers, runs):
            continue
        row = features[rows]
        row[IS_DIVISION], row[HELPERS], mask[rows] = 1, result.helpers, 1
        row[TICKS], row[GAIN] = result.latest / scale, (latest - result.latest) / scale
        row[EXTRA_WORK] = (result.total - total) / scale
        describe_order(board.orders[order], office.rounds.files[order], now, row, scale)
        for run in range(runs):
            office.choices[rows, run] = division.takers[run]
        rows += 1
    return int(division.hands[0].robot)
