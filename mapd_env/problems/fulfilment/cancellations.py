"""Cancelled orders: unpicked items are withdrawn, and later updates never come."""

import numpy as np

from mapd_env.arrays import NEVER, Array, Records
from mapd_env.envs.site import Site
from mapd_env.sim.disturbances import DISTURBANCE
from mapd_env.sim.state import CANCEL
from mapd_env.world.distances import span
from mapd_env.world.instance import Instance, stream
from mapd_env.world.tasks import Tasks

WITHOUT_DEADLINE = 3  # spans in which such an order may be cancelled


def cancel_ticks(site: Site, tasks: Tasks, seed: int, now: int = 0) -> Array:
    """Return (tasks,): when each one's order is cancelled, or NEVER, if it has lasted to `now`."""
    _, heads, order = np.unique(tasks.terms["order"], return_index=True, return_inverse=True)
    release, deadline = (tasks.terms[name][heads].astype(int) for name in ("release", "deadline"))
    usual = int(WITHOUT_DEADLINE * span(site.distances.floor))
    window = np.maximum(np.where(deadline == NEVER, usual, (deadline - release) // 2), 1)
    age, share = np.clip(now - release, 0, window), site.settings.cancel_share
    whether, when = stream(seed, "cancellations").random((len(heads), 2)).T
    happens = whether * (1 - share * age / window) < share * (1 - age / window)
    ticks = release + age + 1 + (when * (window - age)).astype(int)
    return np.asarray(np.where(happens, ticks, NEVER)[order])


def later_cancel_ticks(site: Site, past: Instance, tasks: Tasks, seed: int, now: int) -> Array:
    """Do `cancel_ticks` for a fork's tasks. An order that has been cancelled gets 0."""
    items = np.empty(0, int) if past.disturbances is None else past.disturbances["subject"]
    cancelled = np.isin(tasks.terms["order"], past.tasks.terms["order"][items])
    return np.where(cancelled, 0, cancel_ticks(site, tasks, seed, now))


def cancellations(tasks: Tasks, ticks: Array) -> Records:
    """Return the disturbances that cancel each task at its tick, if it has come by then."""
    items = np.flatnonzero((tasks.terms["release"] < ticks) & (ticks < NEVER))
    items = items[ticks[items].argsort(kind="stable")]
    listed = np.zeros(len(items), DISTURBANCE)
    listed["tick"], listed["type"], listed["subject"] = ticks[items], CANCEL, items
    return listed
