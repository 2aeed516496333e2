"""The functions that make environments."""

import os
from typing import Any

from pettingzoo.utils.conversions import parallel_to_aec_wrapper
from pettingzoo.utils.wrappers import OrderEnforcingWrapper

from mapd_env.envs.loading import Source, load_scenario
from mapd_env.envs.parallel import Warehouse
from mapd_env.envs.registry import problem_named
from mapd_env.envs.setup import Setup
from mapd_env.envs.vector import Warehouses
from mapd_env.errors import InputError


def _control(control: str | None, version: int) -> str:
    return ("team" if version else "assign") if control is None else control


def _setup(scenario: Source, tasks: Any, version: int, settings: dict[str, Any]) -> Setup:
    if (cycles := settings.pop("max_cycles", None)) is not None:  # PettingZoo's word for it
        settings.setdefault("max_ticks", cycles)
    loaded = load_scenario(scenario, tasks, **settings)
    if version and "reward" not in loaded.settings:
        loaded = loaded.with_settings(reward="shaped")
    return Setup(loaded)


def make(
    scenario: Source,
    *,
    version: int = 0,
    control: str | None = None,
    render_mode: str | None = None,
    record: bool = False,
    tasks: str | os.PathLike[str] | None = None,
    **settings: Any,
) -> Warehouse:
    """Make a PettingZoo parallel env from a preset, a file, a Scenario or a Problem.

    `version=1` has flat observations, and control="team" and reward="shaped" for defaults, where
    version 0 has "assign" and "team". `record=True` keeps what `env.trace()` needs. `tasks` names
    a file of tasks, and any other keyword changes a setting.
    """
    setup = _setup(scenario, tasks, version, settings)
    return Warehouse(setup, _control(control, version), render_mode, record, version)


def make_vec(
    scenario: Source,
    num_envs: int,
    *,
    version: int = 0,
    control: str | None = None,
    threads: int = 1,
    tasks: str | os.PathLike[str] | None = None,
    **settings: Any,
) -> Warehouses:
    """Make a batch of envs that step as arrays, shared out over `threads`."""
    setup = _setup(scenario, tasks, version, settings)
    return Warehouses(setup, num_envs, _control(control, version), threads, version)


def problem_env(problem: str, scenario: Source | None = None, **options: Any) -> Warehouse:
    """Make a problem's parallel env, by default on its first preset."""
    env = make(scenario or next(iter(problem_named(problem).presets)), **options)
    if env.problem != problem:
        raise InputError(
            f"{env.setup.scenario.name} is a {env.problem} scenario, not {problem}; "
            f"use {env.metadata['name']} or mapd_env.make."
        )
    return env


class _InTurns(parallel_to_aec_wrapper):  # type: ignore[misc]
    """Refuses a bad action in its own turn, and not when the last robot has acted."""

    def step(self, action: Any) -> None:
        agent = self.agent_selection
        if not (self.terminations[agent] or self.truncations[agent]):
            self.env.require_actions({agent: action})
        super().step(action)


def problem_aec(problem: str, scenario: Source | None = None, **options: Any) -> Any:
    """Make a problem's AEC env, whose agents act one after another."""
    return OrderEnforcingWrapper(_InTurns(problem_env(problem, scenario, **options)))
