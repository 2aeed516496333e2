"""What a release wrote still opens, and its envs still play as they did."""

import json
import shlex
import shutil
from pathlib import Path

import pytest

import mapd_env
from mapd_env.cli import main
from mapd_env.formats.traces import read_trace
from mapd_env.render.frames import draw_frame
from released_play import fingerprint

RELEASE = Path(__file__).parent / "released" / "464466f"
FINGERPRINTS = json.loads((RELEASE / "fingerprints.json").read_text())
TRACES = sorted((RELEASE / "traces").iterdir())


def assert_includes(metrics, released):
    assert {name: metrics[name] for name in released} == pytest.approx(released, rel=1e-12)


@pytest.mark.parametrize("case", FINGERPRINTS)
def test_a_v0_env_shows_and_pays_what_it_did(case):
    now, then = fingerprint(*case.split()), dict(FINGERPRINTS[case])
    assert_includes(now.pop("metrics"), then.pop("metrics"))
    assert now == then


@pytest.mark.parametrize("file", TRACES, ids=lambda file: file.name)
def test_a_trace_passes_the_checker_and_can_be_shown(file):
    trace = read_trace(file)
    checked = mapd_env.check_trace(trace)
    assert checked["delivered"] == trace["metrics"]["delivered"] > 0
    assert draw_frame(trace).std() > 0


@pytest.mark.parametrize("file", TRACES, ids=lambda file: file.name)
def test_an_episode_repeats_from_the_settings_in_its_trace(file):
    then = read_trace(file)
    source = RELEASE / "shop.toml" if then["scenario"] == "shop" else then["scenario"]
    scenario = mapd_env.load_scenario(source, **then["config"])
    now = json.loads(json.dumps(mapd_env.play(scenario, then["policy"], then["seed"]).trace))
    assert_includes(now.pop("metrics"), then.pop("metrics"))
    assert now.pop("config").items() >= then.pop("config").items()
    assert {key: now[key] for key in then} == then


def test_an_experiment_file_gives_the_rows_that_it_gave():
    import pandas as pd

    then = pd.read_parquet(RELEASE / "results" / "episodes.parquet")
    now = mapd_env.evaluate(RELEASE / "experiment.toml", workers=0)
    columns = ["comparison", "policy", "seed", "num_robots", "service_time", "distance"]
    assert len(then) == 18
    assert now[columns].to_dict("records") == then[columns].to_dict("records")
    assert set(then) <= set(now)


def test_weights_score_what_they_scored_in_training():
    config = json.loads((RELEASE / "weights" / "config.json").read_text())
    scenario = mapd_env.load_scenario("lifelong/hotspots", **config["settings"])
    policy = mapd_env.make_policy(RELEASE / "weights")
    times = [mapd_env.play(scenario, policy, 1_000_000 + i).metrics["service_time"] for i in (0, 1)]
    assert sum(times) / 2 == pytest.approx(config["validation"]["headline"])


def test_training_goes_on_from_a_checkpoint(tmp_path):
    pytest.importorskip("sb3_contrib", reason="the `learn` extra is not installed")
    from safetensors import safe_open

    def curve(folder):
        with safe_open(folder / "checkpoint.safetensors", "np") as file:
            return json.loads(file.metadata()["progress"])["curve"]

    folder = Path(shutil.copytree(RELEASE / "weights", tmp_path / "run"))
    command = json.loads((folder / "config.json").read_text())["command"]
    with pytest.raises(SystemExit) as ended:
        main([*shlex.split(command)[1:], "--out", str(folder), "--steps", "384", "--resume"])
    assert not ended.value.code
    then, now = curve(RELEASE / "weights"), curve(folder)
    assert [row["headline"] for row in now[: len(then)]] == [row["headline"] for row in then]
    assert now[-1]["steps"] == 384
