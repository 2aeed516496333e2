"""A scenario that has been checked, and is ready to draw instances from."""

from dataclasses import replace
from typing import Any

import numpy as np

from mapd_env.arrays import NONE
from mapd_env.envs.registry import problem_named
from mapd_env.envs.settings import parse_settings
from mapd_env.errors import InputError
from mapd_env.world.distances import Distances
from mapd_env.world.instance import Instance
from mapd_env.world.layout import Layout
from mapd_env.world.scenario import Scenario
from mapd_env.world.tasks import Tasks
from mapd_env.world.validation import require_in_reach, require_on_floor


def _marked(layout: Layout, tasks: Tasks) -> Layout:
    """Add the cells that listed tasks use to the layout's pickups and deliveries."""
    stops, last = tasks.stops, tasks.deliveries()
    others = np.concatenate([stops[:, 0], stops[:, :-1][stops[:, 1:] != NONE]])
    return replace(
        layout,
        pickups=np.concatenate([layout.pickups, np.setdiff1d(others, layout.pickups)]),
        deliveries=np.concatenate([layout.deliveries, np.setdiff1d(last, layout.deliveries)]),
    )


class Setup:
    """A scenario's problem, settings, floor and distances."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario, self.problem = scenario, problem_named(scenario.problem)
        values = {**self.problem.defaults(scenario), **scenario.settings}
        self.settings: Any = parse_settings(self.problem.Settings, values, scenario.name)
        self.layout = scenario.layout or self.problem.layout(self.settings)
        if scenario.tasks is not None:
            if not len(scenario.tasks):
                raise InputError(f"{scenario.tasks.source}: there are no tasks; list at least one.")
            if self.problem.stops_on_floor:
                require_on_floor(self.layout.grid, scenario.tasks)
                self.layout = _marked(self.layout, scenario.tasks)
        self.distances = Distances(self.layout.grid, self.settings.distance_megabytes)
        self.problem.validate(self)
        self.headline, self.floor_metric = self.problem.headline(self)

    def draw(self, seed: int) -> Instance:
        """Return a seed's instance, or refuse one that cannot be played."""
        if isinstance(seed, bool) or not isinstance(seed, int | np.integer) or seed < 0:
            raise InputError(f"the seed is {seed!r:.60}; give a whole number from 0.")
        instance = self.problem.draw(self, int(seed))
        if self.scenario.tasks is not None and self.problem.stops_on_floor:
            require_in_reach(self.layout.grid, instance.tasks, instance.starts)
        return instance
