"""The metrics that all problems share."""

import math

import numpy as np

from mapd_env.jit import copy_of
from mapd_env.sim.energy import UNIT
from mapd_env.sim.simulator import Simulator
from mapd_env.sim.state import CARRIED, LOST, OPEN


def measure(sim: Simulator, copy: int) -> dict[str, float]:
    """Measure one copy. Unfinished items count their age, so ignoring a task never pays."""
    board = copy_of(sim.world.board, copy)
    clock = dict(zip(board.clock.dtype.names, board.clock.item(), strict=True))
    ticks, status = clock["tick"], board.items["status"]
    unfinished = (status == OPEN) | (status == CARRIED) | (status == LOST)
    ages = ticks - board.items["release"][unfinished]
    times = sim.world.service_times[copy, : ticks + 1] + np.bincount(ages, minlength=ticks + 1)
    count = clock["delivered"] + len(ages)
    trips = clock["trip_ticks"] + int(np.minimum(board.items["trip"][unfinished], ages).sum())
    metrics: dict[str, float] = {
        "ticks": ticks,
        "released": clock["released"],
        "delivered": clock["delivered"],
        "unfinished": len(ages),
        "makespan": clock["makespan"],
        "service_time": int(times @ np.arange(ticks + 1)) / max(count, 1),
        "service_time_p95": int(np.searchsorted(times.cumsum(), math.ceil(count * 19 / 20))),
        "throughput": clock["delivered"] / max(ticks, 1),
        "distance": clock["distance"],
        "service_time_floor": trips / max(count, 1),
        "makespan_floor": clock["makespan_floor"],
        "blocked_moves": clock["blocked_moves"],
        "masked_actions": clock["masked_actions"],
    }
    batteries = sim.mechanics.energy.batteries[copy]
    if len(batteries):
        metrics |= {
            "depleted": int(board.robots["down"].sum()),
            "lost": clock["lost"],
            "recharges": int(batteries["recharges"].sum()),
            "charger_ticks": int(batteries["charger_ticks"].sum()),
            "energy_used": int(batteries["used"].sum()) / UNIT,
        }
    return metrics
