"""The state of a training run, in one file that is replaced atomically."""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from safetensors import SafetensorError, safe_open
from safetensors.torch import save

from mapd_agents.identity import first_difference
from mapd_agents.networks import ScorerPolicy
from mapd_agents.recipes import EVOLUTION, PPO, first_stage
from mapd_env.errors import InputError
from mapd_env.formats.text import write_atomically

CHECKPOINT_FORMAT = 1
CHECKPOINT_FILE = "checkpoint.safetensors"


@dataclass
class Progress:
    """How far a run has come."""

    identity: dict[str, Any]  # what a resumed run must agree on
    steps: int = 0
    seconds: float = 0  # of CPU time
    ppo_seconds: float = 0  # the part spent in PPO
    env_seconds: float = 0  # the part of that spent in its envs
    next_seed: int = 0
    reward_scale: float = 1  # of the first scenario
    other_scales: list[float] = field(default_factory=list)  # of the rest
    curve: list[dict[str, Any]] = field(default_factory=list)  # one row per validation
    yardsticks: list[dict[str, Any]] = field(default_factory=list)  # one per scenario


def save_checkpoint(folder: Path, policy: ScorerPolicy, progress: Progress) -> None:
    """Write the networks, the optimiser's state and the progress."""
    tensors = {f"policy.{name}": tensor for name, tensor in policy.state_dict().items()}
    for index, state in policy.optimizer.state_dict()["state"].items():
        tensors |= {f"optimizer.{index}.{name}": tensor for name, tensor in state.items()}
    notes = {"format": str(CHECKPOINT_FORMAT), "progress": json.dumps(asdict(progress))}
    write_atomically(folder / CHECKPOINT_FILE, save(tensors, notes))


def load_checkpoint(folder: Path, policy: ScorerPolicy, identity: dict[str, Any]) -> Progress:
    """Restore a policy, and return its run's progress. Refuse another run's checkpoint."""
    path = folder / CHECKPOINT_FILE
    try:
        with safe_open(path, "pt") as file:
            notes = file.metadata() or {}
            # Copies: the optimiser would keep the file mapped, and Windows could not replace it.
            tensors = {name: file.get_tensor(name).clone() for name in file.keys()}  # noqa: SIM118
    except SafetensorError as error:
        raise InputError(f"{path}: it is damaged ({error}); train into a new folder.") from None
    if notes.get("format") != str(CHECKPOINT_FORMAT):
        raise InputError(f"{path}: the format is {notes.get('format')}; upgrade mapd-env.")
    progress = Progress(**json.loads(notes["progress"]))
    if difference := first_difference(progress.identity, json.loads(json.dumps(identity))):
        raise InputError(
            f"{path}: it was trained with {difference}. "
            "Resume with the same command, or train into a new folder."
        )
    progress.identity = identity
    polish = {0: PPO, 1: EVOLUTION}.get(identity["polish"], f"{PPO} or {EVOLUTION}")
    for row in progress.curve:  # release 0.1 did not name them
        row.setdefault("stage", polish if row["steps"] else first_stage(identity["teacher"]))
    weights, optimizer = {}, policy.optimizer.state_dict()
    for key, tensor in tensors.items():
        part, _, name = key.partition(".")
        if part == "policy":
            weights[name] = tensor
        else:
            index, _, name = name.partition(".")
            optimizer["state"].setdefault(int(index), {})[name] = tensor
    policy.load_state_dict(weights)
    policy.optimizer.load_state_dict(optimizer)
    return progress
