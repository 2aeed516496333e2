"""Tries the package with other people's tools, and as other people install it.

    python compat/run.py [CHECK ...]

Each check is a pytest file, run outside the checkout in an environment of its own.
"""

import argparse
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

from environments import CLEAN, ROOT, environment, pip

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
CORE = ["pytest", *PROJECT["dependencies"]]
TORCH = "torch==2.13.0"

# Each check's tests, and what is installed before the wheel; None: nothing, and anew each run.
CHECKS: dict[str, tuple[str, list[str] | None]] = {
    "torchrl": ("test_torchrl.py", [*CORE, TORCH, "torchrl"]),
    "rllib": ("test_rllib.py", [*CORE, TORCH, "ray[rllib]"]),
    "benchmarl": ("test_benchmarl.py", [*CORE, TORCH, "torchrl==0.11.1", "hydra-core", "tqdm"]),
    "supersuit": ("test_supersuit.py", [*CORE, TORCH, "supersuit", "sb3-contrib"]),
    "gymnasium": ("test_gymnasium.py", [*CORE, TORCH, "stable-baselines3", "moviepy"]),
    "lowest": ("test_without_torch.py", [line.replace(">=", "==") for line in CORE]),
    "wheel": ("test_installed.py", None),
    "git": ("test_installed.py", None),
}
# Installed beside the wheel, without what they require. BenchMARL names torchvision only for
# films, and PyPI's build of that would replace a CPU build of torch.
BARE = {"benchmarl": ["benchmarl==1.5.2"]}


def passes(check: str, wheel: Path, scratch: Path) -> bool:
    """Install the package for one check, and run its tests."""
    tests, requirements = CHECKS[check]
    if requirements is None:
        source = f"git+{ROOT.as_uri()}" if check == "git" else str(wheel)  # git: what is committed
        programs = environment(check, ["pytest", source], scratch)
    else:
        programs = environment(check, requirements)
        pip(programs, "install", "--no-deps", "--force-reinstall", wheel, *BARE.get(check, ()))
    command = [programs / "pytest", "-q", "-p", "no:cacheprovider", ROOT / "compat" / tests]
    return subprocess.run(command, cwd=scratch, env=CLEAN, check=False).returncode == 0


def main() -> int:
    """Run the named checks, or all."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checks", nargs="*", metavar="CHECK", help=", ".join(CHECKS))
    checks = parser.parse_args().checks or list(CHECKS)
    for check in set(checks) - CHECKS.keys():
        parser.error(f"unknown check {check!r}; choose from {', '.join(CHECKS)}")
    results = {}
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        pip(environment("build", []), "wheel", "--no-deps", "--wheel-dir", scratch, ROOT)
        for check in checks:
            print(f"== {check}", flush=True)
            try:
                results[check] = passes(check, next(scratch.glob("*.whl")), scratch)
            except subprocess.CalledProcessError:  # pip has said why
                results[check] = False
    for check, passed in results.items():
        print(f"{check}: {'passed' if passed else 'FAILED'}")
    return int(not all(results.values()))


if __name__ == "__main__":
    sys.exit(main())
