"""What a robot must keep in its battery, and the sites at which that cannot work."""

import math
from typing import NamedTuple

import numpy as np

from mapd_env.arrays import Ints
from mapd_env.envs.site import Site
from mapd_env.errors import InputError
from mapd_env.parts.fleets import dealt
from mapd_env.parts.orders.demand import products_of
from mapd_env.world.distances import FAR, Distances, span

TRAFFIC = 1.125  # moves that a cell of a job is expected to take
CHANGEOVER = 8  # moves and turns, from one robot's leaving a charger to the next one's docking
UNEVEN = 1.5  # the longest queue, as a multiple of the mean
DETOUR_SPANS, JOSTLING = 1.5, 0.04  # moves allowed beside the way: by the floor, and per tick stood


class Reserve(NamedTuple):
    """The terms of safe charging, in moves and ticks. Each robot prices them by its own costs."""

    standing: int  # ticks off a charger in which a recalled robot need not move
    detours: int  # moves that it can make beside the shortest way
    longest_job: int  # from any charger to any item, its station, and the nearest charger
    steps: Ints  # (cells,): moves to the nearest charger
    nearest: Ints  # (cells,): that charger


def _ways_to_chargers(site: Site) -> tuple[Ints, Ints]:
    grid, chargers = site.layout.grid, site.layout.chargers
    moves, cells = Distances(grid, 1, searches=False), np.arange(grid.size)
    steps, nearest = np.full(grid.size, FAR, np.int32), np.full(grid.size, chargers[0], np.int32)
    for charger in chargers:
        away = moves.between(cells, charger[None])[:, 0]
        nearest[away < steps] = charger
        steps = np.minimum(steps, away)
    return steps, nearest


def _standing(site: Site, way: float) -> int:
    """Allow for the whole fleet's being recalled at once, and for the holds on the way."""
    settings, tasks = site.settings, site.scenario.tasks
    pace = float(np.max(settings.move_ticks)) + settings.turn_ticks / 2
    queue = math.ceil(settings.num_robots / len(site.layout.chargers)) - 1
    slowed = 1 / (1 - settings.delayed_share)
    per_robot = 1 / settings.charge_rate + CHANGEOVER * pace * slowed
    dwell = 0 if tasks is None or tasks.dwell is None else tasks.dwell.max()
    stop = np.max(settings.capacity) * (settings.handling_ticks + dwell + settings.transfer_ticks)
    holds = stop + settings.packing_ticks + 3 * settings.most_delay * (slowed > 1)
    return int(np.ceil(UNEVEN * queue * per_robot + (way * pace + holds) * slowed))


def plan_reserve(site: Site) -> Reserve:
    """Work out a site's reserve. Its floor must have chargers, and be in one part."""
    layout, between, given = site.layout, site.distances.between, site.settings.reserve_ticks
    steps, nearest = _ways_to_chargers(site)
    wander = DETOUR_SPANS * span(site.distances.floor)
    standing = _standing(site, steps[steps < FAR].max() + wander) if given is None else given
    products = products_of(layout)
    products = products[steps[products] < FAR]
    out = np.max([between(products, cell[None])[:, 0] for cell in layout.chargers], axis=0)
    back = [between(products, cell[None])[:, 0] + steps[cell] for cell in layout.deliveries]
    longest = int((out + np.max(back, axis=0)).max()) + 2 * site.settings.turn_ticks + CHANGEOVER
    return Reserve(standing, math.ceil(wander + JOSTLING * standing) + 2, longest, steps, nearest)


def require_range(site: Site) -> None:
    """Refuse batteries that cannot hold the reserve and one job, and chargers that are too few."""
    settings, name, chargers = site.settings, site.scenario.name, len(site.layout.chargers)
    robots, reserve = settings.num_robots, plan_reserve(site)
    move, wait = (
        np.broadcast_to(cost, robots) for cost in (settings.move_cost, settings.wait_cost)
    )
    supply = chargers * settings.charge_rate * settings.least_battery
    if 2 * wait.sum() > supply:
        raise InputError(
            f"{name}: {robots} robots use {wait.sum():g} a tick by standing still, and {chargers} "
            f"charger{'s' * (chargers > 1)} may give only {supply:g}, which should be twice that. "
            "Add chargers, raise charge_rate, or lower wait_cost."
        )
    kept = wait * (reserve.standing + 1) + move * reserve.detours
    job = reserve.longest_job * (TRAFFIC * move + wait * dealt(settings.move_ticks, robots))
    if settings.least_battery < (needed := (kept + job).max()):
        raise InputError(
            f"{name}: least_battery is {settings.least_battery:g}, but the longest job takes "
            f"{job.max():.0f}, and the reserve for {reserve.standing} ticks of queueing "
            f"{kept.max():.0f}. Raise it to {math.ceil(needed)}, or add chargers."
        )
