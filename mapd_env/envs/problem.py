"""What a problem must say about itself. The environments do the rest."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import numpy as np

from mapd_env.arrays import Array
from mapd_env.envs import settings
from mapd_env.envs.controls.base import Control
from mapd_env.envs.controls.full import FullControl
from mapd_env.sim.simulator import Simulator
from mapd_env.sim.state import Board
from mapd_env.world.instance import Instance
from mapd_env.world.layout import Layout
from mapd_env.world.scenario import Scenario

if TYPE_CHECKING:
    from mapd_env.envs.setup import Setup


class Preset(NamedTuple):
    """A named scenario: one line about it, and its settings."""

    about: str
    settings: Mapping[str, Any]


class Problem(ABC):
    """A problem holds no state. Its settings' defaults suit a user's own map."""

    name: ClassVar[str]  # its module's
    Settings: ClassVar[type[settings.Settings]]
    presets: ClassVar[Mapping[str, Preset]]  # the first is the default
    stops_on_floor: ClassVar[bool] = True  # False where tasks lie beside the robots' cells

    def defaults(self, scenario: Scenario) -> dict[str, Any]:
        """Return the settings that follow from a scenario's own map and tasks."""
        if scenario.layout is not None and len(scenario.layout.starts):
            return {"num_robots": len(scenario.layout.starts)}
        return {}

    @abstractmethod
    def layout(self, settings: Any) -> Layout:
        """Generate the floor of a scenario that brings none."""

    def validate(self, setup: "Setup") -> None:  # noqa: B027 - most problems need no more
        """Raise InputError if no seed could give a sound instance."""

    @abstractmethod
    def draw(self, setup: "Setup", seed: int) -> Instance:
        """Draw all of an episode's chance."""

    def most_tasks(self, setup: "Setup", sample: Instance) -> int:
        """Bound the number of tasks in any instance, given one of them."""
        return len(sample.tasks)

    @abstractmethod
    def headline(self, setup: "Setup") -> tuple[str, str | None]:
        """Name the metric that comparisons rank by, and the metric that is its floor."""

    @abstractmethod
    def assign_control(self, setup: "Setup", sim: Simulator) -> Control:
        """Build control="assign"."""

    @abstractmethod
    def move_control(self, setup: "Setup", sim: Simulator) -> Control:
        """Build control="move"."""

    def full_control(self, setup: "Setup", sim: Simulator) -> Control:
        """Build control="full"."""
        return FullControl(sim, setup.settings.view_radius)

    @abstractmethod
    def score(self, setup: "Setup", sim: Simulator) -> Array:
        """Return (copies,): the team's rewards so far, in all. It is 0 before the first tick."""

    def practice_score(self, setup: "Setup", sim: Simulator) -> Array:
        """Return the score that training uses. It may leave out what no policy can change."""
        return self.score(setup, sim)

    def metrics(self, setup: "Setup", sim: Simulator, copy: int) -> dict[str, float]:
        """Return the metrics that this problem adds to the common ones."""
        return {}

    def timing(self, board: Board, seconds_by_tick: Mapping[int, float]) -> dict[str, float]:
        """Return the timings that this problem adds, given the policy's time in each tick."""
        return {}

    def extend_trace(self, setup: "Setup", sim: Simulator, trace: dict[str, Any]) -> None:  # noqa: B027
        """Add this problem's own keys to the trace of copy 0."""

    def extra_state(self, sim: Simulator) -> Array:
        """Return (copies, numbers): what `state()` should hold besides robots and items."""
        return np.empty((sim.copies, 0), np.float32)
