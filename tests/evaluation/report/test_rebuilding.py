"""A results folder opens whole, whichever release wrote it, and nothing is played."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

from evaluation.sample_policies import Copier, Unruly
from evaluation.sample_problems import Fair
from mapd_env.errors import InputError
from mapd_env.evaluation.report import page
from mapd_env.evaluation.report.rebuilding import report
from mapd_env.evaluation.sweeps import executors
from mapd_env.evaluation.sweeps.runner import evaluate

RELEASED = Path(__file__).parents[2] / "released" / "464466f" / "results"

pytestmark = pytest.mark.filterwarnings("ignore:.*(episodes failed|is clairvoyant)")


class Broken(Unruly):
    def act(self, observations):
        raise KeyError("nothing works")


@pytest.fixture(autouse=True)
def no_plots(monkeypatch):
    """Drawing takes most of the time."""
    monkeypatch.setattr(page, "draw_plots", lambda summary: {"svg": b""})


@pytest.fixture
def released(tmp_path):
    return Path(shutil.copytree(RELEASED, tmp_path / "released"))


def assert_has_the_released_rows(table):
    then = pd.read_parquet(RELEASED / "episodes.parquet")
    assert len(then) == 18
    now, then = (
        rows[then.columns].astype(object).where(rows.notna(), None) for rows in (table, then)
    )
    assert now.to_dict("records") == then.to_dict("records")


def test_a_released_folder_opens_with_its_rows_numbers_words_and_replays(released, monkeypatch):
    monkeypatch.setattr(executors, "play_trial", None)
    for _ in range(2):  # the second time, from what the first wrote
        assert_has_the_released_rows(report(released))
    then, now = (
        json.loads((f / "summary.json").read_text())["summary"] for f in (RELEASED, released)
    )
    for old, new in zip(then, now, strict=True):
        assert all(new[key] == old[key] for key in ("comparison", "sweep", "policy", "metric"))
        assert new["mean"] == pytest.approx(old["mean"])
        assert new["above_floor_percent"] == pytest.approx(old["above_floor_percent"])
    assert [line["best_non_learner"] for line in now[2:]] == [None, "greedy"] * 2
    words = [line for line in (RELEASED / "tables.md").read_text().splitlines() if "|" not in line]
    assert set(words) == {
        x for x in (released / "tables.md").read_text().splitlines() if "|" not in x
    }
    html = (released / "report.html").read_text()
    assert all(text in html for text in ("<h1>Two small", "A drawn floor.", "mapd eval experiment"))
    assert html.count("<mapd-replay data") == 2 and "a28ab51879c8a60aa563" in html
    for name in ("report.html", "episodes.parquet", "plots/comparison-1.pdf"):
        assert (released / "original" / name).read_bytes() == (RELEASED / name).read_bytes()


def test_a_released_folder_needs_only_its_rows_and_its_summary(released, tmp_path):
    shutil.rmtree(released / "episodes")
    (released / "report.html").unlink()
    before = sorted(released.rglob("*"))
    assert_has_the_released_rows(report(released, out=tmp_path / "new"))
    assert sorted(released.rglob("*")) == before
    assert_has_the_released_rows(report(tmp_path / "new"))
    assert (tmp_path / "new" / "tables.md").read_text().count("other measures") == 2


@pytest.fixture
def messy(tmp_path):
    """A folder with failures, a sweep, a user's problem, and episodes of an earlier run."""
    policies = {"greedy": "greedy", "some": Unruly(), "all": Broken(), "seer": Copier()}
    run = {"sweep": {"num_robots": [2, 3], "num_tasks": [5]}, "out": tmp_path, "workers": 0}
    evaluate(Fair(scale=2), policies, 3, **run)
    return tmp_path, evaluate(Fair(), policies, 3, **run)


def test_a_new_folder_is_rebuilt_to_the_byte(messy):
    folder, table = messy
    names = ("episodes.csv", "summary.json", "tables.md", "tables.tex", "report.html")
    before = {name: (folder / name).read_bytes() for name in names}
    for name in (*names, "episodes.parquet"):
        (folder / name).unlink()
    pd.testing.assert_frame_equal(report(folder), table)
    assert {name: (folder / name).read_bytes() for name in names} == before


def test_without_its_contents_a_folder_keeps_its_failures_and_leaves_out_stale_episodes(messy):
    folder, table = messy
    (folder / "comparisons.json").unlink()
    columns = ["policy", "seed", "num_robots", "outcome", "error", "evenness", "policy_seconds"]
    pd.testing.assert_frame_equal(report(folder)[columns], table[columns])
    assert (table.outcome == "failed").sum() == 10


def test_a_stopped_run_is_reported_with_its_gaps(tmp_path, monkeypatch):
    def stops(trial):
        if trial.seed == 2:
            raise KeyboardInterrupt
        return play_trial(trial)

    play_trial = executors.play_trial
    monkeypatch.setattr(executors, "play_trial", stops)
    with pytest.raises(KeyboardInterrupt):
        evaluate(Fair(), ["greedy"], 3, out=tmp_path, workers=0)
    assert list(report(tmp_path).outcome) == ["finished", "finished", "missing"]


def test_a_run_that_is_refused_leaves_the_finished_one_to_report(tmp_path):
    evaluate(Fair(), ["greedy"], 1, out=tmp_path, workers=0)
    with pytest.raises(InputError, match="unknown metric"):
        evaluate(Fair(), ["tp"], 1, out=tmp_path, workers=0, metric="evennes")
    assert list(report(tmp_path).policy) == ["greedy"]


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("comparisons.json", '{"format": 2}', "format is 2.*upgrade"),
        ("comparisons.json", '{"format": 1, "title": 5}', "title is damaged"),
        ("summary.json", '{"format": 1, "summary": [{"episodes": 3}]}', "not those of one run"),
        ("episodes.parquet", "junk", "episodes.parquet: cannot be read"),
    ],
)
def test_a_damaged_or_later_folder_is_refused_and_left_alone(released, name, text, message):
    (released / name).write_text(text)
    with pytest.raises(InputError, match=message):
        report(released)
    assert (released / "report.html").read_bytes() == (RELEASED / "report.html").read_bytes()
