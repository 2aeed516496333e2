"""A suite sets a policy against its best rival on each held-out scenario."""

import json

import numpy as np
import pytest

import mapd_env
from mapd_env.cli import main
from mapd_env.envs.registry import PROBLEM_NAMES, problem_named
from mapd_env.envs.settings import Preset, Suite
from mapd_env.envs.suites import training_scenarios
from mapd_env.evaluation.statistics import mean_percent_gain
from mapd_env.evaluation.sweeps.fingerprints import digest
from mapd_env.policies import policy_names

# A published score means something only while its suite stays as it is: a change is a new version.
VERSIONS = {
    ("battery", 1): "0fa2214544231bc14da3",
    ("bucket_brigade", 1): "41bffa41536cf6a76ffb",
    ("dynamic_orders", 1): "693ee7523dea3f891729",
    ("fulfilment", 1): "8cf454953eee00e7469a",
    ("lifelong", 1): "9e96d9c483788f4ffa92",
    ("transfer", 1): "f8bae466d470aae3d30b",
}


@pytest.fixture
def small_suite(monkeypatch):
    base = Preset("", {"num_robots": 6, "num_tasks": 12, "task_rate": 0.2, "stall_ticks": 200})
    held_out = {"even": base, "hot": base.changed("", demand="hotspots")}
    suite = Suite(7, ("random", "greedy"), {"first": base}, held_out)
    monkeypatch.setattr(mapd_env.problems.Lifelong, "suite", suite)


class Idle(mapd_env.Chooser):
    def choose(self, features, masks):
        return np.zeros(len(masks), int)


@pytest.mark.parametrize("name", PROBLEM_NAMES)
def test_a_suite_is_fixed_and_holds_out_what_it_does_not_train_on(name):
    suite = problem_named(name).suite
    settings = {}
    for key in (*suite.training, *suite.held_out):
        settings[key] = mapd_env.make(
            f"suite/{name}/{key}", control="full"
        ).settings.model_dump_json()
    assert len(set(settings.values())) == len(suite.training) + len(suite.held_out)
    assert len(suite.held_out) >= 6
    assert set(suite.rivals) <= set(policy_names(name))
    parts = [{key: preset.settings for key, preset in part.items()} for part in suite[2:]]
    assert digest(suite.rivals, parts) == VERSIONS[name, suite.version]
    assert training_scenarios(f"suite/{name}") == [f"suite/{name}/{key}" for key in suite.training]


def test_the_score_is_the_mean_gain_and_resamples_a_seeds_episodes_together():
    luck = np.random.default_rng(0).normal(0, 1, 30)
    baselines = np.array([np.full(30, 100.0), np.full(30, 10.0)])
    costs = np.array([90 + 5 * luck, 10 - 0.5 * luck])  # gains of 10% and 0, whose luck cancels
    assert mean_percent_gain(costs, baselines, np.array([-1, -1])) == pytest.approx((5, 5, 5))
    mixed = mean_percent_gain(costs, baselines, np.array([-1, 1]))
    assert mixed.high - mixed.low == pytest.approx(
        2 * 2.045 * 5 * luck.std(ddof=1) / 30**0.5, rel=0.1
    )


def test_the_table_gives_each_gain_over_the_best_rival_and_survives_a_rebuild(
    small_suite, tmp_path
):
    policies = {"rule": "rule", "idle": Idle()}
    table = mapd_env.evaluate("suite/lifelong", policies, episodes=4, out=tmp_path, workers=0)
    means = table.groupby(["scenario", "policy"])["service_time"].mean().unstack()
    best = means[["random", "greedy"]].min(axis=1)
    suite = json.loads((tmp_path / "summary.json").read_text())["suite"]
    rule, idle = suite["scores"]
    assert suite["name"] == "suite/lifelong, version 7"
    assert {one["rival"] for one in rule["scenarios"].values()} == {"greedy"}
    assert rule["score"]["value"] == pytest.approx((100 * (1 - means["rule"] / best)).mean())
    assert rule["score"]["low"] < rule["score"]["value"] < rule["score"]["high"]
    assert idle["score"]["value"] is None
    tables = (tmp_path / "tables.md").read_text()
    assert "There is no score" in tables
    assert "rule on suite/lifelong, version 7" in (tmp_path / "report.html").read_text()
    mapd_env.report(tmp_path, tmp_path / "again")
    assert (tmp_path / "again" / "tables.md").read_text() == tables


@pytest.mark.parametrize(("more", "scored"), [([], True), (["--set", "num_robots=7"], False)])
def test_only_the_unchanged_suite_gets_a_score(small_suite, capsys, more, scored):
    with pytest.raises(SystemExit) as ended:
        main(["eval", "suite/lifelong", "-p", "rule", "--episodes", "3", "--workers", "0", *more])
    assert not ended.value.code
    assert ("The score is the mean of the gains" in capsys.readouterr().out) == scored


def test_wrong_names_are_refused_with_the_right_ones():
    for name, complaint in (
        ("suite/lifelnog", "Did you mean 'suite/lifelong'"),
        ("suite/lifelong/spels", "Did you mean 'spells'"),
        ("suite/lifelong", "is several scenarios"),
    ):
        with pytest.raises(mapd_env.InputError, match=complaint):
            mapd_env.make(name)
    with pytest.raises(mapd_env.InputError, match="one of the rivals"):
        mapd_env.evaluate("suite/lifelong", {"rule": Idle()})
