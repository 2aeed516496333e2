"""Batteries: no robot spends what it does not have, and none is called depleted too soon."""

import numpy as np

from mapd_env.evaluation.checker.failure import CheckFailed
from mapd_env.evaluation.checker.fields import amount
from mapd_env.evaluation.checker.items import LOST, Ledger
from mapd_env.evaluation.checker.motion import STAY
from mapd_env.evaluation.checker.record import Record

UNIT = 1000  # energy is counted in whole thousandths


def check_energy(ledger: Ledger) -> dict[str, float]:
    """Follow each battery through the episode, and return the mechanic's metrics."""
    record = ledger.record
    is_charger = np.zeros(record.free.size, bool)
    is_charger[record.cells("chargers")] = True
    rate = min(record.term("charge_rate"), 1.0)
    used = recharges = charger_ticks = 0
    for robot in range(len(record.robots)):
        capacity, move_cost, wait_cost = (
            _thousandths(record, robot, name) for name in ("battery", "move_cost", "wait_cost")
        )
        stop = ledger.down.get(robot)
        end = record.ticks if stop is None else stop.t
        moved = record.moves[robot, :end] != STAY
        charging = ~moved & is_charger[ledger.cells[robot, :end]]
        spent = np.where(moved, move_cost, np.where(charging, 0, wait_cost))
        uncapped = np.cumsum(np.r_[0, charging * round(rate * capacity) - spent])
        levels = capacity + uncapped - np.maximum.accumulate(uncapped)  # after so many ticks
        for tick in np.flatnonzero(levels < 0):
            detail = f"it spends {spent[tick - 1] / UNIT:g} with {levels[tick - 1] / UNIT:g} left"
            raise CheckFailed("energy", detail, int(tick), robot)
        if stop is not None and stop.type == "depleted":
            dearest = max(move_cost, 0 if is_charger[ledger.cells[robot, end]] else wait_cost)
            if levels[-1] >= dearest:
                detail = f"it is called depleted, but {levels[-1] / UNIT:g} pays for any action"
                raise CheckFailed("depletion", detail, end, robot)
        gained = np.diff(levels) > 0
        recharges += int(np.count_nonzero(gained & ~np.r_[False, gained[:-1]]))
        charger_ticks += int(charging.sum())
        used += int(spent.sum())
    return {
        "depleted": sum(event.type == "depleted" for event in ledger.down.values()),
        "lost": ledger.status.count(LOST),
        "recharges": recharges,
        "charger_ticks": charger_ticks,
        "energy_used": used / UNIT,
    }


def _thousandths(record: Record, robot: int, name: str) -> int:
    """Return a robot's own figure, or else the episode's."""
    entry = record.robots[robot].entry
    if name in entry or name == "battery":
        return round(UNIT * amount(entry.get(name), f"robots[{robot}].{name}"))
    return round(UNIT * record.setting(name))
