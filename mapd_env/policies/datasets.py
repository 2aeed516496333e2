"""A policy's episodes as a Minari data set, for imitation and offline learning."""

import importlib.util
import os
import re
import warnings
from collections.abc import Iterator
from typing import Any, Literal, NamedTuple

import numpy as np
from gymnasium import spaces
from gymnasium.vector.utils import batch_space

from mapd_env.arrays import Array, Bytes, Floats
from mapd_env.envs.batch import FIRST_TRAINING_SEED
from mapd_env.envs.factory import make
from mapd_env.envs.loading import Source, load_scenario
from mapd_env.envs.parallel import Warehouse
from mapd_env.envs.setup import checked_seed
from mapd_env.errors import InputError, unknown
from mapd_env.policies.base import Chooser, Policy
from mapd_env.policies.lookup import policy_for

FORMATS = ("hdf5", "parquet")


class _Steps(NamedTuple):
    """One episode. What is seen has one row more than what is done: the last observation."""

    observations: Floats  # (steps + 1, robots, features)
    masks: Bytes  # (steps + 1, robots, actions)
    states: Floats  # (steps + 1, numbers)
    actions: Array  # (steps, robots)
    rewards: Array  # (steps, robots)


def _play(env: Warehouse, policy: Policy, seed: int) -> _Steps:
    agents, observations, masks, states = env.possible_agents, [], [], []
    actions: list[list[int]] = []
    rewards: list[list[float]] = []
    seen, _ = env.reset(seed=seed)
    policy.reset(env)
    while True:
        observations.append(np.array([seen[agent]["observation"] for agent in agents]))
        masks.append(np.array([seen[agent]["action_mask"] for agent in agents]))
        states.append(env.state())
        if not env.agents:
            return _Steps(*map(np.array, (observations, masks, states, actions, rewards)))
        chosen = policy.act(seen)
        seen, earned, *_ = env.step(chosen)
        actions.append([np.asarray(chosen.get(agent, 0)).item() for agent in agents])
        rewards.append([earned[agent] for agent in agents])


def _buffers(env: Warehouse, steps: _Steps, joint: bool) -> Iterator[Any]:
    """Yield Minari's episodes: the team's, or one for each robot."""
    from minari.data_collector import EpisodeBuffer

    is_last, finished = np.zeros(len(steps.actions), bool), env.outcome == "finished"
    is_last[-1] = True
    members: list[Any] = [slice(None)] if joint else list(range(env.num_robots))
    for who in members:
        seen = {"observation": steps.observations[:, who], "action_mask": steps.masks[:, who]}
        fields: dict[str, Any] = {
            "observations": seen | ({"state": steps.states} if joint else {}),
            "actions": steps.actions[:, who],
            "rewards": steps.rewards.mean(axis=1) if joint else steps.rewards[:, who],
            "terminations": is_last & finished,
            "truncations": is_last & (not finished),
        }
        yield EpisodeBuffer(seed=env.episode_seed, **fields)


def _require_new(name: str, data_format: str) -> None:
    if data_format not in FORMATS:
        raise unknown("data_format", data_format, FORMATS)
    for package in ("minari", "h5py"):
        if importlib.util.find_spec(package) is None:
            raise InputError(f"data sets need {package}; run: pip install 'mapd-env[datasets]'")
    from minari.storage import get_dataset_path

    if not isinstance(name, str) or not re.fullmatch(r"([-\w]{2,}/)*[-\w]+-v\d+", name):
        raise InputError(f"the data set's name is {name!r:.60}; give one like 'mapd/rule-v0'.")
    if (path := get_dataset_path(name)).exists():
        raise InputError(f"the data set {name} exists already, in {path}; give another version.")


def _create(name: str, env: Warehouse, policy: str, joint: bool, data_format: str) -> Any:
    import minari

    robot, scenario = env.possible_agents[0], env.setup.scenario.name
    seen: Any = env.observation_space(robot)
    actions: Any = env.action_space(robot)
    if joint:
        team = {key: batch_space(space, env.num_robots) for key, space in seen.items()}
        seen = spaces.Dict(team | {"state": env.state_space})
        actions = batch_space(actions, env.num_robots)
    with warnings.catch_warnings():  # Minari asks for an author and for a single agent's env
        warnings.filterwarnings("ignore", r"`\w+` is set to None|env_spec is None")
        dataset = minari.create_dataset_from_buffers(
            name,
            [],
            observation_space=seen,
            action_space=actions,
            algorithm_name=policy,
            description=f"{policy} on {scenario}, in {env.metadata['name']} of mapd-env.",
            data_format=data_format,
        )
    settings = env.settings.model_dump(mode="json")
    dataset.storage.update_metadata(
        {"scenario": scenario, "settings": settings, "feature_names": env.feature_names}
    )
    return dataset


def record_dataset(
    scenario: Source,
    policy: str | Policy,
    name: str,
    episodes: int = 10,
    *,
    seed: int = FIRST_TRAINING_SEED,
    joint: bool = False,
    data_format: Literal["hdf5", "parquet"] = "hdf5",
    **settings: Any,
) -> Any:
    """Play a policy in the `_v1` env, and return its episodes as a new `MinariDataset`.

    Args:
        scenario: A preset's name, a scenario's file, a `Scenario` or a `Problem`.
        policy: A name or an object that can play at control="team".
        name: What `minari.load_dataset` will call it, such as "mapd/rule-v0".
        episodes: How many seeds to play. Each is saved as it ends.
        seed: The first of them. The default lies above the test and validation seeds.
        joint: Whether an episode of the data set is the whole team's, with the state, or a robot's.
        data_format: "hdf5" is Minari's default; "parquet" is far smaller.
        **settings: Changes to the scenario's settings.
    """
    if folder := os.environ.get("MINARI_DATASETS_PATH"):  # Minari fails on a relative one
        os.environ["MINARI_DATASETS_PATH"] = os.path.abspath(folder)
    _require_new(name, data_format)
    if not isinstance(episodes, int | np.integer) or episodes < 1:
        raise InputError(f"episodes is {episodes!r:.60}; give a whole number from 1.")
    env = make(load_scenario(scenario, **settings), version=1)
    player = policy_for(policy, env.setup.problem)
    label = policy if isinstance(policy, str) else getattr(policy, "name", type(policy).__name__)
    at_team = getattr(player, "control", None) == "team"
    if not (player.plays_at("team") if isinstance(player, Chooser) else at_team):
        raise InputError(
            f"the policy {label!r} cannot play at control='team'; `rule` is one that can."
        )
    dataset = None
    for number in range(episodes):
        buffers = list(_buffers(env, _play(env, player, checked_seed(seed) + number), joint))
        if dataset is None:  # only now, so that a policy that fails at once leaves nothing behind
            dataset = _create(name, env, label, joint, data_format)
        first = dataset.total_episodes
        dataset.update_dataset_from_buffer(buffers)
        note: dict[str, Any] = {"outcome": env.outcome}
        notes = [note] if joint else [note | {"robot": robot} for robot in range(len(buffers))]
        dataset.storage.update_episode_metadata(notes, range(first, first + len(buffers)))
    return dataset
