"""Where the robots are at every tick, and the rules of moving."""

import numpy as np

from mapd_env.arrays import Array, Cells, Flags
from mapd_env.evaluation.checker.failure import CheckFailed
from mapd_env.evaluation.checker.record import Record

NORTH, EAST, SOUTH, WEST, STAY = b"NESW."
BLOCK = 1 << 21  # robot-ticks to look at at once, which bounds the memory


def follow_moves(record: Record, collide: bool) -> Cells:
    """Return (robots, ticks + 1): each robot's cell after so many moves."""
    steps = np.zeros(256, np.int32)
    steps[[NORTH, EAST, SOUTH, WEST]] = -record.width, 1, record.width, -1
    cells = np.empty((len(record.robots), record.ticks + 1), np.int32)
    cells[:, 0] = [robot.start for robot in record.robots]
    for robot in np.flatnonzero(~record.free.flat[cells[:, 0]]):
        where = record.position(cells[robot, 0])
        raise CheckFailed("wall", f"it starts on the wall at {where}", 0, int(robot))
    exits = _exits(record.free)
    bits = np.zeros(256, np.uint8)
    bits[[STAY, NORTH, EAST, SOUTH, WEST]] = 1, 2, 4, 8, 16
    span = max(1, BLOCK // len(cells))
    for first in range(0, max(record.ticks, 1), span):
        moves = record.moves[:, first : first + span]
        block = cells[:, first : first + span + 1]
        block[:, 1:] = block[:, :1] + np.cumsum(steps[moves], axis=1)
        # A robot's cells after its first illegal move are nonsense, but come too late to be named.
        illegal = exits.take(block[:, :-1], mode="clip") & bits[moves] == 0
        if illegal.any():
            tick, mover = np.argwhere(illegal.T)[0].tolist()
            move, where = chr(moves[mover, tick]), record.position(block[mover, tick])
            detail = f"its move {move} from {where} leads into a wall or off the map"
            raise CheckFailed("wall", detail, first + tick + 1, mover)
        if collide:
            _require_apart(record, block.T.copy(), first)
    return cells


def _exits(free: Flags) -> Array:
    """(cells,): a bit for each move that is legal there."""
    ring = np.pad(free, 1).astype(np.uint8)
    north, east, south, west = ring[:-2, 1:-1], ring[1:-1, 2:], ring[2:, 1:-1], ring[1:-1, :-2]
    return np.ravel(1 + 2 * north + 4 * east + 8 * south + 16 * west)


def _require_apart(record: Record, cells: Cells, first: int) -> None:
    """Refuse a shared cell and a swap. `cells` is (ticks, robots), from tick `first`."""
    if clash := _first_repeat(cells):
        tick, one, other = clash
        where = record.position(cells[tick, one])
        raise CheckFailed("collision", f"robot {other} is on {where} too", first + tick, one)
    before, after = cells[:-1], cells[1:]
    edges = 2 * np.minimum(before, after).astype(np.int64) + (np.abs(after - before) > 1)
    edges = np.where(before == after, -1 - np.arange(cells.shape[1]), edges)
    if clash := _first_repeat(edges):
        tick, one, other = clash
        ends = record.position(before[tick, one]), record.position(after[tick, one])
        detail = f"it swaps cells {ends[0]} and {ends[1]} with robot {other}"
        raise CheckFailed("swap", detail, first + tick + 1, one)


def _first_repeat(values: Array) -> tuple[int, int, int] | None:
    """Return the first row that holds a value twice, and two columns that hold it."""
    ordered = np.sort(values, axis=1)
    repeats = ordered[:, 1:] == ordered[:, :-1]
    if not repeats.any():
        return None
    row, rank = np.argwhere(repeats)[0]
    one, other = np.flatnonzero(values[row] == ordered[row, rank])[:2]
    return int(row), int(one), int(other)
