import numpy as np
import pytest

import mapd_env
from mapd_env.envs.loading import load_scenario
from mapd_env.envs.setup import Setup
from mapd_env.errors import InputError
from mapd_env.problems.transfer.rejecting import rejection
from small_worlds import run, step, warehouse

HEADER = "pickup_row,pickup_column,delivery_row,delivery_column,earliest,deadline\n"
PARCEL = {"pickup": (0, 0), "delivery": (0, 4), "deadline": 2}


def corridor(requests=(PARCEL,), **settings):
    return warehouse(".....", requests, [(0, 0), (0, 2)], problem="transfer", **settings)


def test_a_relay_costs_its_distance_its_lateness_and_its_handover():
    env = corridor(transfer_ticks=1)
    rewards = [step(env, "EW", {0: 0})[1], step(env, "..", {0: 0, 1: 0})[1]]
    rewards += [step(env, ".E")[1] for _ in range(3)]
    assert [reward["robot_0"] for reward in rewards] == [-2, -4, -51, -51, -51]
    wanted = {"cost": 159, "cost_floor": 100, "excess_cost": 59, "lateness": 3, "handovers": 1}
    assert wanted.items() <= env.metrics().items()
    assert wanted.items() <= mapd_env.check_trace(env.trace()).items()


@pytest.mark.parametrize(("meet", "claims"), [("EW", {0: 0}), ("EW", {1: 0}), ("E.", {0: 0, 1: 0})])
def test_a_handover_needs_one_cell_and_two_willing_robots(meet, claims):
    env = corridor()
    step(env, meet, {0: 0})
    step(env, "..", claims)
    assert env.board.robots["load"].tolist() == [1, 0]


def test_a_full_robot_receives_nothing():
    env = corridor([PARCEL, PARCEL | {"pickup": (0, 2)}], capacity=1)
    step(env, "EW", {0: 0, 1: 1})
    step(env, "..", {0: 0, 1: 0})
    assert (env.metrics()["handovers"], env.metrics()["masked_actions"]) == (0, 1)


def test_an_ignored_request_keeps_costing():
    env = corridor(max_ticks=10)
    while env.agents:
        step(env, "..")
    assert env.metrics()["cost"] == mapd_env.check_trace(env.trace())["cost"] == 8 * 50


def test_a_rejection_takes_no_time_and_is_legal_only_on_arrival():
    env = corridor([PARCEL, PARCEL], hard_windows=True)
    first, second = rejection(2, np.arange(2)).tolist()
    seen, rewards, *_, infos = env.step({"robot_0": first, "robot_1": 2})
    assert (infos["robot_0"]["ticks"], rewards["robot_0"], env.metrics()["distance"]) == (0, -1, 0)
    assert np.flatnonzero(seen["robot_1"]["action_mask"][first:]).tolist() == [second - first]
    assert not step(env, "..")[0]["robot_0"]["action_mask"][second]
    env.step({"robot_0": second})
    assert (env.metrics()["rejected"], env.metrics()["masked_actions"]) == (1, 1)


def test_in_a_batch_only_the_copy_that_rejects_stands_still():
    batch = mapd_env.make_vec("transfer/city", 3, control="full", hard_windows=True, num_robots=2)
    batch.reset(seed=0)
    actions = np.zeros((3, 2), np.int64)
    actions[1, 0] = rejection(240, np.array(0))
    assert batch.step(actions)[-1]["ticks"].tolist() == [1, 0, 1]


def test_the_desk_lists_bids_by_cost_with_their_consequences():
    env = corridor([PARCEL | {"deadline": 9}], control="assign", hard_windows=True)
    seen = env.observations()["robot_0"]
    rows = seen["observation"][seen["action_mask"] == 1]
    column = dict(zip(env.feature_names, rows.T, strict=True))
    assert column["is_rejection"].tolist() == [0, 0, 1]
    assert (3 * column["distance"]).tolist() == pytest.approx([4, 6, 0])  # the map's span is 3
    assert (3 * column["slack"]).tolist() == pytest.approx([5, 3, 0])
    env.step({"robot_0": 1})
    assert (env.outcome, env.board.robots["delivered"].tolist()) == ("finished", [0, 1])


def test_following_the_dispatchers_goals_finishes_the_day_with_handovers():
    env = mapd_env.make("transfer/faults", control="move", record=True, num_tasks=30)
    observations, _ = env.reset(seed=1)
    first_gain = env.feature_names.index("gain_north") - len(env.feature_names)

    def move(seen):
        gains = seen["observation"][first_gain:][:4] * seen["action_mask"][1:]
        return 1 + int(gains.argmax()) if gains.max() > 0 else 0

    while env.agents:
        observations = env.step({agent: move(seen) for agent, seen in observations.items()})[0]
    assert env.outcome == "finished"
    assert mapd_env.check_trace(env.trace())["handovers"] > 0


def test_the_city_is_drawn_as_the_paper_says():
    instance = Setup(load_scenario("transfer/city")).draw(0)
    terms, stops = instance.tasks.terms, instance.tasks.stops

    def blocks(starts, goals):
        return np.abs(np.subtract(np.divmod(starts, 30), np.divmod(goals, 30))).sum(axis=0)

    assert (len(instance.starts), len(terms), instance.capacity) == (80, 240, 3)
    assert min(blocks(*stops.T).min(), blocks(instance.starts, instance.ends).min()) == 5
    assert 290 < terms["earliest"].max() <= 300
    assert (terms["deadline"] == terms["earliest"] + 10).all()
    assert (terms["release"] == np.maximum(terms["earliest"] - 30, 0)).all()


def test_faults_leave_the_requests_as_they_are_and_one_robot_alive():
    calm, doomed = (
        Setup(load_scenario("transfer/office", death_share=share)).draw(3) for share in (0, 1)
    )
    assert (calm.tasks.stops == doomed.tasks.stops).all()
    assert len(doomed.disturbances) == 5


@pytest.mark.parametrize("policy", ["auction-transfer", "greedy"])
def test_an_impossible_request_from_a_file_is_rejected_and_counted(tmp_path, policy):
    (path := tmp_path / "requests.csv").write_text(HEADER + "0,0,29,29,40,50\n1,1,2,2,40,90\n")
    metrics = run(load_scenario("transfer/city", path, hard_windows=True), policy).metrics
    assert (metrics["rejected"], metrics["delivered"], metrics["lateness"]) == (1, 1, 0)


@pytest.mark.parametrize(
    ("drawing", "entry", "settings", "message"),
    [
        (
            ".....",
            PARCEL | {"earliest": 3},
            {},
            "task 0: the window ends at 2, before it starts at 3",
        ),
        ("..@..", PARCEL, {}, r"task 0: delivery \(0, 4\) is out of reach"),
        (".@...", PARCEL | {"pickup": (0, 2)}, {}, "task 0: pickup .* out of reach of every robot"),
        (".....", PARCEL, {"capacity": 0}, "setting capacity is 0"),
        (".....", PARCEL, {"num_tasks": 2}, "num_tasks is 2, but scenario lists 1"),
        (".....", {"stops": [(0, 0), (0, 1), (0, 2)]}, {}, "task 0: it has stops between"),
        (".....@", PARCEL, {"distance_megabytes": 0}, "schedules need true distances"),
        (".....", None, {"min_trip": 5}, "min_trip is 5, but few or no trips on this map"),
        (".....", PARCEL, {"min_trip": 5, "ends": True}, "from the start of robot 0"),
    ],
)
def test_bad_input_is_refused_with_its_place(drawing, entry, settings, message):
    with pytest.raises(InputError, match=message):
        warehouse(drawing, entry and [entry], [(0, 0)], problem="transfer", **settings)
