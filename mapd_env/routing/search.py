"""Space-time A* through a list of stops, around the reserved paths.

States are a cell's safe intervals rather than its ticks (Phillips and Likhachev, 2011). That
finds the same earliest arrival, and a search with no answer ends quickly.
"""

from typing import NamedTuple

import numpy as np

from mapd_env.arrays import NEVER, NONE, Array, Flags, Ints, Record, Records, record
from mapd_env.jit import inlined_kernel, kernel, uint
from mapd_env.routing.reservations import VISIT, Reservations
from mapd_env.world.distances import FAR, Floor, distance
from mapd_env.world.grid import NUM_MOVES

STOP = record(
    cell="i4",
    dwell="i4",  # ticks to stay there
    not_before="i4",  # the earliest tick at which the stay may begin
    reached="i4",  # written by the search: the tick at which the stay begins
    ahead="i4",  # written by the search: ticks from there to the end on an empty floor
)

NODE = record(
    cell="i4",
    tick="i4",
    stage="i4",  # stops served so far
    interval="i4",  # the visit that ends it, or len(visits) + cell if nothing does
    parent="i4",
    sibling="i4",  # an older node in the same interval, or NONE
    superseded="?",
)

TALLY = record(nodes="i8", queued="i8", soonest="i8")  # no path can end before `soonest`

# A heap key is the estimate, a bit for another's endpoint, the part still to go, and the node.
NODE_BITS, LEFT_BITS = 22, 16
NO_KEY = NO_LIMIT = 2**63 - 1


class Search(NamedTuple):
    """A search's question, answer and working memory."""

    stops: Records  # (most stops,) of STOP: fill with `set_stop`
    path: Records  # (room,) of VISIT: the answer
    is_endpoint: Flags  # (cells,): of equally early paths, one that avoids these wins
    tally: Record  # TALLY
    nodes: Records  # (most nodes,) of NODE
    heap: Array  # (most nodes,) int64
    newest: Ints  # (visits + cells,): 1 + the last node made in each interval; 0 between searches


def allocate_search(table: Reservations, is_endpoint: Flags, most_stops: int) -> Search:
    """Make a batch of searches for a batch of reservation tables."""
    copies, visits = table.visits.shape
    cells = len(is_endpoint)
    nodes = min(1 << NODE_BITS, 4096 + 16 * cells * min(most_stops, 8))
    return Search(
        np.zeros((copies, most_stops), STOP),
        np.zeros((copies, visits // table.holders.shape[1]), VISIT),
        np.tile(is_endpoint, (copies, 1)),
        np.zeros(copies, TALLY),
        np.zeros((copies, nodes), NODE),
        np.zeros((copies, nodes), np.int64),
        np.zeros((copies, visits + cells), np.int32),
    )


@kernel
def set_stop(stop: Record, cell: int, dwell: int, not_before: int) -> None:
    """Describe one stop of the next search."""
    stop.cell, stop.dwell, stop.not_before = cell, dwell, not_before


@inlined_kernel
def heap_push(heap: Array, size: int, key: int) -> None:
    """Add a key to a binary min-heap that holds `size` keys."""
    while size and heap[uint((size - 1) >> 1)] > key:
        heap[uint(size)] = heap[uint((size - 1) >> 1)]
        size = (size - 1) >> 1
    heap[uint(size)] = key


@inlined_kernel
def heap_pop(heap: Array, size: int) -> int:
    """Remove and return the least key of a binary min-heap that holds `size` keys."""
    least, key, hole = heap[0], heap[uint(size - 1)], 0
    while 2 * hole + 2 < size:  # sinking the hole all the way spares a branch on the keys
        child = 2 * hole + 1
        child += heap[uint(child + 1)] < heap[uint(child)]
        heap[uint(hole)], hole = heap[uint(child)], child
    heap_push(heap, hole, key)
    return int(least)


@inlined_kernel
def _add(search: Search, parent: int, cell: int, tick: int, stage: int, interval: int) -> bool:
    """Make a node for a state, unless it has been reached as early before."""
    nodes, count = search.nodes, search.tally.nodes
    newest = twin = search.newest[uint(interval)] - 1
    while twin != NONE and nodes[uint(twin)].stage != stage:
        twin = nodes[uint(twin)].sibling
    if count == len(nodes) or (twin != NONE and nodes[uint(twin)].tick <= tick):
        return False
    if twin != NONE:
        nodes[uint(twin)].superseded = True
    node = nodes[uint(count)]
    node.cell, node.tick, node.stage, node.interval = cell, tick, stage, interval
    node.parent, node.sibling, node.superseded = parent, newest, False
    search.newest[uint(interval)] = search.tally.nodes = count + 1
    return True


@inlined_kernel
def _queue(search: Search, held: int, tick: int, left: int, in_the_way: bool) -> int:
    """Queue the newest node, and return the key to hold.

    The least key of a node's children is held beside the heap, since it is usually the next.
    """
    tally = search.tally
    estimate = max(tick + left, tally.soonest)
    key = (estimate * 2 + in_the_way << LEFT_BITS | min(left, FAR)) << NODE_BITS | tally.nodes - 1
    if held != NO_KEY:
        heap_push(search.heap, tally.queued, max(key, held))
        tally.queued += 1
    return int(min(key, held))


@inlined_kernel
def _take(search: Search, held: int) -> int:
    """Return the queue's first node, or NONE. No key is held afterwards."""
    heap, tally = search.heap, search.tally
    if tally.queued and heap[0] < held:
        least = heap_pop(heap, tally.queued)
        if held == NO_KEY:
            tally.queued -= 1
        else:
            heap_push(heap, tally.queued - 1, held)
        held = least
    return NONE if held == NO_KEY else held & (1 << NODE_BITS) - 1


@kernel
def _write_path(search: Search, final: int) -> int:
    """Turn the chain of nodes into visits. Return how many, or 0 if they do not fit."""
    nodes, length, index = search.nodes, 1, final
    while nodes[index].parent != NONE:
        parent = nodes[index].parent
        length += nodes[parent].cell != nodes[index].cell
        index = parent
    if length > len(search.path):
        return 0
    index, place, last = final, length - 1, NEVER
    while index != NONE:
        node = nodes[index]
        if node.parent != NONE and nodes[node.parent].cell == node.cell:
            stop = search.stops[node.stage - 1]
            stop.reached = node.tick - stop.dwell
        else:
            visit = search.path[place]
            visit.cell, visit.first, visit.last = node.cell, node.tick, last
            place, last = place - 1, node.tick - 1
        index = node.parent
    return length


@kernel
def _soonest_end(
    stops: Records, table: Reservations, floor: Floor, cell: int, tick: int, num_stops: int
) -> int:
    """Bound the last tick of a path that must wait for a gap long enough to dwell in.

    Without this, a search that has to wait would first try every other way.
    """
    bound = 0
    for stop in stops[:num_stops]:
        tick, cell = max(tick + distance(floor, cell, stop.cell), stop.not_before), stop.cell
        index = table.earliest[cell] if stop.dwell else NONE
        while index != NONE and table.visits[index].first <= tick + stop.dwell:
            tick, index = max(tick, table.visits[index].last + 1), table.visits[index].next
        tick += stop.dwell
        bound = tick + stop.ahead if stop.dwell else bound
    return bound


@kernel
def _explore(search: Search, table: Reservations, floor: Floor, num_stops: int, limit: int) -> int:
    """Run A* from node 0, for paths that end by `limit`. Return the final node, or NONE."""
    stops, visits, index = search.stops, table.visits, 0
    while index != NONE:
        node, held = search.nodes[uint(index)], NO_KEY
        if node.superseded:
            index = _take(search, held)
            continue
        stage, cell, arrival = int(node.stage), int(node.cell), int(node.tick)
        if stage == num_stops:
            return index
        stop = stops[uint(stage)]
        goal, beyond, row = stop.cell, stop.dwell + stop.ahead, floor.table_of[uint(stop.cell)]
        until = visits[uint(node.interval)].first - 1 if node.interval < len(visits) else NEVER
        if cell == goal:
            done = max(arrival, stop.not_before) + stop.dwell
            if until == NEVER or (done <= until and stage < num_stops - 1):
                in_time = done + stop.ahead <= limit
                if in_time and _add(search, index, cell, done, stage + 1, int(node.interval)):
                    held = _queue(search, held, done, int(stop.ahead), False)
                if until == NEVER:  # nothing is gained by serving this stop later
                    index = _take(search, held)
                    continue
        for move in range(1, NUM_MOVES):
            near = int(floor.neighbours[uint(cell), move])
            if near == NONE:
                continue
            if row == NONE:
                left = beyond + distance(floor, near, goal)
            else:
                left = beyond + np.int64(floor.tables[uint(row), uint(near)])
            if arrival + left >= limit:
                continue
            latest = min(until + 1, NEVER, limit - left)
            opens, opener, closer = 0, NONE, int(table.earliest[uint(near)])
            while closer != NONE and visits[uint(closer)].first <= arrival + 1:  # too early
                visit = visits[uint(closer)]
                opens, opener, closer = visit.last + 1, closer, visit.next
            while opens <= latest:
                tick = max(arrival + 1, opens)
                fits = closer == NONE or tick < visits[uint(closer)].first
                swap = tick == opens and visits[uint(opener + 1)].cell == cell
                interval = len(visits) + near if closer == NONE else closer
                if fits and not swap and _add(search, index, near, tick, stage, interval):
                    in_the_way = search.is_endpoint[uint(near)] & (near != goal)
                    held = _queue(search, held, tick, left, in_the_way)
                if closer == NONE:
                    break
                visit = visits[uint(closer)]
                opens, opener, closer = visit.last + 1, closer, visit.next
        index = _take(search, held)
    return NONE


@kernel
def find_path(
    search: Search, table: Reservations, floor: Floor, start: int, now: int, num_stops: int
) -> int:
    """Find the earliest path through the stops that can rest on the last one for ever.

    The robot's own path must be withdrawn. Return the number of visits in `search.path`, or 0.
    """
    stops, visits, tally = search.stops, table.visits, search.tally
    stops[num_stops - 1].ahead = 0
    for stage in range(num_stops - 2, -1, -1):
        after = stops[stage + 1]
        stops[stage].ahead = (
            distance(floor, stops[stage].cell, after.cell) + after.dwell + after.ahead
        )
    resting = table.earliest[stops[num_stops - 1].cell]
    while resting != NONE:
        if visits[resting].last == NEVER:
            return 0
        resting = visits[resting].next
    closer = int(table.earliest[start])
    while closer != NONE and visits[closer].last < now:
        closer = visits[closer].next
    tally.soonest = _soonest_end(stops, table, floor, start, now, num_stops)
    if tally.soonest >= NEVER:
        return 0
    unhindered = now + distance(floor, start, stops[0].cell) + stops[0].dwell + stops[0].ahead
    # Most paths lose a tick at most. A search for those skips every step away from the goal, and
    # finds the very path that the full one would.
    for limit in (unhindered + 1, NO_LIMIT):
        if limit < tally.soonest:
            continue
        tally.nodes = tally.queued = 0
        _add(search, NONE, start, now, 0, len(visits) + start if closer == NONE else closer)
        final = _explore(search, table, floor, num_stops, limit)
        for node in search.nodes[: tally.nodes]:
            search.newest[uint(node.interval)] = 0
        if final != NONE:
            return _write_path(search, final)
    return 0
