"""Playing whole episodes side by side, to judge scorers by the problem's own score."""

from collections.abc import Sequence

import numpy as np

from mapd_agents.policy import sampled_scores
from mapd_agents.scorer import Scorers, population, scores
from mapd_agents.weights import Tensors
from mapd_env.arrays import NONE
from mapd_env.envs.batch import FIRST_VALIDATION_SEED, Batch
from mapd_env.envs.setup import Setup


def play_out(batch: Batch, seeds: Sequence[int], scorers: Scorers) -> int:
    """Play one episode at "assign" in each copy. Return the number of decisions."""
    for copy, seed in enumerate(seeds):
        batch.load(copy, seed)
    question, decisions = batch.control.question, 0
    while asking := int((question.robot != NONE).sum()):
        rows = scores(scorers, question.features, question.masks).argmax(axis=1)
        batch.control.answer(rows, 0, batch.copies)
        decisions += asking
    return decisions


class Validator:
    """Plays the same validation seeds with each set of weights."""

    def __init__(self, setup: Setup, control: str, episodes: int) -> None:
        self.batch, self.control = Batch(setup, episodes, control), control
        self.seeds = range(FIRST_VALIDATION_SEED, FIRST_VALIDATION_SEED + episodes)

    def _play_moves(self, scorer: Scorers) -> None:
        batch, rng = self.batch, np.random.default_rng(0)
        for copy, seed in enumerate(self.seeds):
            batch.load(copy, seed)
        while not batch.sim.world.board.clock["outcome"].all():
            views, masks = (part.reshape(-1, part.shape[2]) for part in batch.observe())
            moves = sampled_scores(scorer, views, masks, rng).argmax(axis=1)
            batch.control.step(moves.reshape(batch.copies, -1), 0, batch.copies)

    def __call__(self, tensors: Tensors) -> tuple[float, float]:
        """Return the mean total reward, and the mean of the headline metric."""
        batch, setup = self.batch, self.batch.setup
        if self.control == "move":
            self._play_moves(population(tensors))
        else:
            play_out(batch, self.seeds, population(tensors))
        headlines = [batch.metrics(copy)[setup.headline] for copy in range(batch.copies)]
        return float(batch.team_score().mean()), float(np.mean(headlines))
