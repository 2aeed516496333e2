"""Turning a recorded episode into a trace."""

from typing import Any

import numpy as np

from mapd_env.arrays import NEVER, NONE, Records
from mapd_env.envs.batch import Batch
from mapd_env.sim.energy import UNIT
from mapd_env.sim.state import DELAY, EVENT_TYPES, HANDLE, HANDOVER, OUTCOMES, RELEASE
from mapd_env.sim.turning import TRAIL_LETTERS
from mapd_env.world.grid import MOVE_LETTERS, Grid
from mapd_env.world.headings import FIRST_HEADING
from mapd_env.world.instance import Instance

TRACE_FORMAT = 1


def _robots(instance: Instance, trail: Records) -> list[dict[str, Any]]:
    grid, letters = instance.layout.grid, np.frombuffer(TRAIL_LETTERS.encode(), np.uint8)
    capacities = np.broadcast_to(instance.capacity, len(instance.starts)).tolist()
    robots = []
    for number, moves in enumerate(letters[trail.T]):
        robot: dict[str, Any] = {"start": list(grid.position(instance.starts[number]))}
        robot["moves"] = moves.tobytes().decode()
        if instance.turn_ticks is not None:
            robot["heading"] = MOVE_LETTERS[FIRST_HEADING]
        if capacities[number] != 1:
            robot["capacity"] = capacities[number]
        if instance.move_ticks is not None and instance.move_ticks[number] != 1:
            robot["move_ticks"] = int(instance.move_ticks[number])
        if instance.ends is not None and instance.ends[number] != NONE:
            robot["end"] = list(grid.position(instance.ends[number]))
        if instance.energy is not None:
            battery = instance.energy[number]
            robot["battery"] = int(battery["capacity"]) / UNIT
            robot |= {cost: int(battery[cost]) / UNIT for cost in ("move_cost", "wait_cost")}
        robots.append(robot)
    return robots


def _items(instance: Instance, releases: Records) -> list[dict[str, Any]]:
    tasks, items = instance.tasks.select(releases["detail"]), []
    for tick, owner, stops, (_, earliest, deadline, order) in zip(
        releases["tick"].tolist(),
        releases["robot"].tolist(),
        instance.layout.grid.positions(tasks.stops),
        tasks.terms.tolist(),
        strict=True,
    ):
        item = {"release": tick, "stops": [stop for stop in stops if stop[0] >= 0]}
        optional = ("earliest", earliest, 0), ("deadline", deadline, NEVER)
        for key, value, absent in (*optional, ("order", order, NONE), ("owner", owner, NONE)):
            if value != absent:
                item[key] = value
        items.append(item)
    if tasks.dwell is not None:
        for index in np.flatnonzero(tasks.dwell.any(axis=1)):
            items[index]["dwell"] = tasks.dwell[index].tolist()
    return items


def _events(grid: Grid, log: Records) -> list[dict[str, Any]]:
    events = []
    for tick, kind, robot, item, detail in log.tolist():
        event = {"t": tick, "robot": robot, "type": EVENT_TYPES[kind], "item": item}
        if robot == NONE or item == NONE:
            del event["robot" if robot == NONE else "item"]
        if kind in (HANDOVER, DELAY, HANDLE):
            event["to" if kind == HANDOVER else "ticks"] = detail
        elif detail != NONE:
            event["at"] = list(grid.position(detail))
        events.append(event)
    return events


def _mechanics(instance: Instance) -> list[str]:
    parts = {
        "collisions": instance.collide or None,
        "energy": instance.energy,
        "handovers": instance.transfer_ticks,
        "rails": instance.rails,
        "disturbances": instance.disturbances,
        "turning": instance.turn_ticks,
        "competition": instance.competition or None,
        "handling": instance.handling,
        "speeds": instance.move_ticks,
        "delays": instance.delays,
    }
    return [name for name, part in parts.items() if part is not None]


def build_trace(batch: Batch, policy: str) -> dict[str, Any]:
    """Describe the episode of copy 0 so far."""
    setup, world, instance = batch.setup, batch.sim.world, batch.sim.instances[0]
    layout, clock, count = instance.layout, world.board.clock[0], world.rules["num_events"][0]
    if count > world.events.shape[1]:
        raise RuntimeError(f"the event log overflowed at {count} events; please report this.")
    log = world.events[0, :count]
    trace: dict[str, Any] = {
        "format": TRACE_FORMAT,
        "problem": setup.problem.lineage()[-1],
        "mechanics": _mechanics(instance),
        "scenario": setup.scenario.name,
        "policy": policy,
        "seed": instance.seed,
        "config": setup.settings.model_dump(mode="json"),
        "outcome": OUTCOMES[clock["outcome"]],
        "map": layout.grid.rows(),
        "layout": layout.rows(),
        "chargers": layout.grid.positions(layout.chargers),
        "robots": _robots(instance, world.trail[0, : clock["tick"]]),
        "items": _items(instance, log[log["type"] == RELEASE]),
        "events": _events(layout.grid, log[log["type"] != RELEASE]),
        "metrics": batch.metrics(0),
    }
    if instance.transfer_ticks is not None and "transfer_ticks" not in trace["config"]:
        trace["transfer_ticks"] = instance.transfer_ticks
    if instance.turn_ticks is not None and "turn_ticks" not in trace["config"]:
        trace["turn_ticks"] = instance.turn_ticks
    if instance.energy is not None and "charge_rate" not in trace["config"]:
        trace["charge_rate"] = float(instance.energy["gain"][0] / instance.energy["capacity"][0])
    if instance.tasks.order_names:
        trace["order_names"] = list(instance.tasks.order_names)
    setup.problem.extend_trace(setup, batch.sim, trace)
    return trace
