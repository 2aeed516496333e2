"""Training on several scenarios, and on a user's own problem."""

import subprocess
import sys

import numpy as np
import pytest

import mapd_env
from mapd_agents.mixture import Mixture
from mapd_agents.recipes import Recipe
from mapd_agents.training import train
from mapd_env.cli import main
from mapd_env.problems import Lifelong

TINY = {"num_tasks": 12, "shelf_rows": 2, "shelf_columns": 1, "max_ticks": 150}
FEW = mapd_env.load_scenario("lifelong/kiva", num_robots=3, **TINY)
MANY = FEW.with_settings(num_robots=8, shelf_rows=3)
QUICK = {"samples": 16, "rollout": 8, "validation_episodes": 2, "steps": 256}

IDLE = """
from mapd_env.problems import Headline, Lifelong

class Idle(Lifelong):
    def score(self, view):
        return -1.0 * view.board.clock["delivered"]

    def metrics(self, view):
        return {"rest": 100 - float(view.board.clock["delivered"])}

    def headline(self, site):
        return Headline("rest", higher_is_better=True)
"""


def run(*words):
    with pytest.raises(SystemExit) as ended:
        main(["train", *map(str, words)])
    return ended.value.code or 0


def test_a_mixture_plays_each_scenario_on_seeds_of_its_own():
    env = Mixture([FEW, MANY], Recipe(samples=4))
    env.reset()
    seeds, ended = set(), 0
    while ended < 8:
        sims = [part.batch.sim for part in env.parts]
        playing = {(sim.num_robots, each.seed) for sim in sims for each in sim.instances}
        seeds |= playing
        ended += env.step(env.masks[:, 1:].argmax(axis=1) + 1)[2].sum()
        assert not any(sim.world.board.clock["masked_actions"].any() for sim in sims)
    assert {robots for robots, _ in seeds} == {3, 8}
    assert len({seed for _, seed in seeds}) == len(seeds) > 4


def test_one_policy_is_validated_on_every_scenario_and_resumes_only_with_them_all(tmp_path):
    config = train([FEW, MANY], tmp_path, **QUICK).config
    for scenario, headline in zip((FEW, MANY), config["validation"]["headlines"], strict=True):
        plays = [mapd_env.play(scenario, str(tmp_path), 1_000_000 + seed) for seed in range(2)]
        assert np.mean([each.metrics["service_time"] for each in plays]) == pytest.approx(headline)
    with pytest.raises(mapd_env.InputError, match="2 scenarios, not 1"):
        train(FEW, tmp_path, resume=True, **QUICK)
    with pytest.raises(mapd_env.InputError, match="num_robots 8, not 7"):
        train([FEW, MANY.with_settings(num_robots=7)], tmp_path, resume=True, **QUICK)
    train([FEW, MANY], tmp_path, resume=True, **QUICK | {"steps": 512})


@pytest.mark.parametrize(
    ("scenarios", "message"),
    [([], "is empty"), ([FEW, "bucket-brigade/tall"], "lifelong and .* is bucket_brigade")],
)
def test_a_list_that_one_policy_cannot_serve_is_refused(tmp_path, scenarios, message):
    with pytest.raises(mapd_env.InputError, match=message):
        train(scenarios, tmp_path / "run", **QUICK)
    assert not (tmp_path / "run").exists()


@pytest.mark.filterwarnings("error:.*future tasks")
def test_the_command_names_scenarios_stages_metric_and_baseline(tmp_path, capsys):
    words = [f"--set={key}={value}" for key, value in TINY.items()]
    words += [f"--recipe={key}={value}" for key, value in QUICK.items()]
    assert run("lifelong/kiva", "--sweep", "num_robots=3,5", "--out", tmp_path, *words) == 0
    out, err = capsys.readouterr()
    assert "lifelong/kiva num_robots=5: service_time (lower is better) on 2 validation" in err
    for stage in ("imitation of greedy", "PPO", "evolution"):
        assert f"decisions  {stage}" in err
        assert f"After {stage}: service_time" in out
    assert "--policy rule" in out


def test_a_users_reward_is_learned_and_its_source_belongs_to_the_run(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "idle_problem", raising=False)
    (file := tmp_path / "idle_problem.py").write_text(IDLE)
    scenario = mapd_env.load_scenario("idle_problem:Idle", num_robots=3, **TINY)
    options = QUICK | {"steps": 20_000, "polish": 1, "mutation": 0.3, "teacher": "none"}
    config = train(scenario, tmp_path / "run", **options).config
    (baseline,) = config["baseline"]
    assert (baseline["metric"], baseline["higher_is_better"]) == ("rest", True)
    assert config["validation"]["headline"] == 100 > baseline["headline"]
    train(scenario, tmp_path / "run", resume=True, **options)
    file.write_text(IDLE.replace("-1.0", "-2.0"))
    with pytest.raises(mapd_env.InputError, match="other code or attributes in its problem"):
        train(scenario, tmp_path / "run", resume=True, **options)


def test_a_users_features_reach_the_scorer(tmp_path):
    class Clocked(Lifelong):
        extra_features = ("hour",)

        def features(self, view):
            return {"hour": view.board.clock["tick"] / 100}

    scenario = mapd_env.load_scenario(Clocked(), num_robots=3, **TINY)
    config = train(scenario, tmp_path, **QUICK).config
    assert config["features"][-1] == "hour"
    plays = [mapd_env.play(scenario, str(tmp_path), 1_000_000 + seed) for seed in range(2)]
    played = np.mean([each.metrics["service_time"] for each in plays])
    assert played == pytest.approx(config["validation"]["headline"])


def test_a_problem_in_a_script_is_known_by_its_class_in_any_process():
    script = f"""
from mapd_agents.identity import identity_of
from mapd_agents.recipes import Recipe
from mapd_env.envs.loading import load_scenario
from mapd_env.envs.setup import Setup
for source in [{IDLE!r}, "minutes = 5" + {IDLE!r}, {IDLE.replace("-1.0", "-2.0")!r}]:
    exec(source)
    print(identity_of([Setup(load_scenario(Idle()))], Recipe())["problem_source"])
"""
    here = {"__name__": "__main__", "print": (found := []).append}
    exec(script, here)
    there = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert there.stdout.split() == found
    assert found[0] == found[1] != found[2]
