"""The orders of an episode, updates included: a scenario's own, or drawn from settings."""

from dataclasses import replace

import numpy as np

from mapd_env.arrays import NONE, Array, Cells, Ints
from mapd_env.envs.site import Site
from mapd_env.errors import InputError
from mapd_env.jit import copy_of, kernel
from mapd_env.parts.orders.settings import OrderSettings
from mapd_env.parts.orders.tours import (
    EXACT,
    Tours,
    add_stop,
    allocate_tours,
    begin_tour,
    tabulate,
    tour_ticks,
)
from mapd_env.world.distances import Floor
from mapd_env.world.instance import stream
from mapd_env.world.layout import Layout
from mapd_env.world.limits import MAX_ITEMS, MAX_TICKS, require_at_most
from mapd_env.world.tasks import Tasks

MAX_ORDER_SIZE = 1000  # items; a tour's cost grows with the square of this


def largest_order(settings: OrderSettings) -> int:
    """Return the most items that a drawn order can have."""
    update = settings.update_size + settings.update_spread
    return settings.first_items + settings.max_updates * update


@kernel
def _measure(tours: Tours, floor: Floor, items: Cells, stations: Cells, ticks: Ints) -> None:
    for order in range(len(stations)):
        begin_tour(tours, stations[order])
        for cell in items[order]:
            add_stop(tours, NONE, cell)
        tabulate(tours, floor, stations[order], EXACT)
        ticks[order, 0] = tour_ticks(tours, floor, NONE)  # the same path, backwards
        ticks[order, 1] = tour_ticks(tours, floor, stations[order])


def solo_ticks(site: Site, items: Cells, stations: Cells) -> Ints:
    """Return (orders, 2): the ticks from the station to the last item, and of a round trip."""
    ticks = np.empty((len(stations), 2), np.int32)
    tours = copy_of(allocate_tours(1, items.shape[1]), 0)
    _measure(tours, site.distances.floor, items, stations, ticks)
    return ticks


def products_of(layout: Layout) -> Cells:
    """Return the cells that items lie on."""
    return layout.pickups if len(layout.pickups) else layout.grid.free_cells


def draw_orders(site: Site, releases: Array, seed: int) -> Tasks:
    """Draw every order with its updates, so that all policies meet the same events.

    No robot alone can close an order sooner than the shortest path from its station through its
    first items takes. Each update comes at a uniform tick within that time.
    """
    settings, layout = site.settings, site.layout
    count, first, updates = len(releases), settings.first_items, settings.max_updates
    size, spread = settings.update_size, settings.update_spread
    products = products_of(layout)
    rng = stream(seed, "orders")
    stations = layout.deliveries[rng.integers(len(layout.deliveries), size=count)]
    firsts = products[rng.integers(len(products), size=(count, first))]
    solo = solo_ticks(site, firsts, stations)
    deadlines = releases + np.minimum(np.ceil(settings.deadline_factor * solo[:, 1]), MAX_TICKS)

    happens = (rng.random((count, updates)) < settings.update_probability).cumprod(axis=1)
    delays = 1 + (rng.random((count, updates)) * solo[:, :1]).astype(np.int64)
    sizes = rng.integers(max(1, size - spread), size + spread + 1, (count, updates)) * happens
    updated = np.arange(count).repeat(sizes.sum(axis=1))
    orders = np.concatenate([np.arange(count).repeat(first), updated])
    cells = np.concatenate(
        [firsts.ravel(), products[rng.integers(len(products), size=len(updated))]]
    )
    later = np.concatenate([np.zeros(firsts.size, np.int64), delays.ravel().repeat(sizes.ravel())])
    stops = np.stack([cells, stations[orders]], axis=1)
    return Tasks.of(stops, releases[orders] + later, deadline=deadlines[orders], order=orders)


def require_drawable(site: Site) -> None:
    """Refuse settings or a floor from which no sound orders can be drawn."""
    settings, layout, name = site.settings, site.layout, site.scenario.name
    sizes, largest = "first_items, update_size and max_updates", largest_order(settings)
    require_at_most(largest, MAX_ORDER_SIZE, "items in one order", f"{name}: {sizes}")
    require_at_most(largest * settings.num_orders, MAX_ITEMS, "items", f"{name}: num_orders")
    if not len(layout.deliveries):
        raise InputError(
            f"{name}: orders need packing stations, and the map has none; draw them with 'd'."
        )
    others = np.concatenate([products_of(layout), layout.starts])
    require_connected(site, others, "products and robots, or list the orders")


def require_connected(site: Site, others: Cells, what: str) -> None:
    """Refuse a floor on which a station, or one of some other cells, is cut off from the rest."""
    grid, cells = site.layout.grid, np.concatenate([site.layout.deliveries, others])
    for cell in cells[grid.parts[cells] != grid.parts[cells[0]]][:1]:
        raise InputError(
            f"{site.scenario.name}: no path leads from the station on {grid.position(cells[0])} "
            f"to {grid.position(cell)}. Connect all stations, {what}."
        )


def as_orders(tasks: Tasks) -> Tasks:
    """Make each task that belongs to no order an order of its own."""
    alone = tasks.terms["order"] == NONE
    if not alone.any():
        return tasks
    terms = tasks.terms.copy()
    terms["order"][alone] = terms["order"].max() + 1 + np.arange(alone.sum())
    names = tasks.order_names + tuple(f"task {index}" for index in np.flatnonzero(alone))
    return replace(tasks, terms=terms, order_names=names)


def require_sound_orders(tasks: Tasks, capacity: int | None) -> None:
    """Refuse listed orders that break the problem's rules, and name the row that does."""
    for index in np.flatnonzero((tasks.stops != NONE).sum(axis=1) != 2).tolist():
        raise InputError(f"{tasks.place(index)}: give an order's item one pickup and one delivery.")
    for index in np.flatnonzero(tasks.terms["earliest"] > tasks.terms["release"]).tolist():
        raise InputError(f"{tasks.place(index)}: an order's item has no earliest; use release.")
    opener: dict[int, int] = {}
    sizes = [0] * len(tasks)
    stations, releases = tasks.stops[:, 1].tolist(), tasks.terms["release"].tolist()
    for index, order in enumerate(tasks.terms["order"].tolist()):
        first = opener.setdefault(order, index)
        sizes[first] += 1
        if stations[index] != stations[first]:
            fault = f"is bound for another station at {tasks.place(first)}. Give it one station."
        elif capacity and sizes[first] > capacity and releases[index] == releases[first]:
            fault = (
                f"begins with more items than the robots' capacity of {capacity}. Raise capacity, "
                "or split the order."
            )
        elif sizes[first] > MAX_ORDER_SIZE:
            fault = f"has more than {MAX_ORDER_SIZE:,} items. Split it."
        else:
            continue
        name = tasks.order_names[order] if tasks.order_names else order
        raise InputError(f"{tasks.place(index)}: order {name!r:.40} {fault}")
