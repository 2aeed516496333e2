"""The orders and updates that are still to come, given those that have been released."""

import numpy as np

from mapd_env.arrays import Array
from mapd_env.envs.site import Site
from mapd_env.parts.orders.demand import draw_orders, products_of, solo_ticks
from mapd_env.parts.orders.settings import OrderSettings
from mapd_env.world.instance import stream
from mapd_env.world.tasks import Tasks


def _updates_left(
    settings: OrderSettings, seen: Array, elapsed: Array, rng: np.random.Generator
) -> Array:
    """Draw how many more updates each order gets, when `seen` came in that share of its window."""
    most, chance = settings.max_updates, settings.update_probability
    total = np.arange(most + 1)
    left = np.maximum(total - seen[:, None], 0)
    odds = chance**left * np.where(total < most, 1 - chance, 1)
    log_factorials = np.append(0, np.log(total[1:]).cumsum())
    ways = np.exp(
        log_factorials - log_factorials[left] - log_factorials[np.minimum(seen, most), None]
    )
    odds *= (total >= seen[:, None]) * ways * (1 - elapsed[:, None]) ** left
    running = odds.cumsum(axis=1)
    drawn = (running < rng.random((len(seen), 1)) * running[:, -1:]).sum(axis=1)
    return np.asarray(left[np.arange(len(seen)), drawn])


def later_updates(site: Site, past: Tasks, now: int, seed: int) -> Tasks:
    """Draw the updates that known orders have yet to get."""
    settings, rng, first = site.settings, stream(seed, "updates"), site.settings.first_items
    size, spread = settings.update_size, settings.update_spread
    by_order = past.select(np.argsort(past.terms["order"], kind="stable"))
    order, release = by_order.terms["order"], by_order.terms["release"]
    _, heads, items = np.unique(order, return_index=True, return_counts=True)
    batches = np.diff(order, prepend=-1).astype(bool) | np.diff(release, prepend=-1).astype(bool)
    seen = np.add.reduceat(batches.astype(int), heads) - 1
    seen = np.maximum(seen, -((first - items) // (size + spread)))  # two may share a tick
    heads, seen = (column[items >= first] for column in (heads, seen))
    stations = by_order.stops[heads, 1]
    firsts = by_order.stops[heads[:, None] + np.arange(first), 0]
    window, age = np.maximum(solo_ticks(site, firsts, stations)[:, 0], 1), now - release[heads]
    left = _updates_left(settings, seen, np.minimum(age / window, 1), rng) * (age < window)
    whose = np.arange(len(heads)).repeat(left)
    ticks = now + 1 + (rng.random(len(whose)) * (window - age)[whose]).astype(int)
    sizes = rng.integers(max(1, size - spread), size + spread + 1, len(whose))
    whose, products = whose.repeat(sizes), products_of(site.layout)
    stops = np.stack([products[rng.integers(len(products), size=len(whose))], stations[whose]], 1)
    terms = by_order.terms[heads[whose]]
    return Tasks.of(stops, ticks.repeat(sizes), deadline=terms["deadline"], order=terms["order"])


def later_orders(site: Site, releases: Array, known: int, seed: int) -> Tasks:
    """Draw new orders with their updates, numbered from `known`."""
    orders = draw_orders(site, releases, seed)
    return orders.changed(order=orders.terms["order"] + known)
