"""The cancellations and faults that are still to come, given those that have happened."""

import numpy as np

from mapd_env.arrays import Array, Records
from mapd_env.envs.site import Site
from mapd_env.problems.transfer.demand import closing_ticks
from mapd_env.sim.disturbances import DISTURBANCE
from mapd_env.sim.state import CANCEL, DEATH, DELAY, OPEN, Board
from mapd_env.world.instance import Instance, stream
from mapd_env.world.tasks import Tasks


def _chance_left(chance: float, first: Array | int, last: Array | int, now: int) -> Array:
    """Return the chance of an event on a uniform tick from first to last, if none came by now."""
    passed = np.clip((now + 1 - first) / np.maximum(last + 1 - first, 1), 0, 1)
    return np.asarray(chance * (1 - passed) / np.maximum(1 - chance * passed, 1e-12))


def later_disturbances(
    site: Site, past: Instance, board: Board, tasks: Tasks, seed: int
) -> Records:
    """Draw them for the tasks of a fork, old and new."""
    settings, now, robots = site.settings, int(board.clock["tick"]), len(past.starts)
    if not (settings.cancel_share or settings.delays or settings.death_share) or not len(tasks):
        return np.empty(0, DISTURBANCE)
    rng, release = stream(seed, "disturbances"), tasks.terms["release"]
    closes, known = closing_ticks(site, tasks), len(past.tasks)
    day = int(closes.max()) + 1
    cancelled = rng.random(len(tasks)) < _chance_left(
        settings.cancel_share, release + 1, closes, now
    )
    cancelled[:known] &= board.items["status"][:known] == OPEN
    items = np.flatnonzero(cancelled)
    ticks = rng.integers(np.maximum(release[items], now) + 1, closes[items] + 1)
    rows = [(tick, CANCEL, item, 0) for tick, item in zip(ticks, items, strict=True)]
    if now + 1 < day and past.disturbances is not None:
        met = past.disturbances["subject"][past.disturbances["type"] == DELAY]
        for robot in np.arange(robots).repeat(settings.delays - np.bincount(met, minlength=robots)):
            tick, lasts = rng.integers([now + 1, 1], [day, settings.delay_ticks + 1])
            rows.append((tick, DELAY, robot, lasts))
        luck = np.where(board.robots["down"], -1, rng.random(robots))
        dies = (luck >= 0) & (luck < _chance_left(settings.death_share, 1, day - 1, now))
        parts = site.layout.grid.parts[past.starts]
        for part in np.unique(parts):  # someone must be left to do the work
            dies[np.where(parts == part, luck, -2).argmax()] = False
        rows += [(rng.integers(now + 1, day), DEATH, robot, 0) for robot in np.flatnonzero(dies)]
    return np.array(sorted(rows), DISTURBANCE)
