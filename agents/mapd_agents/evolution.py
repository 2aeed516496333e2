"""Evolution strategies (Salimans and others, 2017) as a polish after PPO.

It judges whole episodes of the scorer as it will be played, with no sampling and no discount.
Each change to the weights meets the same instance as its opposite, so luck mostly cancels.
"""

import numpy as np
import torch

from mapd_agents.networks import Scorer
from mapd_agents.playoff import play_out
from mapd_agents.scorer import population
from mapd_agents.vec_env import CandidateVecEnv
from mapd_env.arrays import Array
from mapd_env.envs.batch import Batch

PAIRS = 32  # changes in a generation, each with an instance of its own


class Evolution:
    """Improves a scorer in place, one generation at a time."""

    def __init__(self, scorer: Scorer, env: CandidateVecEnv, mutation: float) -> None:
        self._scorer, self._env, self._mutation = scorer, env, mutation
        self._batch = Batch(env.batch.setup, 2 * PAIRS, "assign")
        parameters = scorer.tensors.parameters()
        self._optimizer = torch.optim.Adam(parameters, betas=(0.7, 0.99), maximize=True)

    def _fitness(self, changes: dict[str, torch.Tensor]) -> tuple[Array, int]:
        """Return the (2, PAIRS) scores of changes and opposites, and the decisions."""
        scorer, batch = self._scorer, self._batch
        members = {
            name: scorer.tensors[name].detach() + self._mutation * torch.cat([change, -change])
            for name, change in changes.items()
        }
        tensors = {name: tensor.numpy() for name, tensor in scorer.folded(members).items()}

        seeds = range(self._env.next_seed, self._env.next_seed + PAIRS)
        self._env.next_seed = seeds.stop
        decisions = play_out(batch, [*seeds, *seeds], population(tensors))
        totals = batch.team_score()
        return totals.reshape(2, PAIRS).astype(np.float64), decisions

    def generation(self, pace: float) -> int:
        """Take one step, `pace` times the full length. Return the decisions that it took."""
        tensors = self._scorer.tensors
        changes = {name: torch.randn(PAIRS, *tensors[name].shape) for name in tensors}
        fitness, decisions = self._fitness(changes)
        gains = fitness[0] - fitness[1]
        usual = max(float(np.abs(gains).mean()), 1e-9)
        votes = torch.as_tensor(np.clip(gains / usual, -3, 3), dtype=torch.float32)
        for name, change in changes.items():
            tensors[name].grad = torch.tensordot(votes, change, dims=1) / PAIRS
        self._optimizer.param_groups[0]["lr"] = pace * self._mutation / 2
        self._optimizer.step()
        return decisions
