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
from mapd_env.envs.setup import Setup, problem_of
from mapd_env.evaluation.guard import Guard
from mapd_env.policies import Chooser, Planner, Policy
from mapd_env.policies.lookup import policy_for
from mapd_env.sim.glimpses import watching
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
    glimpse: str = ""  # how the policy got at the episode's future, if it did

    @property
    def clairvoyant(self) -> bool:
        """Whether the policy could read the episode's future."""
        return bool(self.glimpse)

    @property
    def unreleased(self) -> int:
        """The tasks that had not come when the episode ended. An endless pool has none."""
        rules = self.env.batch.sim.world.rules[0]
        left = int(rules["num_tasks"] - self.env.board.clock["released"])
        return 0 if rules["pool"] and rules["repeats"] else max(left, 0)

    @cached_property
    def trace(self) -> dict[str, Any]:
        """The whole record, for the checker and for replays."""
        return self.env.trace(self.policy) | ({"clairvoyant": True} if self.glimpse else {})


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
    if isinstance(policy, Chooser) and isinstance(control, AssignControl) and not policy.reads_flat:
        question = control.question
        return lambda: policy.choose(question.features.copy(), question.masks.copy()), env.answer
    if isinstance(policy, Chooser) and (env.control == "team" or policy.reads_flat):
        arrays = [env.batch.observe()]

        def advance(actions: Any) -> None:
            env.advance(actions)
            arrays[0] = env.batch.observe()

        return lambda: policy.choose_all(*arrays[0])[0], advance
    seen = [env.observations()]

    def step(actions: Any) -> None:
        seen[0] = env.step(actions)[0]

    return lambda: policy.act(seen[0]), step


def play(scenario: Source, policy: str | Policy, seed: int, *, record: bool = True) -> Episode:
    """Play one seed to its end.

    With the setting `tick_seconds`, a policy at "move" or "full" that overruns makes every robot
    wait for the ticks that it missed, and its late actions are then played. A policy that writes
    to the board raises InputError, and one that copies the env makes the episode `clairvoyant`.
    """
    scenario = load_scenario(scenario)
    name = policy if isinstance(policy, str) else getattr(policy, "name", type(policy).__name__)
    player = policy_for(policy, problem_of(scenario))
    with Stopwatch() as now:
        begun = now()
        version = getattr(player, "version", 0)
        env = Warehouse(Setup(scenario), player.control, record=record, version=version)
        env.begin(seed)
        made = now()
        with Guard(env) as guard, watching(env.batch.sim, env.episode_seed) as watch:
            guard.before()
            resetting = now()
            player.reset(env)
            doors = _doors(env, player)
            ready = now()
            guard.after()
            by_tick, late_ticks = _play_out(env, *doors, guard, now)
            playing = now() - ready
    spent = list(by_tick.values()) or [0.0]
    timing = {
        "policy_seconds": sum(spent),
        "max_tick_seconds": max(spent),
        "p99_tick_seconds": float(np.percentile(spent, 99)),
        "env_seconds": playing - sum(spent),
        "setup_seconds": made - begun + ready - resetting,
        "late_ticks": late_ticks,
        **env.setup.problem.timing(env.board, by_tick),
    }
    config, metrics = env.settings.model_dump(mode="json"), env.metrics()
    return Episode(
        scenario.name, name, seed, env.outcome, metrics, timing, config, env, watch.glimpse
    )


def _play_out(
    env: Warehouse,
    ask: Callable[[], Any],
    answer: Callable[[Any], Any],
    guard: Guard,
    now: Stopwatch,
) -> tuple[dict[int, float], int]:
    """Return the policy's seconds in each tick, and the ticks that it was late by."""
    by_tick: defaultdict[int, float] = defaultdict(float)
    clock, late_ticks = env.board.clock, 0
    limit = env.settings.tick_seconds if env.control in ("move", "full") else 0
    while clock["outcome"] == RUNNING:
        guard.before()
        asked = now()
        actions = ask()
        seconds = now() - asked
        guard.after()
        by_tick[int(clock["tick"])] += seconds
        for _ in range(math.ceil(seconds / limit) - 1 if limit else 0):
            if not env.agents:
                break
            env.advance(np.zeros(env.num_robots, np.int64))
            late_ticks += 1
        if env.agents:
            answer(actions)
    return by_tick, late_ticks
