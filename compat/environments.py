"""Virtual environments for other people's packages, kept under .compat/ between runs."""

import os
import subprocess
import venv
from collections.abc import Sequence
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
HOME = ROOT / ".compat"
CLEAN = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}


def pip(programs: Path, *arguments: str | Path) -> None:
    """Run an environment's pip."""
    subprocess.run([programs / "python", "-m", "pip", "--quiet", *arguments], env=CLEAN, check=True)


def environment(name: str, requirements: Sequence[str], home: Path = HOME) -> Path:
    """Return the programs' folder of an environment, made anew if its requirements changed."""
    folder, wanted = home / name, " ".join(requirements)
    programs, stamp = folder / ("Scripts" if os.name == "nt" else "bin"), folder / "installed"
    if not stamp.exists() or stamp.read_text().strip() != wanted:
        venv.create(folder, clear=True, with_pip=True, symlinks=os.name != "nt")
        if requirements:
            pip(programs, "install", "--no-compile", *requirements)
        stamp.write_text(wanted)
    return programs
