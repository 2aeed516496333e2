"""Evolution strategies (Salimans and others, 2017) as a polish after PPO.

It judges whole episodes of the scorer as it will be played, with no sampling and no discount.
Each change to the weights meets the same instances as its opposite, so luck mostly cancels.
"""

import numpy as np
import torch

from mapd_agents.networks import Scorer
from mapd_agents.playoff import play_out
from mapd_agents.vec_env import CandidateVecEnv
from mapd_agents.weights import scores
from mapd_env.arrays import Array, Bytes
from mapd_env.envs.batch import Batch

PAIRS, EPISODES = 32, 2  # changes in a generation, and instances for each


class Evolution:
    """Improves a scorer in place, one generation at a time."""

    def __init__(self, scorer: Scorer, env: CandidateVecEnv, mutation: float) -> None:
        self._scorer, self._env, self._mutation = scorer, env, mutation
        self._batch = Batch(env.batch.setup, 2 * PAIRS * EPISODES, "assign")
        self._optimizer = torch.optim.Adam(scorer.tensors.parameters(), mutation / 3, maximize=True)

    def _fitness(self, changes: dict[str, torch.Tensor]) -> tuple[Array, int]:
        """Return (2, PAIRS, EPISODES) scores of the changes and their opposites, and the decisions."""
        scorer, batch = self._scorer, self._batch
        population = {
            name: scorer.tensors[name].detach() + self._mutation * torch.cat([change, -change])
            for name, change in changes.items()
        }
        tensors = {name: tensor.numpy() for name, tensor in scorer.folded(population).items()}

        def choose(features: Array, masks: Bytes) -> Array:
            grouped = (
                part.reshape(2 * PAIRS, EPISODES, *part.shape[1:]) for part in (features, masks)
            )
            return np.asarray(scores(tensors, *grouped).argmax(axis=2).ravel())

        seeds = range(self._env.next_seed, self._env.next_seed + PAIRS * EPISODES)
        self._env.next_seed = seeds.stop
        decisions = play_out(batch, [*seeds, *seeds], choose)
        totals = batch.setup.problem.score(batch.setup, batch.sim)
        return totals.reshape(2, PAIRS, EPISODES).astype(np.float64), decisions

    def generation(self, pace: float) -> int:
        """Take one step, `pace` times the full length. Return the decisions that it took."""
        tensors = self._scorer.tensors
        changes = {name: torch.randn(PAIRS, *tensors[name].shape) for name in tensors}
        fitness, decisions = self._fitness(changes)
        gains = fitness[0] - fitness[1]
        usual = max(float(np.abs(gains).mean()), 1e-9)
        votes = torch.as_tensor(np.clip(gains / usual, -3, 3).mean(axis=1), dtype=torch.float32)
        for name, change in changes.items():
            tensors[name].grad = torch.tensordot(votes, change, dims=1) / PAIRS
        self._optimizer.param_groups[0]["lr"] = pace * self._mutation / 3
        self._optimizer.step()
        return decisions
