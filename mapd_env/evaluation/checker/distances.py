"""Exact shortest distances for many pairs of cells, with few searches.

A search from each pair would take minutes on a large map. So the map is cut along a line with few
free cells, and searched from those. That settles every pair whose shortest path touches the line.
The other pairs lie within one half, which is treated in the same way.
"""

from collections.abc import Iterator

import numpy as np

from mapd_env.arrays import Array, Flags

FEW = 64  # searches of a part that cost less than cutting it again
BLOCK = 1 << 22  # distances to hold at once


def shortest(free: Flags, starts: Array, goals: Array) -> Array:
    """Return each pair's distance, or infinity. `starts` and `goals` are (pairs, 2) positions."""
    best = np.full(len(starts), np.inf)
    pairs = np.flatnonzero(free[tuple(starts.T)] & free[tuple(goals.T)])
    _improve(best, pairs, free, starts[pairs], goals[pairs])
    return best


def _improve(best: Array, pairs: Array, free: Flags, starts: Array, goals: Array) -> None:
    """Lower `best[pairs]` to the shortest paths that stay within `free`, a part of the map."""
    if not len(pairs):
        return
    if free.all():
        best[pairs] = np.minimum(best[pairs], np.abs(starts - goals).sum(axis=1))
        return
    if free.shape[0] < free.shape[1]:
        free, starts, goals = free.T, starts[:, ::-1], goals[:, ::-1]
    nodes = np.cumsum(free).reshape(free.shape) - 1
    ends = nodes[tuple(starts.T)], nodes[tuple(goals.T)]
    third = len(free) // 3
    cut = third + int(free[third : len(free) - third].sum(axis=1).argmin())
    line = nodes[cut, free[cut]]
    # Search from whichever end more pairs share: in a warehouse, that is a station.
    uses = np.bincount(np.concatenate(ends))
    origins = np.where(uses[ends[0]] > uses[ends[1]], *ends)
    sources, which = np.unique(origins, return_inverse=True)
    if len(sources) <= max(2 * len(line), FEW):
        others = ends[0] + ends[1] - origins
        for first, found in _search(free, nodes, sources):
            mine = np.flatnonzero((which >= first) & (which < first + len(found)))
            lengths = found[which[mine] - first, others[mine]]
            best[pairs[mine]] = np.minimum(best[pairs[mine]], lengths)
        return
    through = best[pairs]
    for _, found in _search(free, nodes, line):
        for row in found:
            np.minimum(through, row[ends[0]] + row[ends[1]], out=through)
    best[pairs] = through
    unsure = through > np.abs(starts - goals).sum(axis=1)
    for low, high in ((0, cut), (cut + 1, len(free))):
        rows = np.stack([starts[:, 0], goals[:, 0]])
        inside = unsure & ((low <= rows) & (rows < high)).all(axis=0)
        corner = np.array([low, 0])
        _improve(
            best, pairs[inside], free[low:high], starts[inside] - corner, goals[inside] - corner
        )


def _search(free: Flags, nodes: Array, sources: Array) -> Iterator[tuple[int, Array]]:
    """Yield the index of a source, and (sources, nodes) distances from it and those after it."""
    from scipy.sparse import csr_array  # slow to import, and not needed on an open floor
    from scipy.sparse.csgraph import dijkstra

    down, right = free[:-1] & free[1:], free[:, :-1] & free[:, 1:]
    one = np.concatenate([nodes[:-1][down], nodes[:, :-1][right]]).astype(np.int32)
    other = np.concatenate([nodes[1:][down], nodes[:, 1:][right]]).astype(np.int32)
    count = int(nodes[-1, -1]) + 1
    edges = np.concatenate([one, other]), np.concatenate([other, one])
    graph = csr_array((np.ones(2 * len(one)), edges), shape=(count, count))
    span = max(1, BLOCK // count)
    for first in range(0, len(sources), span):
        yield first, dijkstra(graph, indices=sources[first : first + span])
