import pickle
import subprocess
import sys

import numpy as np
import pytest
import torch
from benchmarl.algorithms import MappoConfig, QmixConfig
from benchmarl.environments import PettingZooClass
from benchmarl.experiment import Experiment, ExperimentConfig
from benchmarl.models import GruConfig, MlpConfig
from torchrl.envs import PettingZooWrapper
from torchrl.envs.utils import ExplorationType, check_env_specs, set_exploration_type

import mapd_env
from mapd_agents.benchmarl import BenchMARLPolicy, WarehouseTask
from mapd_agents.torchrl_env import TorchRLWarehouses

SMALL = "lifelong/small"
pytestmark = pytest.mark.filterwarnings(
    "ignore:No episode terminated", "ignore::DeprecationWarning"
)


@pytest.fixture
def experiment(tmp_path):
    """Makes an experiment of two tiny rounds, with BenchMARL's default networks."""

    def make(task, algorithm=MappoConfig, model=MlpConfig, **changes):
        config = ExperimentConfig.get_from_yaml()
        vars(config).update(max_n_frames=64, loggers=["csv"], save_folder=str(tmp_path))
        vars(config).update(evaluation_interval=64, evaluation_episodes=2, render=False)
        vars(config).update(on_policy_n_envs_per_worker=2, off_policy_n_envs_per_worker=2)
        config.on_policy_collected_frames_per_batch = config.on_policy_minibatch_size = 32
        config.off_policy_collected_frames_per_batch = config.off_policy_train_batch_size = 32
        config.on_policy_n_minibatch_iters = config.off_policy_n_optimizer_steps = 1
        vars(config).update(changes, off_policy_memory_size=64)
        return Experiment(task, algorithm.get_from_yaml(), model.get_from_yaml(), 0, config)

    return make


def require_learning(experiment):
    before = torch.nn.utils.parameters_to_vector(experiment.policy.parameters()).clone()
    experiment.run()
    after = torch.nn.utils.parameters_to_vector(experiment.policy.parameters())
    assert after.isfinite().all() and not torch.equal(before, after)


@pytest.mark.parametrize("algorithm", [MappoConfig, QmixConfig])
def test_an_algorithm_trains_and_its_policy_enters_the_harness(preset, algorithm, experiment):
    require_learning(run := experiment(WarehouseTask(preset, max_ticks=12), algorithm))
    table = mapd_env.evaluate(preset, [BenchMARLPolicy(run)], 1, workers=0, max_ticks=12)
    assert table[["outcome", "masked_actions"]].to_numpy().tolist() == [["time limit", 0]]


def test_mappo_also_trains_through_torchrl_s_own_pettingzoo_env(preset, experiment):
    class Plain(PettingZooClass):
        def get_env_fun(self, num_envs, continuous_actions, seed, device):
            options = {"categorical_actions": True, "use_mask": True, "return_state": True}
            return lambda: PettingZooWrapper(
                mapd_env.make(preset, version=1, **self.config), **options
            )

        def supports_discrete_actions(self):
            return True

    Plain.__reduce__ = lambda _: (str, ())  # an experiment pickles its task, and this one is local
    require_learning(experiment(Plain("plain", {"max_cycles": 12})))


@pytest.mark.parametrize(
    ("options", "setup"),
    [
        ({}, {}),
        ({}, {"algorithm": QmixConfig}),
        ({}, {"model": GruConfig}),
        ({"state": False}, {"share_policy_params": False}),
        ({"control": "move"}, {}),
    ],
    ids=["mappo", "qmix", "recurrent", "unshared", "move"],
)
def test_the_harness_plays_the_episode_that_the_experiment_would(options, setup, experiment):
    run = experiment(WarehouseTask(SMALL, max_ticks=60, **options), **setup)
    require_learning(run)
    policy = pickle.loads(pickle.dumps(BenchMARLPolicy(run)))
    env = run.env_func()
    with torch.no_grad(), set_exploration_type(ExplorationType.DETERMINISTIC):
        env.rollout(60, run.policy)
    theirs = env.warehouses.metrics(0)
    scenario = mapd_env.load_scenario(SMALL, max_ticks=60)
    assert mapd_env.play(scenario, policy, env.episode_seeds[0]).metrics == theirs
    assert theirs["distance"]


def test_a_policy_plays_in_workers_and_refuses_another_fleet(experiment):
    policy = BenchMARLPolicy(experiment(WarehouseTask(SMALL)))
    here, there = (
        mapd_env.evaluate(SMALL, [policy], 1, workers=workers, max_ticks=40) for workers in (0, 1)
    )
    assert here["distance"][0] == there["distance"][0] > 0
    with pytest.raises(mapd_env.InputError, match="built for 6 robots"):
        mapd_env.play("lifelong/hotspots", policy, 0)


def test_training_and_evaluation_share_no_episode_and_a_seed_repeats_both(experiment):
    def seeds(run):
        envs = run.test_env, run.env_func()
        return [
            seed for env in envs for _ in range(3) for seed in (env.reset(), *env.episode_seeds)[1:]
        ]

    task = WarehouseTask(SMALL)
    first = seeds(experiment(task))
    assert len(set(first)) == 12 and min(first) > 2_000_000
    assert seeds(experiment(task)) == first


def test_the_specs_match_what_the_batch_returns(preset):
    check_env_specs(TorchRLWarehouses(preset, 2, max_ticks=12))


@pytest.mark.parametrize("settings", [{"num_tasks": 2}, {"max_ticks": 30}], ids=["ends", "is cut"])
def test_the_batch_plays_what_single_envs_play_across_their_ends(settings):
    batch = TorchRLWarehouses(SMALL, 2, seed=0, **settings)
    singles = [mapd_env.make(SMALL, version=1, **settings) for _ in range(2)]
    now, random, ends = batch.reset(), np.random.default_rng(0), 0
    while ends < 4:
        for copy, env in enumerate(singles):
            if not env.agents:
                env.reset(seed=batch.episode_seeds[copy])
            assert np.array_equal(now["state"][copy], env.state())
        masks = now["robot", "action_mask"].numpy()
        actions = ((1 + random.random(masks.shape)) * masks).argmax(axis=-1)
        step, now = batch.step_and_maybe_reset(now.set(("robot", "action"), torch.tensor(actions)))
        for env, chosen, theirs in zip(singles, actions, step["next"], strict=True):
            seen, rewards, finished, cut, _ = env.step(dict(zip(env.agents, chosen, strict=True)))
            for key in ("observation", "action_mask"):
                assert np.array_equal(theirs["robot", key], [robot[key] for robot in seen.values()])
            assert np.array_equal(theirs["state"], env.state())
            assert theirs["robot", "reward"][0].item() == np.float32(rewards["robot_0"])
            assert (theirs["terminated"], theirs["truncated"]) == (
                finished["robot_0"],
                cut["robot_0"],
            )
            ends += not env.agents


@pytest.mark.parametrize("algorithm", ["mappo", "qmix"])
def test_the_example_ends_in_a_comparison(algorithm, examples, tmp_path):
    script = examples / "benchmarl_mappo_qmix.py"
    command = [sys.executable, script, algorithm, "--frames", "8192", "--episodes", "2"]
    assert "gain over rule" in subprocess.check_output(command, cwd=tmp_path, text=True)
