import json
import runpy
from pathlib import Path

import mapd_env
from mapd_baselines.reproduce import turning

BENCHMARK = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "windowed.py"))


def test_without_data_it_lists_the_records_and_says_where_each_file_is(tmp_path):
    ((_, table, note),) = turning.reproduce(False, None, tmp_path)
    assert table["best known"].tolist() == [1741, 7432, 6059, 1260, 2368, 3050]
    assert "windowed" not in table
    assert all(f"{name}.json" in note for name in table["instance"])
    assert "github.com/MAPF-Competition" in note and "--data" in note


def test_it_plays_the_files_that_it_has_and_names_the_rest(tmp_path, monkeypatch):
    records = [record._replace(robots=20, ticks=30) for record in turning.RECORDS[:2]]
    monkeypatch.setattr(turning, "RECORDS", records)
    monkeypatch.setattr(turning, "TICK_SECONDS", 0)
    (folder := tmp_path / "lorr/records/2023").mkdir(parents=True)
    file = BENCHMARK["write_twin"](records[0], 0, folder).rename(folder / "MR23-I-04.json")
    ((_, table, note),) = turning.reproduce(False, tmp_path, tmp_path / "out")
    scenario = mapd_env.load_scenario(file, competition=True, max_ticks=30)
    assert table["windowed"][0] == mapd_env.play(scenario, "windowed", 0).metrics["delivered"] > 0
    assert table["windowed"].isna().tolist() == [False, True]
    assert "MR23-I-05.json is missing" in note and "MR23-I-04" not in note


def test_every_record_has_its_file_and_fleet(shared_data):
    for record in turning.RECORDS:
        file = shared_data / f"lorr/records/{record.year}/{record.name}.json"
        assert json.loads(file.read_text())["teamSize"] == record.robots
