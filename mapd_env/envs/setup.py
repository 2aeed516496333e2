"""A scenario that has been checked, and is ready to draw instances from."""

from dataclasses import replace
from functools import cached_property
from typing import Any, cast

import numpy as np

from mapd_env.arrays import NONE
from mapd_env.envs.hooks import Hook, overridden
from mapd_env.envs.problem import Headline, Problem
from mapd_env.envs.registry import problem_named
from mapd_env.envs.settings import parse_settings
from mapd_env.envs.site import Site
from mapd_env.errors import InputError
from mapd_env.sim import glimpses
from mapd_env.world.distances import Distances
from mapd_env.world.instance import Instance
from mapd_env.world.layout import Layout
from mapd_env.world.scenario import Scenario
from mapd_env.world.tasks import Tasks
from mapd_env.world.validation import require_in_reach, require_on_floor

SAMPLES = 16  # episodes drawn to see how many tasks a user's hook makes


def checked_seed(seed: Any) -> int:
    """Refuse what is not a seed."""
    if isinstance(seed, bool) or not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError(f"the seed is {seed!r:.60}; give a whole number from 0.")
    return int(seed)


def _marked(layout: Layout, tasks: Tasks) -> Layout:
    """Add the cells that listed tasks use to the layout's pickups and deliveries."""
    stops, last = tasks.stops, tasks.deliveries()
    others = np.concatenate([stops[:, 0], stops[:, :-1][stops[:, 1:] != NONE]])
    return replace(
        layout,
        pickups=np.concatenate([layout.pickups, np.setdiff1d(others, layout.pickups)]),
        deliveries=np.concatenate([layout.deliveries, np.setdiff1d(last, layout.deliveries)]),
    )


def _own_layout(problem: Problem, settings: Any) -> Layout:
    hook = Hook(problem, "layout")
    layout = hook(settings)
    if isinstance(layout, str):
        return Layout.from_rows(layout.split(), hook.place)
    if not isinstance(layout, Layout):
        raise hook.refuse(f"{layout!r:.60}", "a drawing or a Layout")
    return layout


def problem_of(scenario: Scenario) -> Problem:
    """Return the problem that a scenario is played under."""
    return cast(Problem, scenario.definition or problem_named(scenario.problem))


class Setup(Site):
    """A site with its problem."""

    def __init__(self, scenario: Scenario) -> None:
        problem = self.problem = problem_of(scenario)
        values = {**problem.defaults(scenario), **scenario.settings}
        settings = parse_settings(problem.Settings, values, scenario.name)
        layout = scenario.layout or _own_layout(problem, settings)
        if scenario.tasks is not None:
            if not len(scenario.tasks):
                raise InputError(f"{scenario.tasks.source}: there are no tasks; list at least one.")
            if problem.stops_on_floor:
                require_on_floor(layout.grid, scenario.tasks)
                layout = _marked(layout, scenario.tasks)
        layout = problem.furnish(layout, scenario, settings)
        turn_ticks = problem.turn_ticks(settings)
        distances = Distances(layout.grid, settings.distance_megabytes, turn_ticks=turn_ticks)
        super().__init__(scenario, settings, layout, distances)
        problem.validate(self)
        if scenario.tasks is not None:
            problem.require_sound(self, scenario.tasks)
        hook = Hook(problem, "headline")
        if isinstance(found := hook(self), str):
            found = Headline(found, higher_is_better=found in ("throughput", "delivered"))
        if not isinstance(found, Headline):
            raise hook.refuse(f"{found!r:.60}", "a metric's name or a Headline")
        self.headline, self.floor_metric, self.higher_is_better = found
        if bool(problem.extra_features) != overridden(problem, "features"):
            raise InputError(
                f"{type(problem).__name__}: `features` and `extra_features`, which names them, "
                "go together; define both."
            )
        self._hooked = problem.has_own_demand and scenario.tasks is None

    def draw(self, seed: int) -> Instance:
        """Return a seed's instance, or refuse one that cannot be played."""
        glimpses.note_draw(seed := checked_seed(seed))
        instance = self._drawn(seed)
        if self._hooked and (instance.tasks.dwell is not None) != self._has_dwell:
            raise InputError(
                f"{instance.tasks.source}: only some episodes have dwell times. Give them in all, "
                "if only as zeros."
            )
        return instance

    @cached_property
    def _has_dwell(self) -> bool:
        return self.sample().tasks.dwell is not None

    def _drawn(self, seed: int) -> Instance:
        instance = self.problem.draw(self, seed)
        if (self._hooked or self.scenario.tasks is not None) and self.problem.stops_on_floor:
            if self._hooked:
                require_on_floor(self.layout.grid, instance.tasks)
            require_in_reach(self.layout.grid, instance.tasks, instance.starts)
        given = instance.tasks if self.scenario.tasks is None else self.scenario.tasks
        if given.dwell is not None and instance.handling is None:
            raise InputError(
                f"{given.place(int(given.dwell.any(axis=1).argmax()))}: the task has dwell times, "
                f"which {self.problem.name} does not play. Set them to 0, or play it as lifelong."
            )
        return instance

    def sample(self) -> Instance:
        """Return some instance, from which a batch takes its sizes."""
        return self._drawn(0)

    @cached_property
    def room(self) -> int:
        """The most tasks that an episode may have."""
        if not self._hooked or overridden(self.problem, "most_tasks"):
            return int(Hook(self.problem, "most_tasks")(self, self.sample()))
        counts = [len(self._drawn(seed).tasks) for seed in range(SAMPLES)]
        room = int(max(counts) + 4 * np.ptp(counts) + 4 * np.sqrt(max(counts)))
        return int(getattr(self.settings, "num_tasks", None) or room)
