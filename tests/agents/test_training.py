import json
import warnings
from pathlib import Path

import gymnasium
import numpy as np
import pytest
import torch
from sb3_contrib import MaskablePPO
from stable_baselines3 import PPO
from stable_baselines3.common.env_checker import check_env

import mapd_env
from mapd_agents.networks import Scorer, TickBuffer
from mapd_agents.scorer import population, scores
from mapd_agents.training import train
from mapd_agents.validation import kept
from mapd_agents.vec_env import AssignVecEnv, MoveVecEnv
from mapd_baselines.greedy import Greedy
from mapd_env.envs.batch import FIRST_TRAINING_SEED
from mapd_env.envs.loading import load_scenario
from mapd_env.envs.registry import PROBLEM_NAMES

SMALL = load_scenario("lifelong/kiva", num_robots=6, num_tasks=30, shelf_rows=2, shelf_columns=1)
MAPS = Path("/proc/self/maps")
QUICK = {"samples": 32, "rollout": 32, "validation_episodes": 4}


def mean(scenario, policy, metric, episodes=6):
    plays = [mapd_env.play(scenario, policy, seed, record=False) for seed in range(episodes)]
    return np.mean([episode.metrics[metric] for episode in plays])


def test_ppo_learns_to_move_from_random_weights(tmp_path):
    scenario = load_scenario("lifelong/random", num_robots=16, max_ticks=100)
    train(
        scenario,
        tmp_path,
        control="move",
        steps=60_000,
        samples=256,
        rollout=16,
        learning_rate=0.005,
    )
    assert mean(scenario, str(tmp_path), "delivered") > 0.7 * mean(scenario, "pibt", "delivered")


@pytest.mark.parametrize("polish", [0, 1])
def test_ppo_and_evolution_each_learn_to_assign_from_random_weights(tmp_path, polish):
    progress = []
    options = {"teacher": "none", "polish": polish, "rollout": 32, "learning_rate": 0.005}
    scenario = SMALL.with_settings(max_ticks=200)
    train(scenario, tmp_path, steps=100_000, report=lambda _, p: progress.append(p), **options)
    learned = mean(scenario, str(tmp_path), "service_time")
    assert learned < 0.7 * mean(scenario, "random", "service_time")
    assert max(row["reward"] for row in progress[-1].curve) > progress[-1].curve[0]["reward"]


class FarthestFirst:
    """A teacher with nothing but the plain interface."""

    control = "assign"

    def reset(self, env):
        self.task, self.distance = map(env.feature_names.index, ("is_task", "distance"))

    def act(self, observations):
        rows = {agent: seen["observation"] for agent, seen in observations.items()}
        return {
            a: int((x[:, self.task] * (1 + x[:, self.distance])).argmax()) for a, x in rows.items()
        }


@pytest.mark.parametrize("teacher", [Greedy, FarthestFirst])
def test_the_warm_start_plays_like_its_teacher(tmp_path, teacher, monkeypatch):
    monkeypatch.setattr("mapd_agents.warm_start.make_policy", lambda *_: teacher())

    def stop(share, progress):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        train(SMALL, tmp_path, steps=40_000, report=stop, **QUICK)
    expected = mean(SMALL, teacher(), "service_time")
    assert mean(SMALL, str(tmp_path), "service_time") == pytest.approx(expected, rel=0.08)


def test_an_interrupted_run_resumes_and_is_never_overwritten(tmp_path):
    options, seen = {"steps": 8 * 1024, "polish": 0, **QUICK}, []

    def interrupt(share, progress):
        if share >= 0.5:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        train(SMALL, tmp_path, report=interrupt, **options)
    with pytest.raises(mapd_env.InputError, match="add --resume"):
        train(SMALL, tmp_path, **options)
    with pytest.raises(mapd_env.InputError, match="trained with num_robots 6, not 7"):
        train(SMALL.with_settings(num_robots=7), tmp_path, resume=True, **options)
    weights = train(
        SMALL, tmp_path, resume=True, report=lambda _, p: seen.append((p.steps, p)), **options
    )
    assert [steps for steps, _ in seen] == [4096, 5120, 6144, 7168, 8192]
    assert weights.config["validation"] == kept(seen[-1][1].curve)
    assert (tmp_path / "curve.png").read_bytes().startswith(b"\x89PNG")
    assert list((tmp_path / "tensorboard").iterdir())
    assert json.loads((tmp_path / "config.json").read_text())["command"].startswith("mapd train")
    (tmp_path / "checkpoint.safetensors").write_bytes(b"cut short")
    with pytest.raises(mapd_env.InputError, match="damaged"):
        train(SMALL, tmp_path, resume=True, **options)


def test_the_compiled_scorer_agrees_with_the_trained_one_whatever_the_order_of_rows():
    torch.manual_seed(0)
    scorer, rng = Scorer(6, 4, 0, 8), np.random.default_rng(0)
    for tensor in (*scorer.tensors.values(), scorer.centre):
        tensor.data.normal_()
    features = rng.normal(size=(5, 6, 4)).astype(np.float32)
    masks = (rng.random((5, 6)) < 0.7).astype(np.int8)
    packed = torch.as_tensor(np.concatenate([features.reshape(5, -1), masks], axis=1))
    expected = scorer.forward_actor(packed).detach().numpy()
    found = scores(population(scorer.export()), features[:, ::-1], masks[:, ::-1])[:, ::-1]
    assert (np.isinf(found) == (masks == 0)).all()
    for ours, theirs, legal in zip(found, expected, masks > 0, strict=True):
        assert np.diff(ours[legal]) == pytest.approx(np.diff(theirs[legal]), abs=1e-3)


def test_returns_are_discounted_by_ticks_and_bootstrapped_at_a_time_limit():
    env = AssignVecEnv(SMALL, samples=1, foresight=True)
    buffer = TickBuffer(2, env.observation_space, env.action_space, "cpu", gae_lambda=1, env=env)
    observation, zero = env.reset(), torch.zeros(1)
    for reward, discount, bootstrap in ((1, 0.5, 0), (2, 0.25, 8)):
        env.rewards, env.discounts = np.array([reward]), np.array([discount])
        buffer.add(observation, np.zeros(1), env.rewards + bootstrap, np.zeros(1), zero, zero)
    buffer.compute_returns_and_advantage(zero + 100, np.ones(1))
    assert buffer.returns[:, 0].tolist() == [1 + 0.5 * (2 + 0.25 * 8), 2 + 0.25 * 8]


@pytest.mark.filterwarnings("ignore:.*hold future tasks")
@pytest.mark.parametrize("kind", [AssignVecEnv, MoveVecEnv])
@pytest.mark.parametrize(("max_ticks", "truncated"), [(20, True), (5000, False)])
def test_the_vec_env_tells_a_time_limit_from_an_end(kind, max_ticks, truncated):
    env = kind(SMALL.with_settings(max_ticks=max_ticks, num_tasks=8, num_robots=1), samples=2)
    env.reset()
    assert env.batch.sim.instances[0].seed == FIRST_TRAINING_SEED
    column = env.feature_names.index("is_task" if kind is AssignVecEnv else "gain_ahead")
    done = [False]
    while not done[0]:
        assert (env.masks.sum(axis=1) > 1).all()  # every sample is a real decision
        liked = env.features[..., column] * env.masks
        liked[:, 0] = 0
        _, _, done, infos = env.step(liked.argmax(axis=1))
    assert infos[0]["TimeLimit.truncated"] is truncated
    assert infos[0]["terminal_observation"].any()


def test_the_assign_vec_env_warns_of_the_future_and_can_leave_it_out():
    def first_sight(later, **options):
        tasks = [(0, (0, 1), (0, 3)), (5, (0, later), (0, 0)), *[(9, (0, 2), (0, 0))] * later]
        return AssignVecEnv(mapd_env.Scenario.from_map("reeeee", tasks), 1, **options).reset()

    with pytest.warns(UserWarning, match="hold future tasks.*foresight=False"):
        assert (first_sight(2) != first_sight(5)).any()
    with warnings.catch_warnings(action="error"):
        assert (first_sight(2, foresight=True) != first_sight(5, foresight=True)).any()
        assert (first_sight(2, foresight=False) == first_sight(5, foresight=False)).all()


@pytest.mark.skipif(not MAPS.exists(), reason="only Linux lists a process's mapped files")
def test_a_resumed_checkpoint_is_not_left_mapped(tmp_path):
    train(SMALL, tmp_path, steps=1, polish=0, **QUICK)
    mapped = []

    def look(share, progress):
        mapped.append(str(tmp_path / "checkpoint") in MAPS.read_text())

    train(SMALL, tmp_path, steps=2048, polish=0, resume=True, report=look, **QUICK)
    assert mapped == [False, False]


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("problem", PROBLEM_NAMES)
def test_the_gymnasium_view_passes_sb3s_check(problem):
    oldest = 0 if f"mapd/{problem}-v0" in gymnasium.registry else 1
    env = gymnasium.make(f"mapd/{problem}-v{oldest}")
    check_env(env.unwrapped)
    assert env.unwrapped.action_masks().any()


@pytest.mark.parametrize("algorithm", [PPO, MaskablePPO])
def test_a_users_three_line_script_works(algorithm):
    model = algorithm(
        "MultiInputPolicy", gymnasium.make("mapd/lifelong-v0"), n_steps=64, n_epochs=1
    )
    assert model.learn(64).num_timesteps == 64
