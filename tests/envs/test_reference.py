"""The manual's tables name the fields that there are."""

import re
from pathlib import Path

import pytest

import mapd_env
from mapd_env.envs.controls.form import OWN
from mapd_env.envs.controls.views import NUMBERS
from mapd_env.problems import Kind, View
from small_problems import SMALL, small_env

DOCS = Path(__file__).parents[2] / "docs"


def listed(page, heading, table=0):
    """Return the names in the first column of a table under a heading."""
    section = (DOCS / page).read_text(encoding="utf-8").split(f"# {heading}\n")[1]
    rows = re.findall(r"(?:^\|.*\n)+", section, re.M)[table].splitlines()[2:]
    return [name for row in rows for name in re.findall(r"`(\w+)", row.split("|")[1])]


@pytest.fixture(scope="module")
def env():
    env = small_env("battery")
    env.reset(seed=0)
    return env


def test_the_board(env):
    assert sorted(listed("board.md", "`board`")) == sorted(env.board._fields)
    for part in ("clock", "robots", "items", "orders"):
        fields = getattr(env.board, part).dtype.names
        assert sorted(listed("board.md", f"`board.{part}`")) == sorted(fields)
    fields = env.mechanics.energy.batteries.dtype.names
    assert sorted(listed("board.md", "`mechanics.energy.batteries`")) == sorted(fields)


def test_the_entities(env):
    for table, columns in env.entities().items():
        assert sorted(listed("board.md", f'`entities["{table}"]`')) == sorted(columns)
    assert listed("board.md", '`entities["candidates"]`', 1) == [kind.name for kind in Kind]


def test_the_view(env):
    members = {name for name in dir(env.batch.view()) if not name.startswith("_")}
    assert isinstance(env.batch.view(), View)
    assert set(listed("board.md", "What a hook sees")) == members


def test_the_numbers_of_an_observation_in_their_order():
    assert listed("environments.md", '"move"') == list(NUMBERS)
    assert listed("environments.md", '"team"') == list(OWN)


@pytest.mark.parametrize("problem", SMALL)
def test_the_candidates_of_a_team_in_their_order(problem):
    names = mapd_env.make(SMALL[problem][0], version=1).feature_names[len(OWN) :]
    section = (DOCS / "environments.md").read_text(encoding="utf-8").split(f"| `{problem}_v1` |")[1]
    expanded = []
    for row in re.split(r"^\| `\w+_v1` \||\n\n", section, flags=re.M)[0].splitlines():
        label, columns = row.split("|")[-3:-1]
        found = re.search(r"`(\w+?)(?:0` to `\w+?(\d+))?`", label)
        prefixes = [""] if found is None else [f"{found[1]}."]
        if found and found[2]:
            prefixes = [f"{found[1]}{index}." for index in range(int(found[2]) + 1)]
        expanded += [
            prefix + name for prefix in prefixes for name in re.findall(r"`(\w+)`", columns)
        ]
    assert expanded == list(names)
