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
    files = [source for source, _, _ in lifelong._fleets(shared_data / "lorr/flow")]
    assert len(files) == 15
    assert all(file.is_file() for file in files)


def test_a_data_folder_with_none_of_the_files_is_refused(tmp_path):
    with pytest.raises(InputError, match="no folder kiva or lorr/flow"):
        lifelong.reproduce(True, tmp_path, tmp_path)
