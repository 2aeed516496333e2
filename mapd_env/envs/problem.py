"""What a problem must say about itself. The environments do the rest."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.random import Generator

from mapd_env.arrays import NONE, Array, Records
from mapd_env.envs import settings
from mapd_env.envs.controls.base import Control
from mapd_env.envs.controls.desk import Desks
from mapd_env.envs.controls.full import FullControl
from mapd_env.envs.hooks import Hook, overridden
from mapd_env.envs.settings import Preset, Suite
from mapd_env.envs.site import Site
from mapd_env.envs.view import View
from mapd_env.sim.simulator import Simulator
from mapd_env.sim.state import Board
from mapd_env.world.distances import span
from mapd_env.world.instance import Instance, stream
from mapd_env.world.layout import Layout
from mapd_env.world.scenario import Scenario
from mapd_env.world.tasks import Tasks


class Headline(NamedTuple):
    """The metric that comparisons rank by."""

    metric: str
    floor: str | None = None  # the metric that it cannot get below
    higher_is_better: bool = False


class Problem(ABC):
    """A choice of mechanics, a demand, a cost, and the decisions offered.

    To change the question, extend one of `mapd_env.problems`, and override some of the hooks:
    `layout`, `releases`, `tasks`, `score`, `metrics`, `headline`, `features` and `future`. All envs
    share one object, so a hook must not keep anything of an episode in it.
    """

    name: ClassVar[str]
    Settings: ClassVar[type[settings.Settings]]  # their defaults suit a user's own map
    presets: ClassVar[Mapping[str, Preset]]  # the first is the default
    suite: ClassVar[Suite | None] = None
    extra_features: ClassVar[tuple[str, ...]] = ()  # the names that `features` returns

    stops_on_floor: ClassVar[bool] = True  # False where tasks lie beside the robots' cells
    robots_see_each_other: ClassVar[bool] = True  # if not, tables mark the policies that do
    releases_stream: ClassVar[str] = "releases"

    @abstractmethod
    def layout(self, settings: Any) -> Layout | str:
        """Return the floor of a scenario that brings none, perhaps as a drawing."""

    @abstractmethod
    def releases(self, settings: Any, rng: Generator) -> Array:
        """Return the tick at which each task, or each order, comes. Draw from `rng` alone."""

    def tasks(self, site: Site, drawn: Tasks, rng: Generator) -> Tasks:
        """Return an episode's tasks, given those drawn for `releases`. Draw from `rng` alone."""
        return drawn

    @abstractmethod
    def score(self, view: View) -> Array:
        """Return all reward so far: (envs,) for the team, or (envs, robots) for each its own.

        A step's reward is the change in it, however many ticks the step takes.
        """

    def metrics(self, view: View) -> Mapping[str, float]:
        """Return further metrics of one env."""
        return {}

    @abstractmethod
    def headline(self, site: Site) -> Headline | str:
        """Name the metric that comparisons rank by. A bare name of your own is a cost."""

    def features(self, view: View) -> Mapping[str, Array]:
        """Return an array for each of `extra_features`, at "assign" and "team".

        It is (envs, asked, candidates), or (envs, asked) or (envs,) where the rest are alike.
        """
        return {}

    def future(self, site: Site, past: Instance, board: Board, seed: int) -> Tasks:
        """Return the tasks that a fork has still to get, given those in `past`.

        This draws a whole episode and keeps its later part, which is exact where tasks come
        independently of each other. Override it to take account of a hidden state of the demand.
        """
        tasks = self.draw(site, seed).tasks
        if past.pool:
            return tasks.select(slice(len(past.tasks), None))
        order, early = tasks.terms["order"], tasks.terms["release"] <= board.clock["tick"]
        later = tasks.select(~early & ~np.isin(order, order[early & (order != NONE)]))
        order, known = later.terms["order"], past.tasks.terms["order"].max(initial=NONE) + 1
        numbers = known + np.searchsorted(np.unique(order[order != NONE]), order)
        return later.changed(order=np.where(order == NONE, NONE, numbers))

    # The rest is for a problem with mechanics or decisions of its own.

    @classmethod
    def lineage(cls) -> tuple[str, ...]:
        """Name this problem and those that it extends. The last one's rules apply."""
        return tuple(vars(base)["name"] for base in cls.__mro__ if "name" in vars(base))

    @property
    def has_own_demand(self) -> bool:
        """Whether a user's hook draws the tasks."""
        return overridden(self, "releases", "tasks")

    @property
    def has_own_score(self) -> bool:
        """Whether a user's hook gives the reward, perhaps in other units than `outlook`."""
        return overridden(self, "score")

    def defaults(self, scenario: Scenario) -> dict[str, Any]:
        """Return the settings that follow from a scenario's own map and tasks."""
        usual = self.Settings.model_fields
        return scenario.fitted(usual["num_robots"].default, usual["max_ticks"].default)

    def furnish(self, layout: Layout, scenario: Scenario, settings: Any) -> Layout:
        """Return a floor with the marks that the settings leave on it."""
        return layout

    def turn_ticks(self, settings: Any) -> int:
        """Return the ticks of a quarter turn where the turning mechanic is on, and else 0."""
        return 0

    def validate(self, site: Site) -> None:  # noqa: B027 - most problems need no more
        """Raise InputError if no seed could give a sound instance."""

    def require_sound(self, site: Site, tasks: Tasks) -> None:  # noqa: B027
        """Raise InputError if tasks from a file or a hook break this problem's own rules."""

    @abstractmethod
    def draw(self, site: Site, seed: int) -> Instance:
        """Draw all of an episode's chance, by way of `draw_releases` and `finish_tasks`."""

    def draw_releases(self, site: Site, seed: int) -> Array:
        """Call the `releases` hook."""
        hook = Hook(self, "releases")
        ticks = hook(site.settings, stream(seed, self.releases_stream))
        return hook.ticks(ticks) if hook.is_users else np.asarray(ticks)

    def own_later_releases(self, site: Site, now: int, seed: int) -> Array | None:
        """Return the later ticks of a new draw from a user's `releases`, or None with no such."""
        if not overridden(self, "releases"):
            return None
        ticks = self.draw_releases(site, seed)
        return np.asarray(ticks[ticks > now])

    def future_disturbances(
        self, site: Site, past: Instance, board: Board, tasks: Tasks, seed: int
    ) -> Records | None:
        """Return the disturbances that a fork with these tasks has still to meet."""
        drawn = None if past.disturbances is None else self.draw(site, seed).disturbances
        return None if drawn is None else drawn[drawn["tick"] > board.clock["tick"]]

    def reseed(self, control: Control, copy: int, seed: int) -> None:  # noqa: B027
        """Replace whatever chance a fork's desk took from the seed of the episode."""

    def finish_tasks(self, site: Site, drawn: Tasks, seed: int) -> Tasks:
        """Call the `tasks` hook, and keep no more tasks than the setting `num_tasks` allows."""
        if not self.has_own_demand:
            return drawn
        if (hook := Hook(self, "tasks")).is_users:
            drawn = hook.tasks(hook(site, drawn, stream(seed, "tasks")), site.layout.grid.size)
        else:
            drawn = replace(drawn, source=Hook(self, "releases").place)
        drawn = drawn.select(slice(getattr(site.settings, "num_tasks", None)))
        self.require_sound(site, drawn)
        return drawn

    def most_tasks(self, site: Site, sample: Instance) -> int:
        """Bound the number of tasks in any instance, given one of them."""
        return len(sample.tasks)

    @abstractmethod
    def desks(self, site: Site, sim: Simulator) -> Desks:
        """Build the desks of "assign" and "team"."""

    @abstractmethod
    def move_control(self, site: Site, sim: Simulator) -> Control:
        """Build control="move"."""

    def full_control(self, site: Site, sim: Simulator) -> Control:
        """Build control="full"."""
        return FullControl(sim, site.settings.view_radius)

    def outlook(self, site: Site, control: Control, copies: slice, begun: bool) -> Array | float:
        """Return (copies,): the cost that is expected yet, less an allowance for each release.

        The shaped reward counts its fall. Once the work is done, no policy may have changed it.
        `begun` says that these copies have just begun an episode.
        """
        return 0.0

    def reward_unit(self, site: Site) -> float:
        """Return the cost that makes 1 of shaped reward."""
        return span(site.distances.floor)

    def unavoidable_cost(self, view: View) -> Array | float:
        """Return (envs,): a part of the cost so far that no policy can change."""
        return 0.0

    def checked_metrics(self, site: Site, sim: Simulator, copy: int) -> dict[str, float]:
        """Return the metrics of this problem's mechanics, which the checker works out again."""
        return {}

    def timing(self, board: Board, seconds_by_tick: Mapping[int, float]) -> dict[str, float]:
        """Return the timings that this problem adds, given the policy's time in each tick."""
        return {}

    def extend_trace(self, site: Site, sim: Simulator, trace: dict[str, Any]) -> None:  # noqa: B027
        """Add this problem's own keys to the trace of copy 0."""

    def extra_state(self, sim: Simulator) -> Array:
        """Return (copies, numbers): what `state()` should hold besides robots and items."""
        return np.empty((sim.copies, 0), np.float32)
