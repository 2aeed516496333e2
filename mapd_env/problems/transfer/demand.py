"""The settings of the transfer problem, and the requests, ends and faults drawn from them."""

import numpy as np

from mapd_env.arrays import NEVER, NONE, Array, Cells, Ints, Records
from mapd_env.envs.site import Site
from mapd_env.errors import InputError
from mapd_env.jit import kernel
from mapd_env.sim.disturbances import DISTURBANCE
from mapd_env.sim.state import CANCEL, DEATH, DELAY
from mapd_env.world.demand import draw_trips
from mapd_env.world.distances import FAR, Floor, distance
from mapd_env.world.instance import stream
from mapd_env.world.limits import MAX_ITEMS
from mapd_env.world.tasks import Tasks

DEFAULT_REQUESTS = 60
MOST_DRAWS = 200  # of all trips at once, in search of enough that are long enough


@kernel
def _measure(floor: Floor, pairs: Cells, lengths: Ints) -> None:
    for index in range(len(pairs)):
        lengths[index] = distance(floor, pairs[index, 0], pairs[index, 1])


def trip_lengths(floor: Floor, pairs: Cells) -> Ints:
    """Return the distance within each of (pairs, 2) cells."""
    lengths = np.empty(len(pairs), np.int32)
    _measure(floor, np.ascontiguousarray(pairs, np.int32), lengths)
    return lengths


def _too_long(site: Site, what: str) -> InputError:
    return InputError(
        f"{site.scenario.name}: setting min_trip is {site.settings.min_trip}, but few or no "
        f"{what} on this map are so long. Lower it."
    )


def draw_ends(site: Site, starts: Cells, seed: int) -> Cells:
    """Draw each robot's end among the cells that are at least `min_trip` from its start."""
    rng, cells = stream(seed, "ends"), site.layout.grid.free_cells
    ends = np.full(len(starts), NONE, np.int32)
    for robot, (start, luck) in enumerate(zip(starts, rng.random(len(starts)), strict=True)):
        away = site.distances.between(cells, start[None])[:, 0]
        choices = cells[(away >= site.settings.min_trip) & (away < FAR)]
        if not len(choices):
            raise _too_long(site, f"trips from the start of robot {robot}")
        ends[robot] = choices[int(luck * len(choices))]
    return ends


def _long_trips(site: Site, starts: Cells, count: int, seed: int) -> Cells:
    for factor in (2, MOST_DRAWS):  # the second draw begins with the first
        blank = np.zeros(min(factor * (count + 8), 2 * MAX_ITEMS))
        trips = draw_trips(site.layout, starts, blank, seed)
        trips = trips[trip_lengths(site.distances.floor, trips) >= site.settings.min_trip]
        if len(trips) >= count:
            return np.asarray(trips[:count])
    raise _too_long(site, "trips")


def draw_requests(site: Site, starts: Cells, opens: Array, seed: int) -> Tasks:
    """Draw a request for each tick at which a window opens."""
    settings, count = site.settings, len(opens)
    return Tasks.of(
        _long_trips(site, starts, count, seed),
        np.maximum(opens - settings.notice, 0),
        earliest=opens,
        deadline=opens + settings.window,
    )


def closing_ticks(site: Site, tasks: Tasks) -> Array:
    """Return the last tick at which each request may be cancelled."""
    settings, terms = site.settings, tasks.terms
    opens = np.maximum(terms["earliest"], terms["release"])
    closes = np.where(terms["deadline"] == NEVER, opens + settings.window, terms["deadline"])
    return np.asarray(np.maximum(closes, terms["release"] + 1))


def draw_disturbances(site: Site, starts: Cells, tasks: Tasks, seed: int) -> Records:
    """Draw cancellations within each request's window or before, and faults over the whole day."""
    settings, robots, terms = site.settings, len(starts), tasks.terms
    if not (settings.cancel_share or settings.delays or settings.death_share):
        return np.empty(0, DISTURBANCE)
    closes = closing_ticks(site, tasks)
    day = int(closes.max()) + 1

    rng = stream(seed, "cancellations")
    ticks = rng.integers(terms["release"] + 1, closes + 1)
    cancelled = np.flatnonzero(rng.random(len(tasks)) < settings.cancel_share)
    rows = [(ticks[item], CANCEL, item, 0) for item in cancelled.tolist()]

    rng = stream(seed, "delays")
    delays = rng.integers(1, [day, settings.delay_ticks + 1], (robots, settings.delays, 2))
    rows += [
        (tick, DELAY, robot, lasts) for robot in range(robots) for tick, lasts in delays[robot]
    ]

    rng = stream(seed, "deaths")
    luck, ticks = rng.random(robots), rng.integers(1, day, robots)
    dies, parts = luck < settings.death_share, site.layout.grid.parts[starts]
    for part in np.unique(parts):  # someone must be left to do the work
        dies[np.where(parts == part, luck, -1).argmax()] = False
    rows += [(ticks[robot], DEATH, robot, 0) for robot in np.flatnonzero(dies).tolist()]
    return np.array(sorted(rows), DISTURBANCE)
