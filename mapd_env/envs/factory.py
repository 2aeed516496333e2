"""The functions that make environments."""

import os
from typing import Any

from pettingzoo.utils.conversions import parallel_to_aec

from mapd_env.envs.loading import Source, load_scenario
from mapd_env.envs.parallel import Warehouse
from mapd_env.envs.registry import problem_named
from mapd_env.envs.setup import Setup
from mapd_env.envs.vector import Warehouses
from mapd_env.errors import InputError


def make(
    scenario: Source,
    *,
    control: str = "assign",
    render_mode: str | None = None,
    record: bool = False,
    tasks: str | os.PathLike[str] | None = None,
    **settings: Any,
) -> Warehouse:
    """Make a PettingZoo parallel env from a preset, a file or a Scenario.

    `record=True` keeps what `env.trace()` needs. `tasks` names a file of tasks, and any other
    keyword changes a setting.
    """
    setup = Setup(load_scenario(scenario, tasks, **settings))
    return Warehouse(setup, control, render_mode, record)


def make_vec(
    scenario: Source,
    num_envs: int,
    *,
    control: str = "assign",
    threads: int = 1,
    tasks: str | os.PathLike[str] | None = None,
    **settings: Any,
) -> Warehouses:
    """Make a batch of envs that step as arrays, shared out over `threads`."""
    setup = Setup(load_scenario(scenario, tasks, **settings))
    return Warehouses(setup, num_envs, control, threads)


def problem_env(problem: str, scenario: Source | None = None, **options: Any) -> Warehouse:
    """Make a problem's parallel env, by default on its first preset."""
    env = make(scenario or next(iter(problem_named(problem).presets)), **options)
    if env.problem != problem:
        raise InputError(
            f"{env.setup.scenario.name} is a {env.problem} scenario, not {problem}; "
            f"use {env.problem}_v0 or mapd_env.make."
        )
    return env


def problem_aec(problem: str, scenario: Source | None = None, **options: Any) -> Any:
    """Make a problem's AEC env, whose agents act one after another."""
    return parallel_to_aec(problem_env(problem, scenario, **options))
