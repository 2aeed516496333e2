"""How a trained scorer is stored: safetensors, and a JSON config."""

import hashlib
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from safetensors import SafetensorError
from safetensors.numpy import load, save

from mapd_agents.advice import ADVICE, ADVISOR, Advisor, advised_shapes
from mapd_agents.scorer import shapes
from mapd_env.arrays import Array
from mapd_env.envs.setup import Setup
from mapd_env.errors import InputError
from mapd_env.formats.text import read_json, write_atomically
from mapd_env.world.limits import MAX_FILE_BYTES, require_at_most

WEIGHTS_FORMAT, ADVISED_FORMAT = 1, 2  # the second has an advisor, and further tensors
TENSORS_FILE, CONFIG_FILE = "weights.safetensors", "config.json"

Tensors = dict[str, Array]


@dataclass(frozen=True, eq=False)
class Weights:
    """A scorer's tensors, and the config that says what they were trained on and how."""

    tensors: Tensors
    config: dict[str, Any]
    source: str = "weights"

    def digest(self) -> str:
        """Return a hash of the tensors."""
        return hashlib.sha256(save(self.tensors)).hexdigest()[:16]

    def save(self, folder: Path) -> None:
        """Write both files, each atomically."""
        version = ADVISED_FORMAT if "advisor" in self.config else WEIGHTS_FORMAT
        config = {"format": version, **self.config}
        write_atomically(folder / TENSORS_FILE, save(self.tensors))
        write_atomically(folder / CONFIG_FILE, json.dumps(config, indent=2) + "\n")

    def require_problem(self, problem: str) -> None:
        """Refuse another problem than the one that they were trained on."""
        if self.config["problem"] != problem:
            raise InputError(
                f"{self.source}: these weights are for {self.config['problem']}, not {problem}. "
                f"Train some for {problem} with `mapd train`."
            )

    def require_observation(self, version: str, features: tuple[str, ...]) -> None:
        """Refuse another version of the env, or other features, than they were trained on."""
        trained = self.config["observation_version"], tuple(self.config["features"])
        if trained != (version, features):
            odd = sorted(set(trained[1]) ^ set(features))
            raise InputError(
                f"{self.source}: these weights read the observations of {trained[0]}, and the env "
                f"gives those of {version}{f' (features differ: {odd!s:.80})' * bool(odd)}. "
                "Make the env with version=policy.version and the same features, or train again."
            )

    def advisor_for(self, site: Setup, version: str, columns: tuple[str, ...]) -> Advisor | None:
        """Do `require_observation` for an env's columns, and return the advisor, if any."""
        described = self.config.get("advisor")
        self.require_observation(version, columns + ADVICE * (described is not None))
        if described is None:
            return None
        # A term that the rule has gained since training had no part in it.
        unknown_then = dict.fromkeys(Advisor(site, columns).described()["weights"], 0.0)
        return Advisor(site, columns, unknown_then | described["weights"])


def _advisor_fault(config: dict[str, Any]) -> str | None:
    """Say what is wrong with a config's advisor, if anything."""
    described = config.get("advisor")
    if config["format"] != ADVISED_FORMAT:
        return "it should have none" if "advisor" in config else None
    if not isinstance(described, dict) or not isinstance(described.get("weights"), dict):
        return "it should have a name and weights"
    if described.get("name") != ADVISOR:
        return f"its name is {described.get('name')!r:.40}, not {ADVISOR!r}"
    for name, value in described["weights"].items():
        if not (isinstance(value, int | float) and abs(value) < 1e9):
            return f"its weight {name!r:.40} is {value!r:.40}, not a number below 1e9 in size"
    return None


def load_weights(folder: Path) -> Weights:
    """Read a training folder. Nothing is unpickled."""
    file = folder / TENSORS_FILE
    for name in (CONFIG_FILE, TENSORS_FILE):
        if not (folder / name).is_file():
            raise InputError(f"{folder}: there is no {name}; give a folder made by `mapd train`.")
    config = read_json(folder / CONFIG_FILE)
    found = config.get("format") if isinstance(config, dict) else None
    if found not in (WEIGHTS_FORMAT, ADVISED_FORMAT):
        raise InputError(
            f"{folder / CONFIG_FILE}: the format is {found!r:.40}, and this version of mapd-env "
            f"reads {WEIGHTS_FORMAT} and {ADVISED_FORMAT}. Upgrade mapd-env, or train again."
        )
    kinds = {"problem": str, "control": str, "observation_version": str, "features": list}
    for key, kind in (kinds | {"hidden": int}).items():
        known = key != "control" or config.get(key) in ("assign", "move")
        if not (known and isinstance(config.get(key), kind)):
            raise InputError(f"{folder / CONFIG_FILE}: {key} is missing or wrong; train again.")
    if fault := _advisor_fault(config):
        raise InputError(
            f"{folder / CONFIG_FILE}: the format is {found}, and its advisor does not fit that: "
            f"{fault}. Restore the file, or train again."
        )
    require_at_most(file.stat().st_size, MAX_FILE_BYTES, "bytes", str(file))
    try:
        tensors = load(file.read_bytes())
    except (SafetensorError, KeyError) as error:
        raise InputError(f"{file}: it is damaged ({error}); restore it, or train again.") from None
    shapes_of = advised_shapes if found == ADVISED_FORMAT else shapes
    expected = shapes_of(len(config["features"]), config["hidden"])
    finite = all(np.isfinite(tensor).all() for tensor in tensors.values())
    if {name: tensor.shape for name, tensor in tensors.items()} != expected or not finite:
        raise InputError(f"{file}: its tensors are not the scorer that {CONFIG_FILE} describes.")
    return Weights(tensors, config, str(folder))
