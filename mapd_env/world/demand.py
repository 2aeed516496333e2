"""Drawing where robots start, and when and where tasks appear."""

import functools

import numpy as np

from mapd_env.arrays import Array, Cells, Ints
from mapd_env.errors import InputError
from mapd_env.jit import kernel
from mapd_env.world.instance import stream
from mapd_env.world.layout import Layout
from mapd_env.world.phases import draw_phase, window_sums
from mapd_env.world.tasks import Tasks

SPELL_TICKS = 100  # of a busy or quiet spell, and of a hotspot's turn
BUSY, QUIET = 1.7, 0.3  # times the mean rate
KNOTS, STRETCHED = (0, BUSY, BUSY + QUIET), (0, 1, 2)  # a cycle of spells, on both clocks
HOT_SHARE = 0.8  # of the pickups, drawn from the hot cluster
HOT_CENTRES = ((0.2, 0.2), (0.2, 0.8), (0.8, 0.8), (0.8, 0.2))  # of the floor, clockwise


@functools.lru_cache(maxsize=4)
def _start_ranks(layout: Layout) -> Array:
    """(cells,): robots start on the cells of the lowest rank."""
    grid = layout.grid
    rank = np.full(grid.size, 3, np.int8)
    if len(layout.pickups):
        rank[np.isin(grid.parts, grid.parts[layout.pickups])] = 2
    rank[layout.parking], rank[layout.starts] = 1, 4
    return rank


def draw_starts(layout: Layout, robots: int, seed: int) -> Cells:
    """Use the layout's starts, then its other parking, then random cells near the work."""
    if robots <= len(layout.starts):
        return layout.starts[:robots]
    grid = layout.grid
    if robots > len(grid.free_cells):
        raise InputError(
            f"num_robots is {robots:,}, but the map has {len(grid.free_cells):,} free cells. "
            "Use fewer robots or a larger map."
        )
    shuffled = stream(seed, "starts").permutation(grid.free_cells)
    ranked = _start_ranks(layout).take(shuffled).argsort(kind="stable")
    return np.concatenate([layout.starts, shuffled.take(ranked[: robots - len(layout.starts)])])


def _in_spells(times: Array, phase: float) -> Array:
    """Stretch an even clock so that it runs fast, then slow."""
    cycles, within = np.divmod((times + phase) / SPELL_TICKS, 2)
    begun = np.interp(phase / SPELL_TICKS, KNOTS, STRETCHED)
    return np.asarray((2 * cycles + np.interp(within, KNOTS, STRETCHED) - begun) * SPELL_TICKS)


@functools.lru_cache(maxsize=4)
def even_releases(count: int, rate: float) -> Array:
    """Return the release ticks of tasks that arrive evenly. Callers share the array."""
    ticks = np.minimum(np.arange(count) / rate + 1e-9, 2**30).astype(np.int32)
    ticks.flags.writeable = False
    return ticks


def draw_releases(count: int, rate: float, arrivals: str, rng: np.random.Generator) -> Array:
    """Return the release ticks of `count` tasks that arrive at a mean `rate` per tick."""
    if arrivals == "even":
        return even_releases(count, rate).copy()
    phase = rng.uniform(0, 2 * SPELL_TICKS)
    times = rng.exponential(1 / rate, count).cumsum()
    if arrivals == "spells":
        times = _in_spells(times, phase)
    return np.asarray(np.minimum(times, 2**30), np.int32)


def _spell_phase(seen: Array, rate: float, now: int, rng: np.random.Generator) -> float:
    """Draw the phase at the next tick, given the releases so far."""
    period = 2 * SPELL_TICKS
    counts = [np.bincount(ticks % period, minlength=period) for ticks in (seen, np.arange(now + 1))]
    busy_tasks, busy_ticks = window_sums(np.array(counts), SPELL_TICKS)
    busy_tasks += np.arange(period) < SPELL_TICKS  # an episode is likelier to begin when busy
    log_odds = busy_tasks * np.log(BUSY / QUIET) - busy_ticks * rate * (BUSY - QUIET)
    position = (draw_phase(log_odds, rng) + rng.random() + now + 1) % period
    return float(np.interp(position / SPELL_TICKS, STRETCHED, KNOTS) * SPELL_TICKS)


def later_releases(
    seen: Array, count: int, rate: float, arrivals: str, now: int, rng: np.random.Generator
) -> Array:
    """Go on with `draw_releases` of `count` tasks, of which `seen` came up to the tick `now`."""
    if arrivals == "even":
        return draw_releases(count, rate, arrivals, rng)[len(seen) :]
    times = rng.exponential(1 / rate, max(count - len(seen), 0)).cumsum()
    if arrivals == "spells":
        times = _in_spells(times, _spell_phase(seen, rate, now, rng))
    return np.asarray(np.minimum(now + 1 + times, 2**30).astype(np.int32))


def _hot_phase(
    layout: Layout, clusters: Cells, hot_odds: float, seen: Tasks, rng: np.random.Generator
) -> int:
    """Draw how far round the hotspot was at tick 0, given where the pickups so far lay."""
    period, inside = len(clusters) * SPELL_TICKS, np.zeros((len(clusters), layout.grid.size), bool)
    inside[np.arange(len(clusters))[:, None], clusters] = True
    corner, task = np.nonzero(inside[:, seen.stops[:, 0]])
    at_first = (seen.terms["release"][task] - corner * SPELL_TICKS) % period
    hits = window_sums(np.bincount(at_first, minlength=period), SPELL_TICKS)
    return draw_phase(hits * np.log(hot_odds), rng)


@functools.lru_cache(maxsize=4)
def _clusters(layout: Layout, packed_pickups: bytes) -> Array:
    """Return (corners, a tenth of the pickups): the indices of those nearest to each corner."""
    grid, pickups = layout.grid, np.frombuffer(packed_pickups, np.int32)
    rows, columns = np.divmod(pickups, grid.width)
    centres = np.array(HOT_CENTRES) * [grid.height - 1, grid.width - 1]
    away = np.abs(rows - centres[:, :1]) + np.abs(columns - centres[:, 1:])
    return np.argsort(away, axis=1, kind="stable")[:, : max(1, len(pickups) // 10)].copy()


def _hot_pickups(
    layout: Layout, pickups: Cells, releases: Array, seed: int, seen: Tasks | None
) -> Array:
    """Draw an index into `pickups` for each task, mostly from a cluster that moves clockwise."""
    rng, clusters = stream(seed, "hotspots"), _clusters(layout, pickups.astype(np.int32).tobytes())
    phase = int(rng.integers(4 * SPELL_TICKS))
    if seen is not None:
        hot_odds = 1 + HOT_SHARE / (1 - HOT_SHARE) * len(pickups) / clusters.shape[1]
        phase = _hot_phase(layout, pickups[clusters], hot_odds, seen, rng)
    hot = (releases + phase) // SPELL_TICKS % 4
    luck = rng.random((len(releases), 2))
    inside = clusters[hot, (luck[:, 1] * clusters.shape[1]).astype(int)]
    return np.where(luck[:, 0] < HOT_SHARE, inside, (luck[:, 1] * len(pickups)).astype(int))


@functools.lru_cache(maxsize=4)
def _stops(layout: Layout) -> tuple[Cells, Cells, Array]:
    """Return the pickups, the deliveries by connected part, and where each part's begin."""
    grid = layout.grid
    pickups = layout.pickups if len(layout.pickups) else grid.free_cells
    deliveries = layout.deliveries if len(layout.deliveries) else grid.free_cells
    deliveries = deliveries[np.argsort(grid.parts[deliveries], kind="stable")].astype(np.int32)
    firsts = np.searchsorted(grid.parts[deliveries], np.arange(grid.parts.max() + 2))
    return pickups, deliveries, firsts


@kernel
def _add_deliveries(trips: Cells, luck: Array, parts: Ints, cells: Cells, firsts: Array) -> None:
    """Give each pickup one of the cells in its part of the floor: not itself, if there are two."""
    for task in range(len(trips)):
        part = parts[trips[task, 0]]
        first, size = firsts[part], firsts[part + 1] - firsts[part]
        index = int(luck[task, 1] * size)
        if cells[first + index] == trips[task, 0]:
            index = (index + 1 + int(luck[task, 2] * (size - 1))) % size
        trips[task, 1] = cells[first + index]


def draw_trips(
    layout: Layout,
    starts: Cells,
    releases: Array,
    seed: int,
    *,
    hotspots: bool = False,
    seen: Tasks | None = None,
) -> Cells:
    """Return (tasks, 2): a pickup that some robot can reach, and another cell to deliver to.

    With `seen`, the trips are those that follow these earlier tasks.
    """
    parts, (pickups, deliveries, firsts) = layout.grid.parts, _stops(layout)
    if len(firsts) > 2:
        pickups = pickups[np.isin(parts[pickups], np.intersect1d(parts[starts], parts[deliveries]))]
    if not len(pickups):
        raise InputError(
            "the map: no robot can reach both a pickup and a delivery cell; connect them."
        )
    luck = stream(seed, "trips").random((len(releases), 3))
    if hotspots:
        chosen = _hot_pickups(layout, pickups, releases, seed, seen)
    else:
        chosen = (luck[:, 0] * len(pickups)).astype(int)
    trips = np.empty((len(releases), 2), np.int32)
    trips[:, 0] = pickups.take(chosen)
    _add_deliveries(trips, luck, parts, deliveries, firsts)
    return trips
