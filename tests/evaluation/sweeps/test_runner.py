import errno
import threading
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from evaluation.sample_policies import Nearest, Shipped, Unruly, Weighted
from mapd_env.errors import InputError
from mapd_env.evaluation import episode
from mapd_env.evaluation.sweeps import executors
from mapd_env.evaluation.sweeps.runner import evaluate
from mapd_env.world.scenario import Scenario

SMALL = {"scenario": "lifelong/kiva", "num_robots": 4, "num_tasks": 8, "workers": 0}

pytestmark = pytest.mark.filterwarnings("ignore:.*episodes failed")


@pytest.fixture
def played(monkeypatch):
    """The seeds of the episodes played in this process. Reports are left out, for speed."""
    seeds, play = [], executors.play_trial
    monkeypatch.setattr(executors, "play_trial", lambda t: seeds.append(t.seed) or play(t))
    monkeypatch.setattr("mapd_env.evaluation.report.page.write_report", lambda *_: None)
    return seeds


def test_a_row_holds_what_the_same_episode_gives_alone():
    scenario = Scenario.from_map(["r...."], [(0, (0, 2), (0, 4))], name="line")
    row = evaluate(scenario, ["greedy"], 1, seed=7, workers=0).iloc[0]
    assert (row.scenario, row.policy, row.seed, row.outcome) == ("line", "greedy", 7, "finished")
    assert (row.makespan, row.distance, row.num_robots) == (4, 4, 1)
    assert row.numpy_version == np.__version__


def test_a_sweep_plays_every_combination_for_every_policy_and_seed():
    sweep = {"num_robots": [2, 3], "num_tasks": range(4, 6)}
    table = evaluate("lifelong/kiva", ["greedy", Nearest()], 2, sweep=sweep, workers=0)
    expected = [
        (robots, tasks, policy, seed)
        for robots in (2, 3)
        for tasks in (4, 5)
        for policy in ("greedy", "Nearest")
        for seed in (0, 1)
    ]
    columns = table[["num_robots", "delivered", "policy", "seed"]]
    assert list(columns.itertuples(index=False, name=None)) == expected


def test_a_policy_that_raises_hangs_or_dies_fails_only_that_episode():
    with pytest.warns(RuntimeWarning, match="4 of 6 episodes failed"):
        table = evaluate(policies=[Unruly()], episodes=6, timeout=2, **{**SMALL, "workers": 1})
    assert list(table.outcome) == ["finished", *["failed"] * 4, "finished"]
    causes = ["ZeroDivisionError: no robots", "1000000", "timeout of 2 s", "signal 9"]
    assert all(cause in error for cause, error in zip(causes, table.error[1:5], strict=True))
    assert list(table.delivered.isna()) == [False, True, True, True, True, False]


def test_an_episode_that_the_checker_refuses_has_no_score(monkeypatch, tmp_path, played):
    def flattering(*arguments):
        result = honest(*arguments)
        result.trace["metrics"]["service_time"] -= 1
        return result

    honest = episode.play
    monkeypatch.setattr(episode, "play", flattering)
    row = evaluate(policies=["greedy"], episodes=1, out=tmp_path, **SMALL).iloc[0]
    assert row.outcome == "check failed" and "service_time" in row.error
    assert "delivered" not in row
    assert len(list(tmp_path.glob("episodes/*/0.trace.json.gz"))) == 1


def test_only_missing_or_damaged_episodes_are_played_again(tmp_path, played):
    evaluate(policies=["greedy"], episodes=3, out=tmp_path, **SMALL)
    next(tmp_path.glob("episodes/*/1.json")).write_text('{"format": 1, "sce')
    table = evaluate(policies=["greedy"], episodes=4, out=tmp_path, **SMALL)
    assert played == [0, 1, 2, 1, 3]
    pd.testing.assert_frame_equal(pd.read_parquet(tmp_path / "episodes.parquet"), table)
    assert pd.read_csv(tmp_path / "episodes.csv").makespan.tolist() == table.makespan.tolist()


def test_a_saved_episode_is_played_again_when_the_report_needs_its_trace(tmp_path, played):
    evaluate(policies=["greedy"], episodes=3, out=tmp_path, **SMALL)
    evaluate(policies=["greedy"], episodes=2, seed=1, out=tmp_path, **SMALL)
    assert played == [0, 1, 2, 1] and any(tmp_path.glob("episodes/*/1.trace.json.gz"))


def test_other_settings_maps_and_weights_never_reuse_an_episode(tmp_path, played):
    def play(drawing="r.e.e", weights=1, num_tasks=3):
        scenario = Scenario.from_map([drawing], num_tasks=num_tasks)
        return evaluate(scenario, {"mine": Weighted(weights)}, 1, out=tmp_path, workers=0).iloc[0]

    first = play()
    assert play(num_tasks=5).delivered == 5
    assert play(weights=2).weights_hash == "hash-of-2"
    assert play("r.e.....e").makespan > first.makespan
    assert len(played) == 4
    assert play().equals(first) and len(played) == 4


def test_weights_that_depend_on_the_problem_are_bound_before_they_are_hashed():
    policy = Shipped(None)
    assert evaluate(policies=[policy], episodes=1, **SMALL).weights_hash[0] == "for-lifelong"
    assert policy.weights_hash == "hash-of-None"


def test_editing_a_policy_replays_its_episodes(tmp_path, played, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    source = "from evaluation.sample_policies import Nearest\nclass Mine(Nearest): pass\n"
    for edit in ("", "", "# better now"):
        (tmp_path / "edited_policy.py").write_text(source + edit)
        evaluate(policies=["edited_policy:Mine"], episodes=1, out=tmp_path, **SMALL)
    assert len(played) == 2


def test_a_saved_failure_is_played_again_only_on_request(tmp_path, played):
    for retry in (False, False, True):
        evaluate(policies=[Unruly()], episodes=2, out=tmp_path, retry=retry, **SMALL)
    assert played == [0, 1, 1]


def test_a_full_disk_loses_only_the_episode_being_saved(tmp_path, played, monkeypatch):
    def fills_up(path, data):
        if len(played) == 3:
            write(path, data[:10])
            raise OSError(errno.ENOSPC, "No space left on device")
        return write(path, data)

    write = Path.write_bytes
    monkeypatch.setattr(Path, "write_bytes", fills_up)
    with pytest.raises(InputError, match="No space left"):
        evaluate(policies=["greedy"], episodes=4, out=tmp_path, **SMALL)
    table = evaluate(policies=["greedy"], episodes=4, out=tmp_path, **SMALL)
    assert played == [0, 1, 2, 2, 3] and list(table.delivered) == [8] * 4


def locked():
    policy = Nearest()
    policy.lock = threading.Lock()
    return policy


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"policies": []}, "no policy"),
        ({"policies": ["greedy", "greedy"]}, "two policies are called 'greedy'"),
        ({"policies": ["gredy"]}, "Did you mean 'greedy'"),
        ({"policies": [Nearest]}, "give a name, or an object"),
        ({"policies": [locked()]}, "cannot be copied"),
        ({"episodes": 0}, "episodes is 0"),
        ({"seed": -1}, "seed is -1"),
        ({"metric": "makspan"}, "Did you mean 'makespan'"),
        ({"sweep": {"max_ticks": 5}}, "give a list"),
        ({"sweep": {"max_ticks": [5, 5]}}, "repeats a value"),
        ({"sweep": {"max_ticks": [5, -1]}}, "max_ticks is -1"),
        ({"sweep": {"num_robots": [5]}}, "both set and swept"),
        ({"timeout": 0}, "timeout is 0"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        evaluate(**{**SMALL, "policies": ["greedy"], **arguments})
