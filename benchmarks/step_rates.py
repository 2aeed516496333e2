"""Agent-steps per CPU second. Peers' environments import this too, so it needs only NumPy."""

import statistics
import time
from collections.abc import Callable
from itertools import cycle
from typing import Any

import numpy as np

Step = Callable[[], object]


def rate(
    step: Step,
    agent_steps: int,
    *,
    seconds: float = 1.0,
    rounds: int = 3,
    multiple: int = 1,
    clock: Callable[[], float] = time.process_time,
) -> float:
    """Return the median over some rounds, after a call that may compile.

    A round's calls are a `multiple` of some number, so that it can hold whole episodes.
    """
    step()
    rates = []
    for _ in range(rounds):
        calls, start = 0, clock()
        while (elapsed := clock() - start) < seconds:
            for _ in range(multiple):
                step()
            calls += multiple
        rates.append(calls * agent_steps / elapsed)
    return statistics.median(rates)


def random_actions(choices: int, *shape: int) -> Any:
    """Draw 61 steps' actions ahead, so that drawing them is not timed."""
    return np.random.default_rng(0).integers(choices, size=(61, *shape))


def batch_step(batch: Any) -> Step:
    """Return a function that steps one of our batches, which resets its own envs."""
    batch.reset(seed=0)
    choices = int(batch.single_action_space.n)
    actions = cycle(random_actions(choices, batch.num_envs, batch.num_robots))
    return lambda: batch.step(next(actions))


def dict_step(env: Any) -> Step:
    """Return a function that steps a PettingZoo parallel env, and resets it when it ends."""
    env.reset(seed=0)
    agents = env.possible_agents
    drawn = random_actions(int(env.action_space(agents[0]).n), len(agents)).tolist()
    actions = cycle([dict(zip(agents, row, strict=True)) for row in drawn])

    def step() -> None:
        env.step(next(actions))
        if not env.agents:
            env.reset()

    return step


def decision_rate(batch: Any, multiple: int = 1, chooser: Any = None) -> float:
    """Return a batch's decisions per CPU second, each a random legal one unless `chooser` picks.

    The time to choose is left out.
    """
    random = np.random.default_rng(0)
    batch.reset(seed=0)
    batch.step(np.zeros((batch.num_envs, batch.num_robots), np.int64))  # loads the kernels
    seen, decisions, seconds = batch.reset(seed=0)[0], 0, 0.0
    while seconds < 3:
        for _ in range(multiple):
            masks = seen["action_mask"]
            asked = np.nonzero(masks[..., 1:].any(axis=-1))
            actions, allowed = np.zeros(masks.shape[:2], np.int64), masks[asked]
            if chooser is None:
                actions[asked] = (allowed * (1 + random.random(allowed.shape))).argmax(axis=-1)
            else:
                actions[asked] = chooser.choose(seen["observation"][asked], allowed)
            start = time.process_time()
            seen = batch.step(actions)[0]
            seconds += time.process_time() - start
            decisions += len(allowed)
    return decisions / seconds
