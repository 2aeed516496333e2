import numpy as np
import pytest

import mapd_env
from mapd_agents import commentary
from mapd_agents.curves import curve_figure
from mapd_agents.scorer import shapes
from mapd_agents.validation import Validation, gain, kept
from mapd_env.envs.setup import Setup

SMALL = mapd_env.load_scenario(
    "lifelong/kiva", num_robots=6, num_tasks=12, shelf_rows=2, shelf_columns=1, stall_ticks=100
)


def linear(scenario, **weights):
    """Return a scorer that sums these multiples of the features."""
    names = mapd_env.make(scenario).feature_names
    tensors = {name: np.zeros(shape, np.float32) for name, shape in shapes(len(names), 1).items()}
    tensors["direct"][:, 0] = [weights.get(name, 0) for name in names]
    return tensors


def judge(scenario, episodes, curve=(), **weights):
    validation = Validation([Setup(scenario)], "assign", episodes)
    return validation.judge(linear(scenario, **weights), validation.yardsticks(), list(curve))


@pytest.mark.parametrize(("control", "policy"), [("assign", "rule"), ("move", "pibt")])
def test_the_baseline_plays_the_validation_seeds(control, policy):
    (yardstick,) = Validation([Setup(SMALL)], control, 3).yardsticks()
    plays = [mapd_env.play(SMALL, policy, 1_000_000 + seed) for seed in range(3)]
    expected = np.mean([episode.metrics["service_time"] for episode in plays])
    assert (yardstick["policy"], yardstick["headline"]) == (policy, pytest.approx(expected))


def test_sound_weights_play_three_rounds_only_if_they_would_be_kept():
    row = judge(SMALL, 4, is_task=9, distance=-1)
    assert (row["collapsed"], row["episodes"]) == (0, 12)
    assert judge(SMALL, 4, [row], is_task=9, distance=-1)["episodes"] == 4


def test_a_rare_stall_beyond_the_first_round_is_found_and_outweighs_a_better_mean():
    scenario = mapd_env.Scenario.from_map("rpppppppd .........", num_tasks=1, stall_ticks=30)
    shirker = {"is_task": 1.2, "distance": -1}  # to it, only a task 7 cells off is not worth it
    shirker["is_zone"] = -9
    poor = {"reward": -1e9, "collapsed": 0}
    rows = [judge(scenario, episodes, [poor], **shirker) for episodes in range(1, 9)]
    late = [row for size, row in enumerate(rows, 1) if row["collapsed"] and row["episodes"] > size]
    assert late
    assert all(kept([poor, row]) is poor for row in late)


def test_an_episode_far_below_the_baselines_worst_is_a_collapse_though_it_finishes():
    scenario = SMALL.with_settings(stall_ticks=5000)
    dawdler = {"is_task": -10, "age": 1, "is_zone": -9}  # lets each task wait for 10 spans
    validation = Validation([Setup(scenario)], "assign", 4)
    yardsticks, tensors = validation.yardsticks(), linear(scenario, **dawdler)
    assert validation.judge(tensors, yardsticks, [])["collapsed"] == 4
    assert validation.judge(tensors, [yardsticks[0] | {"least_reward": -1e9}], [])["collapsed"] == 0


def test_a_depleted_robot_is_a_collapse_even_where_it_costs_nothing():
    scenario = mapd_env.load_scenario(
        "battery/scarce", safe=False, depletion_penalty=0, max_ticks=400
    )
    validation = Validation([Setup(scenario)], "assign", 2)
    lenient = [validation.yardsticks()[0] | {"least_reward": -1e9}]
    never_charges = linear(scenario, is_task=9, distance=-1, is_charger=-9)
    assert validation.judge(never_charges, lenient, [])["collapsed"] == 2


STICK = {"scenario": "s", "metric": "time", "higher_is_better": False, "policy": "rule"}
STICK |= {"episodes": 8, "headline": 20.0}
CURVE = [
    {"steps": steps, "cpu_seconds": 1, "stage": stage, "headline": time, "reward": -time}
    | {"collapsed": collapsed, "episodes": 8}
    for steps, stage, time, collapsed in [
        (0, "imitation of greedy", 30.0, 0),
        (1e6, "PPO", 29.0, 0),
        (2e6, "evolution", 19.0, 0),
        (3e6, "evolution", 18.0, 1),
    ]
]


def test_a_gain_follows_the_headlines_direction():
    sticks = [STICK, STICK | {"higher_is_better": True}, STICK | {"headline": 0}]
    assert gain({"headlines": [15, 21, 7]}, sticks) == pytest.approx((25 + 5) / 2)


def test_the_summary_credits_each_stage_with_its_own_part():
    assert commentary.summary(CURVE, [STICK]).splitlines() == [
        "After imitation of greedy: time 30.000, 50.0% worse than rule.",
        "After PPO: time 29.000, 45.0% worse than rule.",
        "After evolution: time 18.000, 10.0% better than rule.",
        "Kept the weights from evolution: time 19.000, 5.0% better than rule.",
    ]
    assert "No weights passed validation" in commentary.summary(CURVE[-1:], [STICK])


def test_the_curve_names_the_stages_the_metric_and_the_baseline():
    (axes,) = curve_figure(CURVE, [STICK]).axes
    assert axes.get_ylabel() == "time (lower is better)"
    assert {line.get_label(): list(line.get_ydata()) for line in axes.lines} == {
        "imitation of greedy": [30],
        "PPO": [30, 29],
        "evolution": [29, 19, 18],
        "rule": [20, 20],
        "an episode collapsed": [18],
        "kept": [19],
    }
