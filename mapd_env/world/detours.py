"""The exact distance between two cells, for maps on which a table for each goal costs too much.

A path is as long as it would be without walls, plus 2 for each move away from the goal (Hadlock,
1977). So the search floods all that moves towards the goal can reach, then allows one move away,
and so on. It floods a tile of 8 x 8 cells at once, as the bits of a word, and takes the tiles depth
first: where few walls are in the way, its work follows the path.

A goal that is asked for very often is still better served by a table. Each search is charged to
its goal's tile, and gives up once that debt would have paid for one.
"""

import numpy as np

from mapd_env.arrays import NONE, Array, Ints
from mapd_env.jit import kernel
from mapd_env.jit.deferred import deferred
from mapd_env.world.grid import Grid

OUT_OF_REACH = 1 << 30
NUM_COLUMNS = 5
# Of a tile. FREE, SEEN and SEEDS have a bit for each cell; LEVEL is the last that flooded it.
FREE, SEEN, SEEDS, LEVEL, DEBT = range(NUM_COLUMNS)
# Of the ledger, in floods of a tile. Debts lapse after each PERIOD, so that tables go only to the
# goals that cause enough of the work to keep one.
PRICE, PERIOD, SPENT = range(3)
STACK, TOUCHED, FLOODED = range(3)  # the search's lists of tiles

NO_BITS, ONE, SEVEN, ROW, SEVEN_ROWS = (np.uint64(bits) for bits in (0, 1, 7, 8, 56))
WEST_EDGE, ALL_BITS = np.uint64(0x0101010101010101), np.uint64(2**64 - 1)
EAST_EDGE = WEST_EDGE << SEVEN


def allocate_tiles(grid: Grid, num_tables: int) -> Ints:
    """Return the search's memory: the ledger, then the map's tiles within a border of walls."""
    free = np.pad(grid.free, ((8, 8 + -grid.height % 8), (8, 8 + -grid.width % 8)))
    rows = np.packbits(free, axis=1, bitorder="little").reshape(len(free) // 8, 8, -1)
    bits = np.ascontiguousarray(rows.transpose(0, 2, 1)).view("<u8").ravel()
    memory = np.zeros((1 + len(bits), NUM_COLUMNS), np.uint64)
    memory[1:, FREE] = bits
    price = 1 + len(grid.free_cells) // 8 + grid.size // 512
    memory[0, PRICE], memory[0, PERIOD] = price, price * max(num_tables, 16)
    return memory.ravel().view(np.int32)


@kernel
def _columns_before(column: int) -> np.uint64:
    return np.uint64((1 << min(max(column, 0), 8)) - 1) * WEST_EDGE


@kernel
def _rows_before(row: int) -> np.uint64:
    return ALL_BITS if row >= 8 else (ONE << np.uint64(8 * max(row, 0))) - ONE


@kernel
def _within(east: np.uint64, west: np.uint64, south: np.uint64, north: np.uint64) -> np.uint64:
    """Return where four sets of cells get to within their tile, each by its move."""
    return (east & ~EAST_EDGE) << ONE | (west & ~WEST_EDGE) >> ONE | south << ROW | north >> ROW


@kernel
def _sow(tiles: Array, stack: Ints, size: int, tile: int, cells: np.uint64) -> int:
    """Have a tile flooded from those of the cells that are new. Return the stack's size."""
    cells &= tiles[tile, FREE] & ~tiles[tile, SEEN]
    if cells and not tiles[tile, SEEDS]:
        stack[size] = tile
        size += 1
    tiles[tile, SEEDS] |= cells
    return size


@kernel
def _flood(
    tiles: Array, stack: Ints, size: int, tile: int, across: int, row: int, column: int
) -> int:
    """Flood a tile towards a goal at (row, column) from its corner. Return the stack's size."""
    east, west = _columns_before(column), ~_columns_before(column + 1)
    south, north = _rows_before(row), ~_rows_before(row + 1)
    cells, before, dry = tiles[tile, SEEDS], NO_BITS, tiles[tile, FREE] & ~tiles[tile, SEEN]
    while cells != before:
        before = cells
        cells |= dry & _within(cells & east, cells & west, cells & south, cells & north)
    tiles[tile, SEEDS] = NO_BITS
    tiles[tile, SEEN] |= cells
    one, its = tile + 1, (cells & east & EAST_EDGE) >> SEVEN
    if column < 0:
        one, its = tile - 1, (cells & WEST_EDGE) << SEVEN
    other, others = tile + across, (cells & south) >> SEVEN_ROWS
    if row < 0:
        other, others = tile - across, cells << SEVEN_ROWS
    if abs(2 * column - 7) > abs(2 * row - 7):  # the longer way first, which keeps both open
        one, its, other, others = other, others, one, its
    return _sow(tiles, stack, _sow(tiles, stack, size, one, its), other, others)


@kernel
def _widen(tiles: Array, stack: Ints, flooded: Ints, across: int) -> int:
    """Allow one more move, in any direction, from the flooded tiles. Return the stack's size."""
    size = 0
    for tile in flooded:
        cells = tiles[tile, SEEN]
        size = _sow(tiles, stack, size, tile, _within(cells, cells, cells, cells))
        size = _sow(tiles, stack, size, tile + 1, (cells & EAST_EDGE) >> SEVEN)
        size = _sow(tiles, stack, size, tile - 1, (cells & WEST_EDGE) << SEVEN)
        size = _sow(tiles, stack, size, tile + across, cells >> SEVEN_ROWS)
        size = _sow(tiles, stack, size, tile - across, cells << SEVEN_ROWS)
    return size


@kernel
def _locate(width: int, across: int, cell: int) -> tuple[int, np.uint64]:
    row, column = cell // width + 8, cell % width + 8
    return row // 8 * across + column // 8, ONE << np.uint64(row % 8 * 8 + column % 8)


@kernel
def _charge(ledger: Array, tiles: Array, tile: int, work: int, paid_off: bool) -> None:
    tiles[tile, DEBT] = NO_BITS if paid_off else tiles[tile, DEBT] + np.uint64(work)
    ledger[SPENT] += np.uint64(work)
    if ledger[SPENT] > ledger[PERIOD]:
        ledger[SPENT], tiles[:, DEBT] = NO_BITS, NO_BITS


@deferred
def count_detours(memory: Ints, width: int, start: int, goal: int) -> int:
    """Return the moves away from the goal on a shortest path, or OUT_OF_REACH.

    NONE means that the goal has earned a table.
    """
    words = memory.view(np.uint64).reshape(-1, NUM_COLUMNS)
    ledger, tiles, across = words[0], words[1:], (width + 7) // 8 + 2
    first, first_bit = _locate(width, across, start)
    last, last_bit = _locate(width, across, goal)
    if start == goal or not tiles[last, FREE] & last_bit:
        return 0 if start == goal else OUT_OF_REACH
    lists = np.empty((3, len(tiles)), np.int32)
    stack, row, column = lists[STACK], goal // width + 8, goal % width + 8
    size, touched, flooded = _sow(tiles, stack, 0, first, first_bit), 0, 0
    level, work, found = 1, 0, OUT_OF_REACH
    credit = int(np.int64(ledger[PRICE]) - np.int64(tiles[last, DEBT]))
    while size and found == OUT_OF_REACH:
        tile, work = int(stack[size - 1]), work + 1
        if not tiles[tile, SEEN]:
            lists[TOUCHED, touched], touched = tile, touched + 1
        if tiles[tile, LEVEL] != np.uint64(level):
            lists[FLOODED, flooded], flooded, tiles[tile, LEVEL] = tile, flooded + 1, level
        down, along = divmod(tile, across)
        size = _flood(tiles, stack, size - 1, tile, across, row - 8 * down, column - 8 * along)
        if tiles[last, SEEN] & last_bit:
            found = level - 1
        elif work >= credit:
            found = NONE
        elif size == 0:
            size = _widen(tiles, stack, lists[FLOODED, :flooded], across)
            level, flooded = level + 1, 0
    for tile in stack[:size]:
        tiles[tile, SEEDS] = NO_BITS
    for tile in lists[TOUCHED, :touched]:
        tiles[tile, SEEN] = tiles[tile, LEVEL] = NO_BITS
    _charge(ledger, tiles, last, work, found == NONE)
    return found
