"""Unchanged MaskablePPO learns from scratch."""

import runpy
import sys
from pathlib import Path

import pytest

import mapd_env
from mapd_agents.policy import SB3Policy

pytest.importorskip("sb3_contrib", reason="the `learn` extra is not installed")

import torch
from sb3_contrib import MaskablePPO

from mapd_agents.vec_env import TeamVecEnv

EXAMPLE = Path(__file__).parents[2] / "examples" / "maskable_ppo.py"


@pytest.fixture(autouse=True)
def one_thread():
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    yield
    torch.set_num_threads(threads)


def test_it_learns_to_beat_greedy_on_hotspots():
    settings = {"n_steps": 64, "batch_size": 3200, "n_epochs": 2, "gamma": 0.97, "gae_lambda": 0.9}
    model = MaskablePPO("MlpPolicy", TeamVecEnv("lifelong/hotspots"), 1e-3, seed=0, **settings)
    policies = {"greedy": "greedy", "untrained": SB3Policy(model, deterministic=False)}
    policies["trained"] = SB3Policy(model.learn(900_000))
    scenario = mapd_env.load_scenario("lifelong/hotspots", num_tasks=150)
    table = mapd_env.evaluate(scenario, policies, episodes=6, seed=1_000_000, workers=0)
    assert set(table["outcome"]) == {"finished"}
    for rival in ("greedy", "untrained"):
        gain = mapd_env.paired_gain(table, "trained", rival)
        print(f"a gain over {rival} of {gain:.1f} percent")
        assert gain.low > 5


def test_the_example_trains_saves_and_compares(tmp_path, monkeypatch, capsys):
    scenario = tmp_path / "short.toml"
    scenario.write_text("[settings]\nnum_robots = 50\nmax_ticks = 30\n")
    words = [str(scenario), "--minutes", "0.001", "--episodes", "2", "--out", str(tmp_path)]
    monkeypatch.setattr(sys, "argv", [EXAMPLE.name, *words])
    runpy.run_path(str(EXAMPLE), run_name="__main__")
    assert "gain over rule" in capsys.readouterr().out
    assert MaskablePPO.load(tmp_path / "model.zip").num_timesteps == 64 * 400
