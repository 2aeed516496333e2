"""The settings of the transfer problem, and the requests, ends and faults drawn from them."""

from typing import Literal

import numpy as np
from pydantic import Field

from mapd_env.arrays import NEVER, NONE, Cells, Ints, Records
from mapd_env.envs.settings import Settings
from mapd_env.envs.setup import Setup
from mapd_env.errors import InputError
from mapd_env.jit import kernel
from mapd_env.sim.handovers import DISTURBANCE
from mapd_env.sim.state import CANCEL, DEATH, DELAY
from mapd_env.world.demand import draw_trips
from mapd_env.world.distances import FAR, Floor, distance
from mapd_env.world.instance import stream
from mapd_env.world.limits import MAX_ITEMS, MAX_TICKS
from mapd_env.world.tasks import Tasks

DEFAULT_REQUESTS = 60
MOST_DRAWS = 200  # of all trips at once, in search of enough that are long enough
MOST_FEE = 1e6


class TransferSettings(Settings):
    """The settings of `transfer_v0`."""

    num_tasks: int | None = Field(
        None, ge=1, le=MAX_ITEMS, description="default: all that are listed, or 60 drawn ones"
    )
    capacity: int = Field(3, ge=1, le=MAX_ITEMS, description="items that a robot can carry")
    ends: bool = Field(False, description="each robot must finish on a cell drawn for it")
    late_fee: float = Field(50, ge=0, le=MOST_FEE, description="for each tick that an item is late")
    transfer_cost: float = Field(4, ge=0, le=MOST_FEE, description="of a handover")
    transfer_ticks: int = Field(0, ge=0, le=500, description="that a handover holds both robots")
    hard_windows: bool = Field(False, description="a request that cannot be on time is rejected")
    budget: int | None = Field(
        None, ge=0, le=FAR, description="robots bid on rides this near their way; default: on all"
    )
    window: int = Field(60, ge=0, le=MAX_TICKS, description="ticks from earliest to deadline")
    notice: int = Field(30, ge=0, le=MAX_TICKS, description="ticks from announcement to earliest")
    spacing: float = Field(
        8, ge=0, le=MAX_TICKS, description="windows start within this x num_tasks ticks"
    )
    min_trip: int = Field(
        0, ge=0, lt=FAR, description="the shortest drawn trip, of an item or to a robot's end"
    )
    cancel_share: float = Field(0, ge=0, le=1, description="of requests, if not picked up by then")
    delays: int = Field(0, ge=0, le=15, description="that each robot meets")
    delay_ticks: int = Field(30, ge=1, le=500, description="a delay takes from 1 to so many ticks")
    death_share: float = Field(0, ge=0, le=1, description="of robots; one always survives")
    floor: Literal["city", "office"] = Field(
        "city", description="the generator, where the scenario has no map"
    )
    size: int = Field(30, ge=2, le=4000, description="rows and columns of a city")


@kernel
def _measure(floor: Floor, pairs: Cells, lengths: Ints) -> None:
    for index in range(len(pairs)):
        lengths[index] = distance(floor, pairs[index, 0], pairs[index, 1])


def trip_lengths(floor: Floor, pairs: Cells) -> Ints:
    """Return the distance within each of (pairs, 2) cells."""
    lengths = np.empty(len(pairs), np.int32)
    _measure(floor, np.ascontiguousarray(pairs, np.int32), lengths)
    return lengths


def _too_long(setup: Setup, what: str) -> InputError:
    return InputError(
        f"{setup.scenario.name}: setting min_trip is {setup.settings.min_trip}, but few or no "
        f"{what} on this map are so long. Lower it."
    )


def draw_ends(setup: Setup, starts: Cells, seed: int) -> Cells:
    """Draw each robot's end among the cells that are at least `min_trip` from its start."""
    rng, cells = stream(seed, "ends"), setup.layout.grid.free_cells
    ends = np.full(len(starts), NONE, np.int32)
    for robot, (start, luck) in enumerate(zip(starts, rng.random(len(starts)), strict=True)):
        away = setup.distances.between(cells, start[None])[:, 0]
        choices = cells[(away >= setup.settings.min_trip) & (away < FAR)]
        if not len(choices):
            raise _too_long(setup, f"trips from the start of robot {robot}")
        ends[robot] = choices[int(luck * len(choices))]
    return ends


def _long_trips(setup: Setup, starts: Cells, count: int, seed: int) -> Cells:
    for factor in (2, MOST_DRAWS):  # the second draw begins with the first
        blank = np.zeros(min(factor * (count + 8), 2 * MAX_ITEMS))
        trips = draw_trips(setup.layout, starts, blank, seed)
        trips = trips[trip_lengths(setup.distances.floor, trips) >= setup.settings.min_trip]
        if len(trips) >= count:
            return np.asarray(trips[:count])
    raise _too_long(setup, "trips")


def draw_requests(setup: Setup, starts: Cells, seed: int) -> Tasks:
    """Return an episode's requests: the scenario's own, or drawn ones."""
    settings, listed = setup.settings, setup.scenario.tasks
    if listed is not None:
        return listed.select(slice(settings.num_tasks))
    count = settings.num_tasks or DEFAULT_REQUESTS
    opens = np.sort(stream(seed, "windows").integers(int(settings.spacing * count) + 1, size=count))
    return Tasks.of(
        _long_trips(setup, starts, count, seed),
        np.maximum(opens - settings.notice, 0),
        earliest=opens,
        deadline=opens + settings.window,
    )


def draw_disturbances(setup: Setup, starts: Cells, tasks: Tasks, seed: int) -> Records:
    """Draw cancellations within each request's window or before, and faults over the whole day."""
    settings, robots, terms = setup.settings, len(starts), tasks.terms
    if not (settings.cancel_share or settings.delays or settings.death_share):
        return np.empty(0, DISTURBANCE)
    opens = np.maximum(terms["earliest"], terms["release"])
    closes = np.where(terms["deadline"] == NEVER, opens + settings.window, terms["deadline"])
    closes = np.maximum(closes, terms["release"] + 1)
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
    dies, parts = luck < settings.death_share, setup.layout.grid.parts[starts]
    for part in np.unique(parts):  # someone must be left to do the work
        dies[np.where(parts == part, luck, -1).argmax()] = False
    rows += [(ticks[robot], DEATH, robot, 0) for robot in np.flatnonzero(dies).tolist()]
    return np.array(sorted(rows), DISTURBANCE)
