"""`learned-v1` for transfers: the search of `lns-transfer`, under a trained scorer's prices."""

from pathlib import Path
from typing import Any, cast

from mapd_agents.advice import AdvisedScorers
from mapd_agents.policy import Learned, LearnedV1
from mapd_agents.weights import Weights
from mapd_env.arrays import Array, Bytes, Floats
from mapd_env.envs.parallel import Warehouse
from mapd_env.errors import InputError
from mapd_env.policies import Planner, Policy, make_policy


class LearnedSearch(Planner):
    """At each event, ask the scorer what it would pay in lateness for the fleet's time and for
    slack, and scale the prices of `lns-priced` to match.

    With no folder, the weights are the shipped ones.
    """

    def __init__(self, folder: str | Path | Weights | None = None) -> None:
        self._learned = LearnedV1(folder)

    @property
    def weights_hash(self) -> str:
        """What results record of the weights."""
        return self._learned.weights_hash

    def bind(self, problem: str) -> Weights:
        """Return the weights for a problem, or refuse it."""
        return self._learned.bind(problem)

    def start(self, env: Warehouse) -> None:
        weights = self.bind(env.problem)
        self.search = cast(Any, make_policy("lns-priced", env.problem))
        columns = self.search.columns
        advisor = weights.advisor_for(env.setup, "transfer_v1", columns)
        if advisor is None:
            raise InputError(f"{weights.source}: only weights with an advisor can set prices.")
        self._advisor, self._scorer = advisor, AdvisedScorers(weights.tensors)
        self.search.reset(env)
        self.search.consult(self._rate, weights.tensors["centre"][0, : len(columns)])

    def _rate(self, bids: Floats, masks: Bytes) -> Floats:
        return self._scorer(self._advisor.inputs(bids, masks), masks)

    def plan(self, env: Warehouse) -> Array:
        actions: Array = self.search.plan(env)
        return actions


def from_folder(folder: Path, **options: Any) -> Policy:
    """Return the policy that plays a training folder's weights."""
    learned = Learned(folder, **options)
    assert learned.weights is not None
    searches = learned.version and learned.weights.config["problem"] == "transfer"
    return LearnedSearch(learned.weights) if searches else learned
