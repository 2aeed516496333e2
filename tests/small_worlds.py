"""Short ways to build and drive small warehouses."""

import numpy as np

import mapd_env
from mapd_env.envs.controls.full import CLAIM
from mapd_env.world.grid import MOVE_LETTERS, NUM_MOVES


def warehouse(drawing, tasks, robots=None, control="full", seed=0, **settings):
    scenario = mapd_env.Scenario.from_map(drawing, tasks, robots, **settings)
    env = mapd_env.make(scenario, control=control, record=True)
    env.reset(seed=seed)
    return env


def step(env, letters, claims=None):
    """Play one letter per robot. `claims` maps a robot to the item that it claims."""
    actions = [MOVE_LETTERS.index(letter) for letter in letters]
    for robot, item in (claims or {}).items():
        actions[robot] += NUM_MOVES * (CLAIM + item)
    return env.step(dict(zip(env.possible_agents, actions, strict=True)))


def positions(env):
    return [env.layout.grid.position(cell) for cell in env.board.robots["cell"]]


def run(scenario, policy, seed=0):
    """Play an episode, have the checker confirm its metrics, and return it."""
    episode = mapd_env.play(scenario, policy, seed)
    checked = mapd_env.check_trace(episode.trace)
    np.testing.assert_allclose(list(checked.values()), [episode.metrics[key] for key in checked])
    return episode
