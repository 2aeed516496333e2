"""Playing one episode, and timing the policy."""

import math
import time
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numba.core import event

from mapd_env.envs.controls.assign import AssignControl
from mapd_env.envs.loading import Source, load_scenario
from mapd_env.envs.parallel import Warehouse
from mapd_env.envs.setup import Setup
from mapd_env.policies import Chooser, Planner, Policy, make_policy
from mapd_env.sim.state import RUNNING


@dataclass(frozen=True)
class Episode:
    """A finished episode. Timings are CPU seconds, with compiling left out."""

    scenario: str
    policy: str
    seed: int
    outcome: str
    metrics: dict[str, float]
    timing: dict[str, float]
    config: dict[str, Any]
    env: Warehouse

    @cached_property
    def trace(self) -> dict[str, Any]:
        """The whole record, for the checker and for replays."""
        return self.env.trace(self.policy)


class Stopwatch(event.Listener):  # type: ignore[misc]
    """CPU time that stands still while Numba compiles or loads a kernel."""

    def __init__(self) -> None:
        self._depth, self._lost = 0, 0.0

    def __enter__(self) -> "Stopwatch":
        event.register("numba:compiler_lock", self)
        return self

    def __exit__(self, *_: object) -> None:
        event.unregister("numba:compiler_lock", self)

    def on_start(self, _: Any) -> None:
        self._lost -= time.process_time() * (self._depth == 0)
        self._depth += 1

    def on_end(self, _: Any) -> None:
        self._depth -= 1
        self._lost += time.process_time() * (self._depth == 0)

    def __call__(self) -> float:
        return time.process_time() - self._lost


def _doors(env: Warehouse, policy: Policy) -> tuple[Callable[[], Any], Callable[[Any], Any]]:
    """Return how to ask the policy and how to play its answer: as arrays where it allows."""
    control = env.batch.control
    if isinstance(policy, Planner) and type(policy).act is Planner.act:
        return lambda: policy.plan(env), env.advance
    if isinstance(policy, Chooser) and isinstance(control, AssignControl):
        question, actions = control.question, np.zeros(env.num_robots, np.int64)

        def answer(rows: Any) -> None:
            robot = question.robot[0]
            (actions[robot],) = rows
            env.advance(actions)
            actions[robot] = 0

        return lambda: policy.choose(question.features.copy(), question.masks.copy()), answer
    seen = [env.observations()]

    def step(actions: Any) -> None:
        seen[0] = env.step(actions)[0]

    return lambda: policy.act(seen[0]), step


def play(scenario: Source, policy: str | Policy, seed: int, *, record: bool = True) -> Episode:
    """Play one seed to its end.

    With the setting `tick_seconds`, a policy at "move" or "full" that overruns makes every robot
    wait for the ticks that it missed, and its late actions are then played.
    """
    scenario = load_scenario(scenario)
    name = policy if isinstance(policy, str) else getattr(policy, "name", type(policy).__name__)
    player = make_policy(policy, scenario.problem) if isinstance(policy, str) else policy
    late_ticks = 0
    by_tick: defaultdict[int, float] = defaultdict(float)
    with Stopwatch() as now:
        begun = now()
        env = Warehouse(Setup(scenario), player.control, record=record)
        env.begin(seed)
        player.reset(env)
        ask, answer = _doors(env, player)
        clock, ready = env.board.clock, now()
        limit = env.settings.tick_seconds if env.control != "assign" else 0
        while clock["outcome"] == RUNNING:
            asked = now()
            actions = ask()
            seconds = now() - asked
            by_tick[int(clock["tick"])] += seconds
            for _ in range(math.ceil(seconds / limit) - 1 if limit else 0):
                if not env.agents:
                    break
                env.advance(np.zeros(env.num_robots, np.int64))
                late_ticks += 1
            if env.agents:
                answer(actions)
        playing = now() - ready
    spent = list(by_tick.values()) or [0.0]
    timing = {
        "policy_seconds": sum(spent),
        "max_tick_seconds": max(spent),
        "p99_tick_seconds": float(np.percentile(spent, 99)),
        "env_seconds": playing - sum(spent),
        "setup_seconds": ready - begun,
        "late_ticks": late_ticks,
        **env.setup.problem.timing(env.board, by_tick),
    }
    config = env.settings.model_dump(mode="json")
    return Episode(scenario.name, name, seed, env.outcome, env.metrics(), timing, config, env)
