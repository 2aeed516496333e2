"""Train MAPPO or QMIX with BenchMARL, and compare the result with `greedy` and `rule`.

python examples/benchmarl_mappo_qmix.py mappo lifelong/small
"""

import argparse
import time
from pathlib import Path

import torch
from benchmarl.algorithms import MappoConfig, QmixConfig
from benchmarl.experiment import Experiment, ExperimentConfig
from benchmarl.models import MlpConfig

import mapd_env
from mapd_agents.benchmarl import BenchMARLPolicy, WarehouseTask

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("algorithm", choices=["mappo", "qmix"])
parser.add_argument("scenario", nargs="?", default="lifelong/small")
parser.add_argument("--frames", type=int, default=491_520, help="steps of a whole team")
parser.add_argument("--seed", type=int, default=0, help="of the training")
parser.add_argument("--episodes", type=int, default=100, help="test seeds to compare on")
parser.add_argument("--out", type=Path, default=Path("runs"), help="for logs and the checkpoint")
args = parser.parse_args()
torch.set_num_threads(1)

config = ExperimentConfig.get_from_yaml()
config.max_n_frames, config.gamma = args.frames, 0.97
config.loggers, config.evaluation, config.create_json = ["csv"], False, False
config.checkpoint_at_end = config.exclude_buffer_from_checkpoint = True
args.out.mkdir(parents=True, exist_ok=True)
config.save_folder = str(args.out)

if args.algorithm == "mappo":
    algorithm = MappoConfig.get_from_yaml()
    algorithm.lmbda, algorithm.entropy_coef, config.lr = 0.8, 0.002, 2e-3
    config.on_policy_n_envs_per_worker, config.on_policy_collected_frames_per_batch = 128, 8192
    config.on_policy_minibatch_size, config.on_policy_n_minibatch_iters = 1024, 3
else:
    algorithm = QmixConfig.get_from_yaml()
    config.lr, config.polyak_tau, config.off_policy_memory_size = 1e-3, 0.02, 100_000
    config.off_policy_n_envs_per_worker, config.off_policy_collected_frames_per_batch = 128, 8192
    config.off_policy_train_batch_size, config.off_policy_n_optimizer_steps = 512, 32

network = MlpConfig.get_from_yaml()
network.num_cells = [64, 64]
experiment = Experiment(WarehouseTask(args.scenario), algorithm, network, args.seed, config)
experiment.run()
print(f"trained in {time.process_time() / 60:.1f} CPU minutes")

policies = {"greedy": "greedy", "rule": "rule", args.algorithm: BenchMARLPolicy(experiment)}
table = mapd_env.evaluate(args.scenario, policies, args.episodes, workers=0)
print(table.groupby("policy")[table["headline"][0]].mean().round(2))
print(table.groupby("policy")["outcome"].value_counts())
for rival in ("greedy", "rule"):
    print(f"gain over {rival}: {mapd_env.paired_gain(table, args.algorithm, rival):.1f} percent")
