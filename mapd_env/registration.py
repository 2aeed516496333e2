"""Registers every problem with PettingZoo and Gymnasium, as `mapd/PROBLEM-v1` and `-v0`."""

from pathlib import Path

import gymnasium
import pettingzoo

for _file in sorted(Path(__file__).parent.glob("*_v[0-9]*.py")):
    _module, _id = f"mapd_env.{_file.stem}", "mapd/" + "-".join(_file.stem.rsplit("_", 1))
    pettingzoo.register("parallel", _id, f"{_module}:parallel_env")
    pettingzoo.register("aec", _id, f"{_module}:env")
    _problem, _version = _file.stem.rsplit("_v", 1)
    gymnasium.register(
        _id,
        "mapd_env.envs.single:Decisions",
        kwargs={"problem": _problem, "version": int(_version)},
    )
