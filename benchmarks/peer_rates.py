"""Prints a peer's agent-steps per CPU second for each line of input. peers.py runs it."""

import os
import sys
from collections.abc import Callable
from importlib import metadata, util
from itertools import cycle
from typing import Any

import numpy as np
from step_rates import random_actions, rate

EPISODE = 512  # ticks, for everyone
BATCH = 256

Meter = Callable[[], float]


def pogema() -> Meter:
    """Step 64 agents on 32 x 32 cells, through its native lists."""
    from pogema import GridConfig, pogema_v0

    config = GridConfig(
        size=32,
        density=0.2,
        num_agents=64,
        obs_radius=5,
        on_target="restart",
        max_episode_steps=EPISODE,
        seed=0,
    )
    env, actions = pogema_v0(config), cycle(random_actions(5, 64).tolist())
    env.reset()

    def step() -> None:
        if all(env.step(next(actions))[3]):
            env.reset()

    return lambda: rate(step, 64, multiple=EPISODE, rounds=1)


def rware() -> Meter:
    """Step 16 agents on the large floor, without Gymnasium's checking wrappers."""
    import gymnasium

    env = gymnasium.make("rware:rware-large-16ag-v2", max_steps=EPISODE).unwrapped
    actions = cycle(random_actions(5, 16).tolist())
    env.reset(seed=0)

    def step() -> None:
        if any(env.step(next(actions))[2:4]):
            env.reset()

    return lambda: rate(step, 16, multiple=EPISODE, rounds=1)


def jumanji() -> Meter:
    """Step a batch under jit and vmap.

    A collision ends its episodes, so random actions would spend much of the time in resets. It is
    stepped on without them.
    """
    import jax
    from jumanji.environments import RobotWarehouse
    from jumanji.environments.routing.robot_warehouse.generator import RandomGenerator

    generator = RandomGenerator(
        shelf_rows=3,
        shelf_columns=5,
        column_height=8,
        num_agents=16,
        sensor_range=1,
        request_queue_size=16,
    )
    env = RobotWarehouse(generator, time_limit=EPISODE)
    state, _ = jax.jit(jax.vmap(env.reset))(jax.random.split(jax.random.PRNGKey(0), BATCH))
    compiled = jax.jit(jax.vmap(env.step))
    actions = cycle([jax.numpy.asarray(a) for a in random_actions(5, BATCH, 16)])

    def step() -> Any:
        nonlocal state
        state, timestep = compiled(state, next(actions))
        return jax.block_until_ready(timestep)

    step()  # the state's types settle after one step, and it compiles again
    return lambda: rate(step, BATCH * 16, rounds=1)


def _pufferlib_extension() -> Any:
    """Load RWARE's C code alone. The package around it needs Gym, OpenCV and more."""
    (file,) = (f for f in metadata.files("pufferlib") or () if f.match("rware/cy_rware.*.so"))
    # Otherwise its `step` binds to the C library's function of that name, and nothing moves.
    sys.setdlopenflags(os.RTLD_NOW | os.RTLD_DEEPBIND)
    spec: Any = util.spec_from_file_location("cy_rware", str(file.locate()))
    module = util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def pufferlib() -> Meter:
    """Step a batch on its largest floor, straight through its C binding.

    It writes into the same arrays at every step, and its episodes never end.
    """
    robots, drawn = 16, random_actions(5, BATCH * 16).astype(np.int32)
    observations, actions = np.zeros((BATCH * robots, 27), np.float32), drawn[0].copy()
    rewards, ends = np.zeros(len(actions), np.float32), np.zeros(len(actions), np.uint8)
    env = _pufferlib_extension().CyRware(
        observations, actions, rewards, ends, num_envs=BATCH, width=1280, height=1024, map_choice=3,
        num_agents=robots, num_requested_shelves=robots, grid_square_size=64, human_agent_idx=0,
    )  # fmt: skip
    coming = cycle(drawn)
    env.reset()

    def step() -> None:
        actions[:] = next(coming)
        env.step()

    def meter() -> float:
        cells = observations[:, 0].copy()
        measured = rate(step, len(actions), multiple=EPISODE, rounds=1)
        moved = np.mean(observations[:, 0] != cells)
        assert moved > 0.5, f"only {moved:.0%} of PufferLib's robots have moved"
        return measured

    return meter


if __name__ == "__main__":
    meter = {peer.__name__: peer for peer in (pufferlib, pogema, rware, jumanji)}[sys.argv[1]]()
    for _ in sys.stdin:
        print("rate", meter(), flush=True)
