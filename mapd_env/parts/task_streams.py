"""The tasks of the lifelong and battery problems: a scenario's own, or drawn from settings."""

from dataclasses import replace
from typing import Any, Literal

import numpy as np
from numpy.random import Generator
from pydantic import Field

from mapd_env.arrays import Array, Cells
from mapd_env.envs.controls.base import Control
from mapd_env.envs.hooks import overridden
from mapd_env.envs.problem import Problem
from mapd_env.envs.settings import Settings
from mapd_env.envs.site import Site
from mapd_env.errors import InputError
from mapd_env.parts.outlook import OPENING, item_outlook, pool_outlook
from mapd_env.sim.state import Board
from mapd_env.world.demand import draw_releases, draw_trips, even_releases, later_releases
from mapd_env.world.instance import Instance, stream
from mapd_env.world.limits import MAX_ITEMS
from mapd_env.world.tasks import Tasks

DEFAULT_TASKS = 500


class StreamSettings(Settings):
    """How many tasks there are, and when and where they appear."""

    num_tasks: int | None = Field(
        None, ge=1, le=MAX_ITEMS, description="default: all that are listed, or 500 drawn ones"
    )
    task_rate: float | None = Field(
        None, ge=1e-6, description="tasks per tick; default: listed tasks' own releases, or 1"
    )
    arrivals: Literal["even", "poisson", "spells"] = Field(
        "even", description="spells: 100 ticks at 1.7 times the rate, then 100 at 0.3 times"
    )
    demand: Literal["uniform", "hotspots"] = Field(
        "uniform", description="hotspots: 80% of pickups in a corner that moves on every 100 ticks"
    )


class StreamProblem(Problem):
    """A problem whose tasks come one by one, each with a pickup and a delivery."""

    def num_drawn(self, settings: Any) -> int:
        """Return how many tasks are drawn."""
        return int(settings.num_tasks or DEFAULT_TASKS)

    def releases(self, settings: Any, rng: Generator) -> Array:
        count = self.num_drawn(settings)
        return draw_releases(count, settings.task_rate or 1, settings.arrivals, rng)

    def draw_releases(self, site: Site, seed: int) -> Array:
        settings = site.settings
        if settings.arrivals == "even" and not overridden(self, "releases"):  # needs no stream
            return even_releases(self.num_drawn(settings), settings.task_rate or 1)
        return super().draw_releases(site, seed)

    def draw_tasks(self, site: Site, starts: Cells, seed: int) -> Tasks:
        """Return an episode's tasks."""
        settings, listed = site.settings, site.scenario.tasks
        if listed is None:
            releases, hotspots = self.draw_releases(site, seed), settings.demand == "hotspots"
            trips = draw_trips(site.layout, starts, releases, seed, hotspots=hotspots)
            return self.finish_tasks(site, Tasks.of(trips, releases), seed)
        count = settings.num_tasks or len(listed)
        if count > len(listed):
            raise InputError(
                f"num_tasks is {count:,}, but {listed.source} lists {len(listed):,}. "
                "Ask for no more."
            )
        tasks = listed.select(slice(count))
        if settings.task_rate is None:
            return tasks
        terms, rng = tasks.terms.copy(), stream(seed, self.releases_stream)
        terms["release"] = draw_releases(count, settings.task_rate, settings.arrivals, rng)
        return replace(tasks, terms=terms)

    def future(self, site: Site, past: Instance, board: Board, seed: int) -> Tasks:
        settings, seen, rng = site.settings, past.tasks.terms["release"], stream(seed, "releases")
        now = int(seen.max(initial=0) if past.pool else board.clock["tick"])
        releases = self.own_later_releases(site, now, seed)
        if releases is None:
            count, rate = self.num_drawn(settings), settings.task_rate or 1
            releases = later_releases(seen, count, rate, settings.arrivals, now, rng)
        hotspots = settings.demand == "hotspots"
        trips = draw_trips(
            site.layout, past.starts, releases, seed, hotspots=hotspots, seen=past.tasks
        )
        return Tasks.of(trips, releases)

    def outlook(self, site: Site, control: Control, copies: slice, begun: bool) -> Array:
        sim = control.sim
        if sim.instances[0].pool:
            return sim.for_copies(pool_outlook, copies, sim.world.board, sim.floor)
        openings = np.zeros(sim.num_robots, OPENING)
        arguments = sim.world.board, sim.mechanics.energy, sim.floor, openings
        return sim.for_copies(item_outlook, copies, *arguments)
