"""Keeping the robots charged. No policy is asked: a robot breaks off its round when it must."""

import numpy as np

from mapd_env.arrays import NEVER, NONE, Cells, Records
from mapd_env.envs.site import Site
from mapd_env.errors import InputError
from mapd_env.jit import kernel
from mapd_env.parts.orders.demand import products_of
from mapd_env.world.distances import FAR, Floor, distance, span

DETOUR = 1.25  # the allowance for traffic on the way to a charger
RESERVE = 0.75  # in spans of the floor: moves kept in hand, for queueing
LOW = 0.5  # of capacity: an idle robot below it goes to charge
TURN = 10  # ticks that each robot ahead adds to a charger's distance
QUEUE = 3  # cells from its charger at which a robot waits for its turn


def require_range(site: Site) -> None:
    """Refuse batteries on which this rule would turn a robot back before it reached some stop."""
    settings, layout = site.settings, site.layout
    products = products_of(layout)
    stops = np.concatenate([products, layout.deliveries])
    farthest = int(site.distances.between(stops, layout.chargers).min(axis=1).max())
    if farthest >= FAR:
        raise InputError(f"{site.scenario.name}: some stop has no way to a charger; open one.")
    cost = max(np.max(settings.move_cost), np.max(settings.wait_cost))
    needed = cost * ((1 + DETOUR) * farthest + RESERVE * span(site.distances.floor))
    if settings.least_battery < needed:
        raise InputError(
            f"{site.scenario.name}: setting least_battery is {settings.least_battery:g}, but a "
            f"robot needs {np.ceil(needed):g} to serve a stop {farthest} cells from a charger. "
            "Use larger batteries or more chargers."
        )


@kernel
def _choose_charger(
    chargers: Cells, plugs: Cells, robots: Records, floor: Floor, number: int, reach: float
) -> int:
    """Return the charger within reach at which the robot could begin soonest, else the nearest."""
    best, least = NONE, NEVER
    for charger in chargers:
        away, queue = distance(floor, robots[number].cell, charger), 0
        for other in range(len(robots)):
            queue += plugs[other] == charger
            away += FAR * (robots[other].down and robots[other].cell == charger)
        ticks = away + TURN * queue if away <= reach else away + FAR
        if ticks < least:
            best, least = charger, ticks
    return int(best)


@kernel
def _must_queue(
    plugs: Cells, robots: Records, batteries: Records, floor: Floor, number: int
) -> bool:
    """Tell whether a robot near its charger gives way to one that is on it, or is emptier."""
    plug = plugs[number]
    if not 0 < distance(floor, robots[number].cell, plug) <= QUEUE:
        return False
    for other in range(len(robots)):
        if plugs[other] == plug:
            away = distance(floor, robots[other].cell, plug)
            if away == 0 or (away <= QUEUE and batteries[other].level < batteries[number].level):
                return True
    return False


@kernel
def mind_battery(
    chargers: Cells,
    plugs: Cells,
    robots: Records,
    batteries: Records,
    floor: Floor,
    number: int,
    idle: bool,
) -> None:
    """Send a robot to a charger in time, and keep it there until it is full.

    `plugs` holds the charger that each robot is using or bound for, or NONE.
    """
    robot, battery = robots[number], batteries[number]
    if plugs[number] == NONE:
        nearest, cost = FAR, max(battery.move_cost, battery.wait_cost)
        for charger in chargers:
            nearest = min(nearest, distance(floor, robot.cell, charger))
        needed = (DETOUR * nearest + RESERVE * span(floor)) * cost
        if battery.level >= max(needed, LOW * battery.capacity * idle):
            return
        reach = (battery.level / cost - RESERVE * span(floor)) / DETOUR
        plugs[number] = _choose_charger(chargers, plugs, robots, floor, number, reach)
    if battery.level == battery.capacity:
        plugs[number] = robot.target = NONE
    elif _must_queue(plugs, robots, batteries, floor, number):
        robot.target = robot.cell
    else:
        robot.target = plugs[number]
