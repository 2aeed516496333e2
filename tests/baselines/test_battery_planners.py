import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from mapd_env import InputError, Scenario
from mapd_env.envs.loading import load_scenario
from small_worlds import run


def assert_safe_and_finished(episode):
    assert episode.outcome == "finished"
    assert [episode.metrics[key] for key in ("depleted", "blocked_moves", "unfinished")] == [0] * 3


@st.composite
def well_formed_floors(draw, shared):
    """Endpoints on the rim of a hall with pillars, so no path between two needs a third."""
    height, width = draw(st.integers(3, 7)), draw(st.integers(5, 8))
    letters = {(r, c): "." for r in range(height) for c in range(width)}
    pillars = [(r, c) for r in range(2, height - 2, 2) for c in range(2, width - 2, 2)]
    letters |= {cell: "@" for cell in pillars if draw(st.booleans())}
    rim = [(r, c) for r, c in letters if (r in (0, height - 1)) != (c in (0, width - 1))]
    robots = draw(st.integers(2, min(5, (len(rim) - 4) // 2)))
    chargers = draw(st.integers(1, robots - 1)) if shared else robots
    marks = "r" * robots + "c" * chargers + "ppdd"
    letters |= dict(zip(draw(st.permutations(rim)), marks, strict=False))
    rows = ["".join(letters[r, c] for c in range(width)) for r in range(height)]
    cost = st.sampled_from([0.2, 1, 1.5])
    return Scenario.from_map(
        rows,
        problem="battery",
        num_tasks=30,
        task_rate=draw(st.sampled_from([0.02, 0.3, 3])),
        move_cost=draw(st.lists(cost, min_size=robots, max_size=robots)),
        wait_cost=draw(st.sampled_from([0, 0.1, 0.4, 1.2])),
        charge_rate=draw(st.sampled_from([0.05, 0.1, 0.5])),
        least_battery=5 * (height + width),
        most_battery=7 * (height + width),
    )


@pytest.mark.parametrize(
    ("policy", "shared"),
    [("a-tp", False), ("shared-a-tp", True), ("random", False), ("random", True)],
)
@settings(max_examples=30)
@given(data=st.data(), seed=st.integers(0, 1000))
def test_no_robot_is_depleted_and_no_run_deadlocks(policy, shared, data, seed):
    try:
        episode = run(data.draw(well_formed_floors(shared)), policy, seed)
    except InputError as error:
        assume("could run flat" not in str(error))  # waiting is too dear for so few chargers
        raise
    assert_safe_and_finished(episode)


def test_a_tp_recharges_about_as_often_as_in_the_paper_where_tp_runs_flat():
    episode = run("battery/small", "a-tp")
    assert_safe_and_finished(episode)
    assert 35 <= episode.metrics["recharges"] / 10 <= 70
    assert run("battery/small", "tp").metrics["depleted"] > 0


def test_a_tp_passes_over_a_nearer_task_that_would_strand_it():
    # With the way on to the charger, the nearer task takes 3 + 6 + 2 cells and the other 4 + 1 + 2.
    tasks = [(0, (1, 6), (0, 1)), (0, (1, 5), (1, 4))]
    scenario = Scenario.from_map(
        ".....c..r. c......... ..........", tasks, problem="battery", wait_cost=0
    )
    first = {}
    for capacity in (11, 10):
        sized = scenario.with_settings(least_battery=capacity, most_battery=capacity, safe=False)
        first[capacity] = run(sized, "a-tp").trace["events"][0]["item"]
    assert first == {11: 0, 10: 1}


def test_a_tp_names_the_planner_for_scarce_chargers():
    with pytest.raises(InputError, match="Use shared-a-tp"):
        run("battery/scarce", "a-tp")


@pytest.mark.parametrize("policy", ["shared-a-tp", "greedy"])
def test_one_charger_keeps_ten_robots_going(policy):
    assert_safe_and_finished(
        run(load_scenario("battery/scarce", num_chargers=1, num_tasks=150), policy)
    )


def test_threshold_tp_charges_before_it_runs_flat():
    episode = run(load_scenario("battery/small", num_tasks=200), "threshold-tp")
    assert (episode.metrics["delivered"], episode.metrics["depleted"]) == (200, 0)


@pytest.mark.parametrize(("name", "policy"), [("10a_10r", "a-tp"), ("6a_3r_coda", "shared-a-tp")])
def test_the_authors_floors_run_safely(shared_data, name, policy):
    path = shared_data / "battery" / f"input_small_battery_{name}.yaml"
    assert_safe_and_finished(run(load_scenario(path, num_tasks=200), policy))
