"""A policy cannot change the env, or read its future, by accident and still get a verdict."""

import copy
import json
import pickle

import numpy as np
import pandas as pd
import pytest

import mapd_env
from evaluation.sample_policies import Copier, Nearest
from mapd_env.evaluation import episode, guard

SETTINGS = {"num_robots": 4, "num_tasks": 8, "max_ticks": 60}


class Meddler:
    """Plays at random, and does something to the env in one turn. Turn 0 is `reset`."""

    def __init__(self, deed, control="full", turn=3):
        self.deed, self.control, self.turn = deed, control, turn

    def reset(self, env):
        self.env, self.turns, self.rng = env, 0, np.random.default_rng(0)
        if self.turn == 0:
            self.deed(env)

    def act(self, observations):
        self.turns += 1
        if self.turns == self.turn:
            self.deed(self.env)
        return {
            agent: self.rng.choice(np.flatnonzero(seen["action_mask"]))
            for agent, seen in observations.items()
        }


def play(policy, preset="lifelong/kiva"):
    return mapd_env.play(mapd_env.load_scenario(preset, **SETTINGS), policy, 0)


def postpone(env):
    env.board.items["release"] += 1


def rewind(env):
    env.board.clock["item_ticks"] = -1


def recharge(env):
    env.mechanics.energy.batteries["level"] += 1


@pytest.mark.parametrize("turn", [0, 3])
@pytest.mark.parametrize(
    ("deed", "place"),
    [
        (postpone, r"env.board.items\['release'\]"),
        (rewind, r"env.board.clock\['item_ticks'\]"),
        (recharge, r"env.mechanics.energy.batteries\['level'\]"),
    ],
)
def test_one_write_ends_the_episode_and_is_named(deed, place, turn):
    with pytest.raises(mapd_env.InputError, match=f"wrote to {place} at tick {max(turn - 1, 0)}"):
        play(Meddler(deed, "full", turn), "battery/scarce")
    with pytest.raises(mapd_env.InputError, match=r"wrote to the board .*test_guards.py, line \d+"):
        play(Meddler(deed, "assign", turn), "battery/scarce")


def test_a_router_may_put_off_the_stall_by_a_tick_and_no_more():
    def putting_off(ticks):
        def deed(env):
            env.board.clock["progress"] += ticks

        return Meddler(deed, turn=60)

    plain, later = (play(putting_off(ticks)).env.board.clock["progress"] for ticks in (0, 1))
    assert later == plain + 1
    with pytest.raises(mapd_env.InputError, match="progress"):
        play(putting_off(2))


def test_a_policy_may_not_step_the_env_itself():
    with pytest.raises(mapd_env.InputError, match=r"wrote to env\.board\.clock"):
        play(Meddler(lambda env: env.step({}), "move"))


@pytest.mark.parametrize("name", ["floor.tables", "floor.neighbours", "layout.pickups"])
def test_a_write_to_the_floor_fails_and_does_not_reach_later_episodes(name):
    def array(env):
        owner, field = name.split(".")
        return getattr(getattr(env, owner), field)

    before = array(play("greedy").env).copy()
    with pytest.raises(mapd_env.InputError, match=f"wrote to env.{name}"):
        play(Meddler(lambda env: array(env).reshape(-1)[:40].__setitem__(..., 36), turn=60))
    np.testing.assert_array_equal(array(play("greedy").env), before)


def test_wiping_the_tables_that_a_large_floor_fills_on_demand_fails_too():
    large = mapd_env.load_scenario("lifelong/random", height=70, width=70, **SETTINGS)
    assert mapd_env.play(large, Meddler(id, turn=60), 0).metrics["ticks"] == 60
    with pytest.raises(mapd_env.InputError, match=r"wrote to env\.floor\.tables"):
        mapd_env.play(large, Meddler(lambda env: env.floor.tables[:3].fill(0), turn=60), 0)


def test_a_write_in_reset_fails_its_episode_and_no_other():
    policies = {"greedy": "greedy", "meddler": Meddler(postpone, turn=0)}
    with pytest.warns(RuntimeWarning, match="the policy wrote"):
        table = mapd_env.evaluate("lifelong/kiva", policies, 1, workers=0, **SETTINGS)
    assert list(table.outcome == "failed") == [False, True]


def test_an_array_too_large_for_every_turn_is_still_looked_at(monkeypatch):
    class Habitual(Meddler):
        def act(self, observations):
            self.env.board.lying[0] -= self.turns > 2
            return super().act(observations)

    monkeypatch.setattr(guard, "_BYTES_A_TICK", 1000)
    monkeypatch.setattr(guard, "_BYTES_A_ROBOT", 0)
    with pytest.raises(mapd_env.InputError, match=r"env\.board\.lying at tick [4-9]"):
        play(Habitual(print, turn=-1))


def test_the_guard_is_not_in_the_policys_time(monkeypatch):
    clock, before = [0.0], guard.Guard.before

    def slowly(self):
        clock[0] += 1
        before(self)

    monkeypatch.setattr(episode.Stopwatch, "__call__", lambda _: clock[0])
    monkeypatch.setattr(guard.Guard, "before", slowly)
    monkeypatch.setattr(guard.Guard, "after", slowly)
    timing = play("greedy").timing
    assert timing["policy_seconds"] == timing["setup_seconds"] == 0 < timing["env_seconds"]


def draw_again(env):
    mapd_env.make(env.setup.scenario).reset(seed=env.episode_seed)


@pytest.mark.parametrize("turn", [0, 3])
@pytest.mark.parametrize(
    "deed", [copy.deepcopy, pickle.dumps, draw_again, lambda env: env.setup.draw(env.episode_seed)]
)
def test_copying_the_env_or_drawing_its_seed_is_clairvoyant(deed, turn):
    assert play(Meddler(deed, "assign", turn)).clairvoyant


@pytest.mark.parametrize(
    "deed",
    [
        lambda env: copy.deepcopy(env.board),
        lambda env: env.setup.draw(77),
        lambda env: env.fork(env.episode_seed).step({}),
    ],
)
def test_copying_the_present_forking_or_drawing_another_future_is_not(deed):
    assert not play(Meddler(deed, "assign")).clairvoyant


def test_a_clairvoyant_policy_is_marked_in_every_file_and_gets_no_verdict(tmp_path, monkeypatch):
    from matplotlib.axes import Axes

    ticks, set_yticks = [], Axes.set_yticks
    monkeypatch.setattr(
        Axes, "set_yticks", lambda *given: ticks.extend(given[2]) or set_yticks(*given)
    )
    policies = {"random": "random", "seer": Copier(), "honest": Nearest()}
    with pytest.warns(RuntimeWarning, match="'seer' is clairvoyant"):
        table = mapd_env.evaluate(
            "lifelong/kiva", policies, 8, out=tmp_path, workers=0, num_robots=4, num_tasks=20
        )
    csv, parquet = (
        pd.read_csv(tmp_path / "episodes.csv"),
        pd.read_parquet(tmp_path / "episodes.parquet"),
    )
    for rows in (table, csv, parquet):
        assert list(rows.clairvoyant) == list(rows.policy == "seer")
    _, seer, honest = json.loads((tmp_path / "summary.json").read_text())["summary"]
    assert seer["mean"] == honest["mean"] and (seer["clairvoyant"], honest["clairvoyant"]) == (1, 0)
    assert (seer["versus"]["verdict"], honest["versus"]["verdict"]) == ("no verdict", "better")
    for name, cell in (("tables.md", "| seer"), ("tables.tex", "{}seer"), ("report.html", ">seer")):
        text = (tmp_path / name).read_text().replace("seer is clairvoyant", "")
        assert text.count(cell) == text.count(f"{cell} (clairvoyant)") >= 2
    assert ticks == ["random", "seer (clairvoyant)", "honest"]
    with pytest.warns(RuntimeWarning, match="no fair gain"):
        mapd_env.paired_gain(table, "seer", "random")
