"""The manual's examples run, and its links lead somewhere."""

import functools
import re
import runpy
import shlex
import socket
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import mapd_env
from mapd_env import evaluate
from mapd_env.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]

# Added to each command, so that it ends in seconds. A later option overrides an earlier one.
BRIEF = {
    "mapd run": "--set max_ticks=2",
    "mapd eval": "--set max_ticks=20 --episodes 1",
    "mapd train": "--set max_ticks=100 --minutes 0.001 --recipe rollout=4",
    "python examples/maskable_ppo.py": "--minutes 0.001 --episodes 1",
    "python benchmarks/large_fleets.py": "--robots 50 --ticks 2",
}
BRIEF_RECIPE = {"validation_episodes": 2, "samples": 16, "pairs": 4}  # unless a command has its own


def blocks(page):
    return re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


def snippets(page, language):
    return [text for kind, text in blocks(page) if kind == language]


def pages_with(language):
    pages = [page for page in PAGES if snippets(page, language)]
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


@pages_with("python")
def test_the_python_on_a_page_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    for snippet in snippets(page, "python"):
        exec(compile(snippet, page.name, "exec"), names)
    assert len(names) > 2


@pytest.fixture
def shell(request, tmp_path, monkeypatch):
    """Runs a line of the manual briefly, in a folder that stands for the checkout."""
    monkeypatch.chdir(tmp_path)
    for name in ("demo.toml", "benchmarks", "examples"):
        (tmp_path / name).symlink_to(ROOT / name)
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    servers = []

    def run(line):
        if "DIR" in line:
            line = line.replace("DIR", shlex.quote(str(request.getfixturevalue("shared_data"))))
        program, *words = shlex.split(line.replace("8786", str(port)), comments=True)
        if not (words[0] == "run" and "max_ticks" in line):  # a setting may be given only once
            words += BRIEF.get(f"{program} {words[0]}", "").split()
        if program == "dask":
            pytest.importorskip("distributed", reason="the cluster extra is not installed")
            servers.append(subprocess.Popen([sys.executable, "-m", "dask", *words[:-1]]))
        elif program == "mapd":
            if words[0] == "train":
                pytest.importorskip("sb3_contrib", reason="the `learn` extra is not installed")
                for key, value in BRIEF_RECIPE.items():
                    words += ["--recipe", f"{key}={value}"] * (f"{key}=" not in line)
            here = words[0] == "eval" and "--scheduler" not in words
            with pytest.raises(SystemExit) as ended:
                main(words + ["--workers", "0"] * here)
            assert not ended.value.code, line
        elif program == "make":  # this test is itself one of its targets
            subprocess.run(["make", "--dry-run", "-C", ROOT, *words], check=True)
        elif program == "pip":  # `make compat` installs; here, what it names must exist
            project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
            assert set(re.findall(r"\[(\w+)]", line)) <= project["optional-dependencies"].keys()
            assert all((ROOT / word).is_file() for word in words if word.endswith(".txt"))
        else:
            assert program == "python", line
            with monkeypatch.context() as patch:  # a new process would load every library again
                patch.setattr(sys, "argv", words)
                patch.setattr(mapd_env, "evaluate", functools.partial(evaluate, max_ticks=20))
                runpy.run_path(words[0], run_name="__main__")

    yield run
    for server in reversed(servers):
        server.terminate()
        server.wait()


@pages_with("sh")
def test_the_commands_on_a_page_run(page, shell):
    for line in "".join(snippets(page, "sh")).replace("\\\n", " ").splitlines():
        shell(line)


@pages_with("toml")
def test_the_toml_on_a_page_is_an_experiment_or_an_entry_point(page, tmp_path):
    (snippet,) = snippets(page, "toml")
    if project := tomllib.loads(snippet).get("project"):
        ours = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
        assert project["entry-points"].keys() <= ours["entry-points"].keys()
    else:
        (file := tmp_path / "experiment.toml").write_text(snippet)
        table = mapd_env.evaluate(file, episodes=1, workers=0, max_ticks=5)
        assert set(table["outcome"]) == {"time limit"}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_no_command_hides_from_these_tests_in_a_plain_block(page):
    assert not [text for text in snippets(page, "") if re.search(r"^(mapd|python) ", text, re.M)]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    links = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []
