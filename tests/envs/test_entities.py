import numpy as np
import pytest

import mapd_env
from mapd_env.problems import Kind
from small_problems import SMALL, play_until, small_env

OFFERED = {
    "fulfilment": {"CARRY_ON", "ITEM", "WAIT", "CHARGER", "HANDOVER"},
    "lifelong": {"CARRY_ON", "ITEM", "WAIT"},
    "battery": {"CARRY_ON", "ITEM", "CHARGER", "PARK"},
    "dynamic_orders": {"CARRY_ON", "ORDER", "DIVISION", "WAIT"},
    "bucket_brigade": {"CARRY_ON", "ITEM", "DROP", "DELIVERY", "WAIT", "PARK"},
    "transfer": {"CARRY_ON", "BID"},
}


def test_a_hand_worked_floor():
    tasks = [(0, (0, 2), (1, 3)), (0, (1, 1), (0, 3)), (9, (0, 1), (0, 2))]
    scenario = mapd_env.Scenario.from_map("r...c\n....r", tasks, problem="battery", safe=False)
    env = mapd_env.make(scenario, version=1)
    env.reset(seed=0)
    before = env.entities()
    assert before["robots"]["position"].tolist() == [[0, 0], [1, 4]]
    assert before["chargers"]["position"].tolist() == [[0, 4]]
    assert before["items"]["destination"].tolist() == [[1, 3], [0, 3]]
    assert before["candidates"]["item"][0, :4].tolist() == [-1, 0, 1, -1]
    env.step({"robot_0": 2})
    assert env.entities()["robots"]["job"].tolist() == [1, -1]
    env.step({})
    items = env.entities()["items"]
    assert (items["carried"].tolist(), items["robot"].tolist()) == ([False, True], [-1, 0])
    assert (items["position"][1].tolist(), items["next_stop"][1].tolist()) == ([1, 1], [0, 3])
    assert before["robots"]["job"].tolist() == [-1, -1]


@pytest.mark.parametrize("problem", SMALL)
@pytest.mark.parametrize("control", ["assign", "team"])
def test_a_robot_gets_what_its_candidate_names(problem, control):
    env, policy = small_env(problem, control=control), mapd_env.make_policy("random")
    seen, kinds, checked = env.reset(seed=0)[0], set(), 0
    policy.reset(env)
    while env.agents:
        entities, actions = env.entities(), policy.act(seen)
        candidates, items = entities["candidates"], entities["items"]
        kinds |= set(candidates["kind"].ravel().tolist())
        fetched = candidates["kind"] == Kind.ITEM
        linked = items["position"][candidates["item"][fetched]]
        np.testing.assert_array_equal(linked, candidates["position"][fetched])
        assert ((candidates["charger"] >= 0) == (candidates["kind"] == Kind.CHARGER)).all()
        asked = [(row, robot) for row, robot in enumerate(candidates["asked"]) if robot >= 0]
        for row, robot in asked:
            masks = seen[f"robot_{robot}"]["action_mask"]
            assert ((candidates["kind"][row] != Kind.MASKED) == masks).all()
        seen = env.step(actions)[0]
        for row, robot in asked:
            action = actions[f"robot_{robot}"]
            if candidates["kind"][row, action] == Kind.ITEM:
                slot = items["slot"][candidates["item"][row, action]]
                checked += env.board.items["robot"][slot] == robot
    assert {Kind(kind).name for kind in kinds} - {"MASKED", "CARRY_ON"} == OFFERED[problem] - {
        "CARRY_ON"
    }
    assert checked >= 10 or "ITEM" not in OFFERED[problem]


@pytest.mark.parametrize("control", ["team", "move"])
def test_a_batch_pads_the_entities_of_its_envs(control):
    env = small_env("battery", control=control, task_rate=1)
    env.reset(seed=0)
    batch, singles = env.forks([1, 2]), [env.fork(1), env.fork(2)]
    for _ in range(15):
        batch.step(np.zeros((2, 4), int))
        for single in singles:
            single.step({})
    together = batch.entities()
    assert ("candidates" in together) == (control == "team")
    assert not together["items"]["live"].all()
    for number, single in enumerate(singles):
        for table, columns in single.entities().items():
            for name, values in columns.items():
                np.testing.assert_array_equal(together[table][name][number, : len(values)], values)


def test_only_live_items_are_listed():
    env = small_env("lifelong")
    env.reset(seed=0)
    play_until(env, "greedy", 80)
    metrics = env.metrics()
    assert 0 < len(env.entities()["items"]["id"]) == metrics["unfinished"] < metrics["released"]
