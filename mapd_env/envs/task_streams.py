"""The tasks of the lifelong and battery problems: a scenario's own, or drawn from settings."""

from dataclasses import replace
from typing import Literal

from pydantic import Field

from mapd_env.arrays import Cells
from mapd_env.envs.settings import Settings
from mapd_env.envs.setup import Setup
from mapd_env.errors import InputError
from mapd_env.world.demand import draw_releases, draw_trips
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


def stream_tasks(setup: Setup, starts: Cells, seed: int, default: int = DEFAULT_TASKS) -> Tasks:
    """Return an episode's tasks. `default` is how many to draw where nothing else says."""
    settings, listed = setup.settings, setup.scenario.tasks
    count = settings.num_tasks or (default if listed is None else len(listed))
    releases = draw_releases(count, settings.task_rate or 1, settings.arrivals, seed)
    if listed is None:
        hotspots = settings.demand == "hotspots"
        return Tasks.of(
            draw_trips(setup.layout, starts, releases, seed, hotspots=hotspots), releases
        )
    if count > len(listed):
        raise InputError(
            f"num_tasks is {count:,}, but {listed.source} lists {len(listed):,}. Ask for no more."
        )
    tasks = listed.select(slice(count))
    if settings.task_rate is None:
        return tasks
    terms = tasks.terms.copy()
    terms["release"] = releases
    return replace(tasks, terms=terms)
