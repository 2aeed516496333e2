from mapd_baselines.reproduce import battery
from mapd_baselines.reproduce.battery import _effort
from mapd_env.envs.loading import load_scenario


def effort(**settings):
    return _effort(load_scenario("battery/small", num_robots=2, **settings), runs=1)


def test_a_tp_seeks_a_path_to_a_charger_with_each_task_and_for_each_recharge():
    row = effort(num_tasks=40)
    assert 1 <= row["paths through a task, per task"] < row["paths to a charger, per task"]
    assert row["with tasks waiting"] > 0


def test_top_ups_of_idle_robots_keep_no_task_waiting():
    row = effort(num_tasks=5, task_rate=0.005, move_cost=0.01)
    assert row["recharges per robot"] > 0 == row["with tasks waiting"]


def test_a_floor_that_the_folder_lacks_is_left_out_and_its_source_named(tmp_path, monkeypatch):
    monkeypatch.setattr(battery, "_row", lambda *arguments: {})
    monkeypatch.setattr(battery, "_effort", lambda *arguments: {})
    (_, table, note), *_ = battery.reproduce(True, tmp_path, tmp_path)
    assert set(table["floor"]) == {"battery/small", "battery/large"}
    assert "10a_10r.yaml, DIR/battery/input_small_battery_6a_3r_coda.yaml are missing" in note
    assert "github.com/MarcelloBavaroff" in note
