"""Checks that tasks can be done, and that a floor suits token passing."""

from itertools import combinations

import numpy as np

from mapd_env.arrays import NONE, Array, Cells, Flags, Ints
from mapd_env.errors import InputError
from mapd_env.world.grid import Grid, label_parts
from mapd_env.world.layout import Layout
from mapd_env.world.tasks import Tasks, stop_name

ALIKE = 6


def _refuse_first(grid: Grid, tasks: Tasks, wrong: Flags, complaint: str) -> None:
    wrong = wrong & (tasks.stops != NONE)
    if wrong.any():
        task, stop = map(int, np.argwhere(wrong)[0])
        name = stop_name(stop, int((tasks.stops[task] != NONE).sum()))
        position = grid.position(tasks.stops[task, stop])
        raise InputError(f"{tasks.place(task)}: {name} {position} {complaint}")


def require_on_floor(grid: Grid, tasks: Tasks) -> None:
    """Refuse a task with a stop on a wall, or with no way from its pickup to its other stops."""
    parts = grid.parts[tasks.stops]
    _refuse_first(grid, tasks, parts == NONE, "is on a wall; choose a free cell.")
    apart = "is out of reach of the task's pickup; open a way between them."
    _refuse_first(grid, tasks, parts != parts[:, :1], apart)


def require_in_reach(grid: Grid, tasks: Tasks, starts: Cells) -> None:
    """Refuse a task in a part of the map that has no robot."""
    if grid.parts.max() > 0:
        deserted = ~np.isin(grid.parts[tasks.stops], grid.parts[starts])
        complaint = "is out of reach of every robot; open a way to it, or start a robot there."
        _refuse_first(grid, tasks, deserted, complaint)


def _unlike(grid: Grid, aisles: Ints, endpoints: Array) -> Array:
    """Of endpoints that open on the same aisles, keep six: a cell lies beside only four."""
    keys = [*np.sort(aisles[grid.neighbours[endpoints, 1:]], axis=1).T, grid.parts[endpoints]]
    order = np.lexsort(keys)
    kept = np.arange(len(order)) < ALIKE
    for key in keys:
        ordered = key[order]
        kept[ALIKE:] |= ordered[ALIKE:] != ordered[:-ALIKE]
    return np.sort(endpoints[order[kept]])


def _walled_off_pair(layout: Layout) -> tuple[int, int] | None:
    """Find two endpoints in one part of the map with no path that avoids the other endpoints."""
    grid, is_endpoint = layout.grid, layout.endpoints()
    aisles = np.append(label_parts(grid.neighbours, grid.free.ravel() & ~is_endpoint), NONE)
    endpoints = _unlike(grid, aisles, np.flatnonzero(is_endpoint))
    endpoints = endpoints[np.argsort(grid.parts[endpoints], kind="stable")]
    bounds = np.flatnonzero(np.diff(grid.parts[endpoints], prepend=NONE, append=NONE))
    several = np.diff(bounds) > 1
    for start, end in zip(bounds[:-1][several], bounds[1:][several], strict=True):
        cells = endpoints[start:end].tolist()
        doors = {cell: set(aisles[grid.neighbours[cell]].tolist()) - {NONE} for cell in cells}
        if set.intersection(*doors.values()):
            continue
        for one, other in combinations(cells, 2):
            if doors[one].isdisjoint(doors[other]) and other not in grid.neighbours[one]:
                return one, other
    return None


def require_well_formed(layout: Layout, starts: Cells, needed_by: str, instead: str) -> None:
    """Refuse a floor on which reserved paths may be blocked for ever (Ma and others, 2017)."""
    grid, why = layout.grid, ""
    resting = np.zeros(grid.size, bool)
    resting[layout.parking], resting[layout.pickups], resting[layout.deliveries] = (
        True,
        False,
        False,
    )
    parked = resting[starts]
    if not len(layout.pickups) or not len(layout.deliveries):
        why = "its tasks may lie on any cell"
    elif not parked.all():
        robot = int(parked.argmin())
        why = f"robot {robot} has no parking cell, and starts on {grid.position(starts[robot])}"
    elif pair := _walled_off_pair(layout):
        one, other = map(grid.position, pair)
        why = f"every path from endpoint {one} to {other} crosses a third"
    if why:
        raise InputError(
            f"{needed_by} needs a well-formed floor, and this one is not: {why}. Use {instead}."
        )
