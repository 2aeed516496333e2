"""Playing trained weights, one copy of them per robot."""

from pathlib import Path

import numpy as np

from mapd_agents.advice import ADVICE
from mapd_agents.move_features import MOVE_FEATURES, describe_moves, number
from mapd_agents.playoff import BestBy
from mapd_agents.sb3_policy import SB3Policy
from mapd_agents.scorer import Scorers, population, scores
from mapd_agents.weights import CONFIG_FILE, Weights, load_weights
from mapd_env.arrays import Array, Bytes
from mapd_env.envs.parallel import Observations, Warehouse
from mapd_env.errors import InputError
from mapd_env.jit import copy_of
from mapd_env.policies import Chooser
from mapd_env.routing import pibt
from mapd_env.world.instance import stream

__all__ = ["Learned", "LearnedMoves", "LearnedV1", "SB3Policy", "ShieldedMoves"]

SHIPPED = Path(__file__).parent / "shipped"


def sampled_scores(scorer: Scorers, views: Array, masks: Bytes, rng: np.random.Generator) -> Array:
    """Score the moves with noise that makes the best one a sample of the policy.

    Robots that always made their likeliest move would block each other for ever.
    """
    return np.asarray(scores(scorer, describe_moves(views), masks) + rng.gumbel(size=masks.shape))


class Learned(Chooser):
    """A training folder's weights or, with no folder, those shipped for the env's problem.

    Weights that have an advisor play on `_v1`, and the others on `_v0`: `version` says which.
    With `shield`, weights for control="move" only rank the moves, and PIBT settles the conflicts.
    """

    version = 0
    _edition = ""  # of the shipped weights

    def __init__(self, folder: str | Path | Weights | None = None, *, shield: bool = False) -> None:
        self._shipped, self.shield = folder is None, shield
        self.weights = (
            folder if folder is None or isinstance(folder, Weights) else load_weights(Path(folder))
        )
        self.can_turn = not (shield or (self._shipped and self.control == "move"))
        if self.weights is not None:
            self.control = self.weights.config["control"]
            self.version = int("advisor" in self.weights.config)
        if shield and self.control != "move":
            raise InputError('the shield is for weights trained at control="move".')

    @property
    def weights_hash(self) -> str:
        """What results record of the weights."""
        return "" if self.weights is None else self.weights.digest()

    def plays_at(self, control: str) -> bool:
        return control == self.control

    def bind(self, problem: str) -> Weights:
        """Return the weights for a problem, or refuse it."""
        if self._shipped and (self.weights is None or self.weights.config["problem"] != problem):
            folder = SHIPPED / f"{problem}-{self.control}{self._edition}"
            if not (folder / CONFIG_FILE).is_file():
                raise InputError(
                    f"no weights are shipped for {problem} at control={self.control!r}; "
                    "make some with `mapd train`, and name their folder as the policy."
                )
            self.weights = load_weights(folder)
        assert self.weights is not None
        self.weights.require_problem(problem)
        return self.weights

    def start(self, env: Warehouse) -> None:
        weights = self.bind(env.problem)
        features = MOVE_FEATURES if self.control == "move" else env.batch.control.columns
        own = len(features) - len(env.setup.problem.extra_features) * (self.control != "move")
        if len(weights.config["features"]) == own + len(ADVICE) * self.version:
            features = features[:own]  # they were trained without a user's own
        self._columns = len(features)
        advisor = weights.advisor_for(env.setup, str(env.metadata["name"]), features)
        if self.control != "move":
            self._best = BestBy(weights.tensors, advisor)
            return
        self._scorer = population(weights.tensors)
        self._rng = stream(env.episode_seed, "learned policy")
        if self.shield:
            self._pibt = copy_of(
                pibt.allocate(1, env.num_robots, env.layout, env.setup.distances), 0
            )
            pibt.restart_pibt(self._pibt, env.board, env.floor)

    def choose(self, features: Array, masks: Bytes) -> Array:
        if self.control == "move":
            return np.asarray(sampled_scores(self._scorer, features, masks, self._rng).argmax(1))
        return self._best(features[..., : self._columns], masks)

    def _act_shielded(self, observations: Observations) -> dict[str, int]:
        views, masks = (
            np.array([observations[agent][key] for agent in self.env.possible_agents])
            for key in ("observation", "action_mask")
        )
        liked = sampled_scores(self._scorer, views, masks, self._rng)
        self._pibt.costs[:] = (-liked).argsort(axis=1).argsort(axis=1)
        self._pibt.runners["has_goal"] = number(views, "has_goal")
        moves = np.zeros(len(views), np.int8)
        pibt.shove(self._pibt, self.env.board, self.env.floor.neighbours, moves)
        return dict(zip(self.env.possible_agents, moves.tolist(), strict=True))

    def act(self, observations: Observations) -> dict[str, int]:
        self.require_started()
        return self._act_shielded(observations) if self.shield else super().act(observations)


class LearnedV1(Learned):
    """The shipped weights that correct `rule`, and were trained on each problem's suite."""

    version, _edition = 1, "-v1"


class LearnedMoves(Learned):
    """The shipped weights for control="move"."""

    control = "move"


class ShieldedMoves(LearnedMoves):
    """The shipped weights for control="move", behind the PIBT shield."""

    def __init__(self, folder: str | Path | None = None) -> None:
        super().__init__(folder, shield=True)
