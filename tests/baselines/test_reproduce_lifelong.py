import json

import pytest

from mapd_baselines.reproduce import lifelong
from mapd_baselines.reproduce.solve_times import solve_times
from mapd_env.errors import InputError
from mapd_env.evaluation.sweeps.experiment import Comparison


@pytest.fixture
def brief(monkeypatch):
    """Cut every episode short, and solve one small assignment."""

    def cut(*arguments, settings, **fields):
        return Comparison(*arguments, settings=settings | {"max_ticks": 20}, **fields)

    monkeypatch.setattr(lifelong, "Comparison", cut)
    monkeypatch.setattr(lifelong, "solve_times", lambda fleets: solve_times([50]))


def test_without_data_it_plays_presets_and_says_where_the_files_are(brief, tmp_path):
    *played, (_, times, _) = lifelong.reproduce(True, None, tmp_path)
    assert all("github.com" in note and "--data" in note for _, _, note in played)
    assert not any("paper" in column for _, table, _ in played for column in table)
    assert times["flow cost"].tolist() == times["scipy cost"].tolist()
    assert (tmp_path / "solve-times.png").read_bytes().startswith(b"\x89PNG")


def test_with_data_the_published_figures_stand_beside_ours(brief, shared_data, tmp_path):
    tokens, makespans, fleets, _ = (
        t for _, t, _ in lifelong.reproduce(True, shared_data, tmp_path)
    )
    assert tokens["service_time (reference)"].tolist() == [49.14, 30.27, 27.38]
    assert makespans["paper's RMCA"].tolist() == [324.96]
    assert fleets[["robots", "flow-traffic (paper)"]].to_numpy().tolist() == [[600, 6185]]


def test_every_row_of_the_papers_table_has_its_file(shared_data):
    fleets, lacking = lifelong._fleets(shared_data, quick=False)
    assert (len(fleets), lacking) == (15, [])


def test_a_folder_that_lacks_some_files_is_told_which_and_where_they_are(brief, tmp_path):
    (folder := tmp_path / "lorr/flow/warehouseSmall").mkdir(parents=True)
    parts = {"mapFile": "maps/w.map", "agentFile": "a.agents", "taskFile": "t.tasks"}
    (folder / "warehouseSmall_600.json").write_text(json.dumps(parts))
    for name in ("a.agents", "t.tasks"):
        (folder / name).touch()
    (tmp_path / "kiva").mkdir()
    (tmp_path / "kiva/kiva-50-500-5.map").touch()
    tokens, makespans, fleets, _ = (n for _, _, n in lifelong.reproduce(True, tmp_path, tmp_path))
    assert "DIR/kiva/kiva-1.task is missing: get it from Instances/small" in tokens
    assert "reference.csv is missing" in tokens and ".map" not in tokens + makespans
    assert "rate2-0.task is missing: get it from github.com/nobodyczcz" in makespans
    assert "warehouseSmall/maps/w.map is missing" in fleets and "_600.json" not in fleets
    assert "game_orz_1.5_20000.json are missing" in lifelong._largest_map(tmp_path, None)[2]


def test_a_data_folder_with_none_of_the_files_is_refused(tmp_path):
    with pytest.raises(InputError, match="no folder kiva or lorr/flow"):
        lifelong.reproduce(True, tmp_path, tmp_path)
