import pytest

from mapd_baselines.reproduce.playing import play_all
from mapd_env.evaluation.sweeps import executors
from mapd_env.evaluation.sweeps.experiment import Comparison

CUT_SHORT = Comparison("lifelong/kiva", ["greedy"], 1, settings={"max_ticks": 5})


class Broken:
    control = "full"

    def reset(self, env):
        pass

    def act(self, observations):
        raise ValueError("no plan")


def test_episodes_that_were_kept_are_not_played_again(tmp_path, monkeypatch):
    (first,) = play_all([CUT_SHORT], tmp_path)
    monkeypatch.delattr(executors, "play_trial")
    assert play_all([CUT_SHORT], tmp_path)[0].equals(first)


def test_more_than_a_few_episodes_are_played_by_workers(monkeypatch):
    monkeypatch.delattr(executors, "play_trial")
    (table,) = play_all([Comparison("lifelong/kiva", ["greedy"], 5, settings={"max_ticks": 5})])
    assert table["ticks"].tolist() == [5] * 5


def test_a_failed_episode_never_reaches_a_table():
    with pytest.raises(RuntimeError, match=r"Broken on lifelong/kiva, seed 0: failed.*no plan"):
        play_all([Comparison("lifelong/kiva", [Broken()], 1)])


def test_an_unfinished_episode_is_refused_where_all_must_finish():
    with pytest.raises(RuntimeError, match="greedy on lifelong/kiva, seed 0: time limit"):
        play_all([CUT_SHORT], to_the_end=True)
