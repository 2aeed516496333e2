"""Keeping the robots charged. No policy is asked: a robot breaks off its round when it must."""

from mapd_env.arrays import NONE, Cells, Flags, Ints
from mapd_env.envs.desks.dynamic_orders.rounds import AWAY
from mapd_env.jit import kernel
from mapd_env.sim.energy import Energy
from mapd_env.sim.items import give_up
from mapd_env.sim.state import Board
from mapd_env.world.distances import FAR, Floor, distance, span

DETOUR = 1.25  # the allowance for traffic on the way to a charger
RESERVE = 0.75  # in spans of the floor: the nearest charger may be taken by the time it is needed
LOW = 0.5  # of capacity: an idle robot below it goes to charge, if a charger is vacant


@kernel
def _nearest(chargers: Cells, board: Board, floor: Floor, cell: int, vacant: bool) -> int:
    best, least = NONE, FAR
    for charger in chargers:
        away, there = distance(floor, cell, charger), board.occupant[charger]
        usable = away < least and (there == NONE or not board.robots[there].down)
        if usable and vacant:
            for robot in board.robots:
                usable &= robot.target != charger
        if usable:
            best, least = charger, away
    return int(best)


@kernel
def mind_battery(
    chargers: Cells,
    serving: Ints,
    holding: Flags,
    board: Board,
    energy: Energy,
    floor: Floor,
    number: int,
) -> None:
    """Send a robot to a charger of its own in time, and keep it there until it is full.

    One that finds all the chargers taken is `holding`: it stands still, which costs least.
    """
    robot, battery = board.robots[number], energy.batteries[number]
    if robot.target != NONE and energy.is_charger[robot.target] and not holding[number]:
        there = board.occupant[robot.target]
        if battery.level < battery.capacity and (there == NONE or not board.robots[there].down):
            return
        robot.target = NONE
    if holding[number]:
        robot.target = NONE
    vacant = _nearest(chargers, board, floor, robot.cell, True)
    charger = _nearest(chargers, board, floor, robot.cell, False) if vacant == NONE else vacant
    away = 0 if charger == NONE else distance(floor, robot.cell, charger)
    cost = max(battery.move_cost, battery.wait_cost)
    must = battery.level < min((DETOUR * away + RESERVE * span(floor)) * cost, battery.capacity)
    may = serving[number] < 0 and vacant != NONE and battery.level < LOW * battery.capacity
    go = must or may or holding[number]
    holding[number] = go and vacant == NONE
    if go:
        give_up(robot, board.items)
        robot.target = robot.cell if vacant == NONE else vacant
    if serving[number] < 0:
        serving[number] = AWAY if go else NONE
