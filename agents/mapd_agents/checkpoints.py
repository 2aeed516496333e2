"""The state of a training run, in one file that is replaced atomically."""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from safetensors import SafetensorError, safe_open
from safetensors.torch import save

from mapd_agents.networks import ScorerPolicy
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
    reward_scale: float = 1
    curve: list[dict[str, float]] = field(default_factory=list)  # one row per validation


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
            tensors = {name: file.get_tensor(name) for name in file.keys()}  # noqa: SIM118
    except SafetensorError as error:
        raise InputError(f"{path}: it is damaged ({error}); train into a new folder.") from None
    if notes.get("format") != str(CHECKPOINT_FORMAT):
        raise InputError(f"{path}: the format is {notes.get('format')}; upgrade mapd-env.")
    progress = Progress(**json.loads(notes["progress"]))
    for key, value in json.loads(json.dumps(identity)).items():
        if progress.identity.setdefault(key, value) != value:  # later releases add settings
            raise InputError(
                f"{path}: it was trained with {key} {progress.identity.get(key)!r}, not {value!r}. "
                "Resume with the same command, or train into a new folder."
            )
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
