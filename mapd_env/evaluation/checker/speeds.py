"""Speeds: a slow robot is on the next cell after one tick, and is held there for the rest."""

import numpy as np

from mapd_env.arrays import Array, Cells
from mapd_env.evaluation.checker.failure import CheckFailed
from mapd_env.evaluation.checker.items import Ledger
from mapd_env.evaluation.checker.motion import STAY
from mapd_env.evaluation.checker.record import Event, Record


class SpeedLedger(Ledger):
    """A ledger in which a robot does nothing else until its move is over."""

    def __init__(self, record: Record, cells: Cells) -> None:
        super().__init__(record, cells)
        self._moves = {
            number: _follow_pace(record, number)
            for number, robot in enumerate(record.robots)
            if robot.move_ticks > 1
        }

    def _moving_until(self, robot: int, tick: int) -> int:
        """Return the end of a slow robot's last move that began before a tick, or 0."""
        if robot not in self._moves or not (count := np.searchsorted(self._moves[robot], tick)):
            return 0
        return int(self._moves[robot][count - 1]) + self.record.robots[robot].move_ticks

    def require_free(self, event: Event, robot: int) -> None:
        super().require_free(event, robot)
        if event.t < (end := self._moving_until(robot, event.t)):
            detail = f"it has a {event.type}, but its move lasts until tick {end}"
            raise CheckFailed("speed", detail, event.t, robot)

    def hold(self, event: Event, robot: int, ticks: int) -> None:
        self.busy_until[robot] = max(self.busy_until[robot], self._moving_until(robot, event.t))
        super().hold(event, robot, ticks)


def _follow_pace(record: Record, robot: int) -> Array:
    """Check that no move or turn cuts a move short, and return the ticks at which moves begin."""
    move_ticks = record.robots[robot].move_ticks
    acts = np.flatnonzero(record.actions[robot] != STAY)
    drives = record.moves[robot, acts] != STAY
    for index in np.flatnonzero(drives[:-1] & (np.diff(acts) < move_ticks)):
        detail = f"it acts, but its move lasts until tick {acts[index] + move_ticks}"
        raise CheckFailed("speed", detail, acts[index + 1] + 1, robot)
    return np.asarray(acts[drives])
