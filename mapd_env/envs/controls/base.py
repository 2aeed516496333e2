"""What a level of control must do."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from mapd_env.arrays import Array, Bytes
from mapd_env.sim.simulator import Simulator, zeros


class Control(ABC):
    """Turns actions into ticks, and state into observations, for copies `first` to `last` - 1.

    Action 0 is always legal, and does nothing new.
    """

    sim: Simulator
    num_actions: int
    shape: tuple[int, ...]  # of one robot's observation
    dtype: Any
    bounds: tuple[float, float]
    feature_names: tuple[str, ...]  # of a candidate's columns, or of the numbers after a view
    memory: tuple[str, ...] = ()  # the attributes whose arrays last from one step to the next

    def begin(self, copy: int) -> None:  # noqa: B027 - not every control has state
        """Get ready for the episode that has just been loaded."""

    def begin_all(self, first: int, last: int) -> None:
        """Do `begin` for each of these copies."""
        for copy in range(first, last):
            self.begin(copy)

    @abstractmethod
    def step(self, actions: Array, first: int, last: int) -> None:
        """Play (copies, robots) int64 actions, all of them within the action space."""

    @abstractmethod
    def observe(self, observations: Array, masks: Bytes, first: int, last: int) -> None:
        """Overwrite those copies' rows of arrays like the ones from `blank`."""

    def play(
        self, actions: Array, observations: Array, masks: Bytes, first: int, last: int
    ) -> None:
        """Do `step`, then `observe`."""
        self.step(actions, first, last)
        self.observe(observations, masks, first, last)

    def foreseen(self) -> Array | float:
        """Return (copies,): what the control adds to the outlook behind the shaped reward."""
        return 0.0

    def blank(self) -> tuple[Array, Bytes]:
        """Allocate observations and masks, both (copies, robots, ...)."""
        fleet = (self.sim.copies, self.sim.num_robots)
        return zeros(fleet + self.shape, self.dtype), zeros((*fleet, self.num_actions), np.int8)
