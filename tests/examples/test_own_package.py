"""A user's package installs, and its problems work wherever ours do."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[2] / "examples" / "my-warehouse"


@pytest.fixture(scope="module")
def mapd(tmp_path_factory):
    """Runs the command where the package is installed, and returns its JSON."""
    folder = tmp_path_factory.mktemp("site")
    offline = "--no-deps", "--no-build-isolation", "--no-index"
    subprocess.run(
        [sys.executable, "-m", "pip", "install", *offline, "-t", folder, PACKAGE], check=True
    )

    def run(line):
        done = subprocess.run(
            [sys.executable, "-m", "mapd_env.cli", *line.split(), "--json"],
            env=os.environ | {"PYTHONPATH": str(folder)},
            cwd=folder.parent,
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)

    return run


def test_a_variant_inherits_planners_and_weights_and_runs_on_workers(mapd):
    episodes = mapd("eval rush -p greedy -p hungarian -p learned --episodes 2 --workers 2")[
        "episodes"
    ]
    assert [episode["outcome"] for episode in episodes] == ["finished"] * 6
    assert all(episode["metrics"]["unfairness"] > 0 for episode in episodes)
    released = {(episode["seed"], episode["metrics"]["released"]) for episode in episodes}
    assert len(released) == len({count for _, count in released}) == 2


def test_a_sixth_problem_has_its_own_headline_settings_and_policy(mapd):
    line = "eval hospital/shift -p greedy -p urgent-first --episodes 3 --workers 2"
    lateness = {"greedy": 0, "urgent-first": 0}
    for episode in mapd(f"{line} --set urgent_share=0.4")["episodes"]:
        assert (episode["outcome"], episode["settings"]["urgent_share"]) == ("finished", 0.4)
        lateness[episode["policy"]] += episode["metrics"]["lateness"]
    assert 0 < lateness["urgent-first"] < lateness["greedy"]
    assert "urgent-first" in mapd("list")["hospital"]["policies"]


def test_the_variant_is_as_short_as_its_idea():
    assert len((PACKAGE / "my_warehouse" / "rush.py").read_text().splitlines()) < 30
