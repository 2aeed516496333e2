"""control="full" under hard windows: further job codes reject a request."""

import numpy as np

from mapd_env.arrays import Array, Bytes, Flags
from mapd_env.envs.controls.full import CLAIM, FullControl
from mapd_env.jit import copy_of
from mapd_env.sim.rejections import reject
from mapd_env.sim.simulator import Simulator
from mapd_env.sim.state import OPEN, RUNNING
from mapd_env.world.grid import NUM_MOVES


def rejection(num_slots: int, slots: Array) -> Array:
    """Return the actions that reject the requests in these slots."""
    return np.asarray(NUM_MOVES * (CLAIM + num_slots + slots))


class RejectingControl(FullControl):
    """A step in which any robot rejects takes no time, and all its other actions are ignored.

    So any number of requests can be answered in the tick that announces them, and only then.
    """

    def __init__(self, sim: Simulator, radius: int) -> None:
        super().__init__(sim, radius)
        self._ordinary = self.num_actions
        self.num_actions += NUM_MOVES * sim.num_slots

    def _new_requests(self, copies: slice | int) -> Flags:
        board = self.sim.world.board
        items, clock = board.items[copies], board.clock[copies]
        new = (items["status"] == OPEN) & (items["release"] == clock["tick"][..., None])
        return np.asarray(new & (clock["outcome"] == RUNNING)[..., None])

    def step(self, actions: Array, first: int, last: int) -> None:
        rejecting = actions >= self._ordinary
        ordinary = np.where(rejecting, 0, actions)
        for copy in (first + np.flatnonzero(rejecting[first:last].any(axis=1))).tolist():
            slots, moves = np.divmod(actions[copy, rejecting[copy]] - self._ordinary, NUM_MOVES)
            legal = self._new_requests(copy)[slots] & (moves == 0)
            self.sim.world.board.clock["masked_actions"][copy] += (~legal).sum()
            for slot in slots[legal].tolist():
                reject(copy_of(self.sim.world, copy), slot)
            if legal.any():
                super().step(ordinary, first, copy)
                first = copy + 1
        super().step(ordinary, first, last)

    def observe(self, observations: Array, masks: Bytes, first: int, last: int) -> None:
        super().observe(observations, masks[..., : self._ordinary], first, last)
        rejections = masks[first:last, :, self._ordinary :]
        rejections[:] = 0
        rejections[..., ::NUM_MOVES] = self._new_requests(slice(first, last))[:, None]
