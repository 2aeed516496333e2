"""Judging weights on validation seeds, beside a baseline that plays the same ones.

A yardstick says how the baseline did on one scenario, and a row of the curve how some weights did.
Both are plain dicts, since checkpoints hold them.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from mapd_agents.advice import Advisor
from mapd_agents.playoff import BestBy, play_out
from mapd_agents.policy import sampled_scores
from mapd_agents.scorer import population
from mapd_agents.weights import Tensors
from mapd_env.arrays import Array
from mapd_env.envs.batch import FIRST_VALIDATION_SEED, Batch
from mapd_env.envs.parallel import Warehouse
from mapd_env.envs.setup import Setup
from mapd_env.policies import Chooser, make_policy, policy_names
from mapd_env.sim.state import STALLED

Row: TypeAlias = dict[str, Any]
Yardstick: TypeAlias = dict[str, Any]

BASELINES = {"assign": ("rule", "greedy", "random"), "move": ("pibt", "rule", "greedy", "random")}
ROUNDS = 3  # of validation episodes, that weights must get through before they are kept


class Results(NamedTuple):
    """Each array is (episodes,)."""

    rewards: Array
    headlines: Array
    broken: Array  # it stalled, or depleted a robot


def _results(batch: Batch) -> Results:
    metrics = [batch.metrics(copy) for copy in range(batch.copies)]
    stalled = batch.sim.world.board.clock["outcome"] == STALLED
    depleted = np.array([each.get("depleted", 0) > 0 for each in metrics])
    headlines = np.array([each[batch.setup.headline] for each in metrics])
    return Results(batch.team_score(), headlines, stalled | depleted)


def _labels(setups: Sequence[Setup]) -> list[str]:
    """Name each scenario, with the settings that tell it from its namesakes."""
    labels = []
    for setup in setups:
        name = setup.scenario.name
        namesakes = [other.settings for other in setups if other.scenario.name == name]
        telling = [
            f"{key}={value}"
            for key, value in setup.settings
            if any(getattr(other, key, value) != value for other in namesakes)
        ]
        labels.append(" ".join([name, *telling]))
    return labels


def headlines(row: Row) -> list[float]:
    """Return a row's mean headline on each scenario."""
    return list(row.get("headlines") or [row["headline"]])


def gain(row: Row, yardsticks: Sequence[Yardstick]) -> float:
    """Return the headline's gain over the baseline, in percent: the mean over the scenarios.

    Those on which the baseline scores 0 are left out. If that is all of them, it is NaN.
    """
    gains = [
        (found - stick["headline"]) / abs(stick["headline"]) * (2 * stick["higher_is_better"] - 1)
        for found, stick in zip(headlines(row), yardsticks, strict=True)
        if stick["headline"]
    ]
    return 100 * sum(gains) / len(gains) + 0.0 if gains else np.nan


def kept(curve: Sequence[Row]) -> Row:
    """Return the first row with the most reward, of those with no collapse if there are any."""
    return max(curve, key=lambda row: (not row.get("collapsed"), row["reward"]))


class Validation:
    """Plays the same validation seeds with each set of weights."""

    def __init__(
        self,
        setups: Sequence[Setup],
        control: str,
        episodes: int,
        advisors: Sequence[Advisor | None] = (),
    ) -> None:
        self._advisors = list(advisors) or [None] * len(setups)
        self._batches = [
            Batch(setup, episodes, control, version=int(advisor is not None))
            for setup, advisor in zip(setups, self._advisors, strict=True)
        ]
        self._control, self._episodes = control, episodes

    def _seeds(self, turn: int) -> range:
        first = FIRST_VALIDATION_SEED + turn * self._episodes
        return range(first, first + self._episodes)

    def _play(self, batch: Batch, advisor: Advisor | None, tensors: Tensors, turn: int) -> Results:
        if self._control == "assign":
            play_out(batch, self._seeds(turn), BestBy(tensors, advisor))
            return _results(batch)
        scorer, rng = population(tensors), np.random.default_rng(0)
        for copy, seed in enumerate(self._seeds(turn)):
            batch.load(copy, seed)
        while not batch.sim.world.board.clock["outcome"].all():
            views, masks = (part.reshape(-1, part.shape[2]) for part in batch.observe())
            moves = sampled_scores(scorer, views, masks, rng).argmax(axis=1)
            batch.control.step(moves.reshape(batch.copies, -1), 0, batch.copies)
        return _results(batch)

    def _play_baseline(self, batch: Batch) -> tuple[str, Results]:
        problem = batch.setup.problem
        name = next(name for name in BASELINES[self._control] if name in policy_names(problem))
        policy = make_policy(name, problem)
        version = getattr(policy, "version", 0)
        env, episodes = Warehouse(batch.setup, policy.control, version=version), []
        for seed in self._seeds(0):
            observations, _ = env.reset(seed)
            policy.reset(env)
            if isinstance(policy, Chooser) and policy.control == self._control == "assign":
                if version != batch.version:
                    batch = Batch(batch.setup, batch.copies, "assign", version=version)
                play_out(batch, self._seeds(0), policy.choose)  # all at once, which is quicker
                return name, _results(batch)
            while env.agents:
                observations = env.step(policy.act(observations))[0]
            episodes.append(_results(env.batch))
        return name, Results(*map(np.concatenate, zip(*episodes, strict=True)))

    def yardsticks(self) -> list[Yardstick]:
        """Play the baseline on each scenario."""
        found, labels = [], _labels([batch.setup for batch in self._batches])
        for batch, label in zip(self._batches, labels, strict=True):
            name, (rewards, scores, _) = self._play_baseline(batch)
            margin = max(np.ptp(rewards), abs(rewards.mean()))  # a merely weak policy stays inside
            found.append(
                {
                    "scenario": label,
                    "metric": batch.setup.headline,
                    "higher_is_better": batch.setup.higher_is_better,
                    "policy": name,
                    "episodes": self._episodes,
                    "headline": float(scores.mean()),
                    "reward_size": float(abs(rewards).mean()) or 1.0,
                    "least_reward": float(rewards.min() - margin),
                }
            )
        return found

    def _round(
        self, tensors: Tensors, yardsticks: Sequence[Yardstick], turn: int
    ) -> tuple[list[Results], int]:
        """Return each scenario's results, and how many episodes collapsed."""
        played = [
            self._play(batch, advisor, tensors, turn)
            for batch, advisor in zip(self._batches, self._advisors, strict=True)
        ]
        collapsed = sum(
            int((results.broken | (results.rewards < stick["least_reward"])).sum())
            for results, stick in zip(played, yardsticks, strict=True)
        )
        return played, collapsed

    def judge(self, tensors: Tensors, yardsticks: Sequence[Yardstick], curve: list[Row]) -> Row:
        """Return the means of one round. Weights that would be kept play on, to find a collapse.

        Over several scenarios, `reward` is a mean in units of the baseline's.
        """
        played, collapsed = self._round(tensors, yardsticks, 0)
        rewards = np.array([results.rewards.mean() for results in played])
        row: Row = {"headlines": [float(results.headlines.mean()) for results in played]}
        if len(played) == 1:
            row |= {"reward": float(rewards[0]), "headline": row["headlines"][0]}
        else:
            row["reward"] = float(np.mean(rewards / [stick["reward_size"] for stick in yardsticks]))
        rounds = 1
        while rounds < ROUNDS and not collapsed and kept([*curve, row]) is row:
            collapsed, rounds = self._round(tensors, yardsticks, rounds)[1], rounds + 1
        return row | {"collapsed": collapsed, "episodes": rounds * self._episodes * len(played)}
