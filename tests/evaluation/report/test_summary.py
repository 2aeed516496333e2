import pytest

from mapd_env.evaluation.report.summary import Scores, compare

BASELINE = [100, 110, 120, 130]


def scores(values, metric="makespan", unfinished=0, outcome="finished"):
    """None stands for a failed episode."""
    episodes = [
        {
            "seed": seed,
            "outcome": "failed" if value is None else outcome,
            "error": "ValueError" if value is None else "",
            "metrics": {metric: value, "unfinished": unfinished, "ticks": 50},
            "timing": {"policy_seconds": 0.1},
        }
        for seed, value in enumerate(values)
    ]
    return Scores.of(episodes, len(values), metric)


@pytest.mark.parametrize(
    ("ours", "verdict", "wins", "pairs"),
    [
        (scores([90, 101, 109, 120]), "better", 4, 4),
        (scores([110, 121, 129, 140]), "worse", 0, 4),
        (scores([95, 115, 120, 128]), "no clear difference", 2, 4),
        (scores(BASELINE), "no clear difference", 0, 4),
        (scores([90, 101, 109, None]), "not comparable", 3, 3),
        (scores([110, 121, 129, None]), "worse", 0, 3),
        (scores([None] * 4), "not comparable", 0, 0),
        (scores([10, 21, 29, 40], unfinished=7), "not comparable", 0, 4),
        (scores([10, 21, 29, 40], outcome="stalled"), "not comparable", 0, 4),
    ],
)
def test_only_a_clear_and_honest_lead_is_called_better(ours, verdict, wins, pairs):
    versus = compare(ours, scores(BASELINE), "makespan")
    assert (versus.verdict, versus.wins, versus.pairs) == (verdict, wins, pairs)


def test_a_baseline_that_gave_up_does_not_make_others_worse():
    gave_up = scores([10, 21, 29, 40], unfinished=7)
    assert compare(scores(BASELINE), gave_up, "makespan").verdict == "not comparable"


def test_more_throughput_is_better_and_its_backlog_is_no_fault():
    ours = scores([110, 121, 129, 140], "throughput", unfinished=7, outcome="time limit")
    assert compare(ours, scores(BASELINE, "throughput"), "throughput").verdict == "better"


def test_two_episodes_give_no_verdict():
    assert compare(scores([1, 2]), scores([11, 12]), "makespan").verdict == "too few episodes"


def test_a_few_equal_differences_give_no_verdict_and_many_do():
    def verdict(count):
        return compare(scores(range(count)), scores(range(1, count + 1)), "makespan").verdict

    assert [verdict(count) for count in (3, 9, 10)] == [*["too few episodes"] * 2, "better"]


def test_planning_time_is_per_tick():
    assert scores([1]).milliseconds_per_tick == pytest.approx([2])
