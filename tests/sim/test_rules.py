import pytest

from small_worlds import positions, step, warehouse

FAR_TASK = [(0, (0, 0), (0, 1))]


def test_robots_do_not_swap_cells():
    env = warehouse("rr.", FAR_TASK)
    step(env, "EW")
    assert positions(env) == [(0, 0), (0, 1)]
    assert env.metrics()["blocked_moves"] == 2


def test_robots_may_follow_and_may_rotate_in_a_ring():
    env = warehouse("rr.", FAR_TASK)
    step(env, "EE")
    assert positions(env) == [(0, 1), (0, 2)]
    env = warehouse("rr rr", FAR_TASK)
    step(env, "ESNW")
    assert positions(env) == [(0, 1), (1, 1), (0, 0), (1, 0)]


def test_a_seeded_priority_lets_one_robot_in_and_the_queue_behind_the_other_waits():
    outcomes = set()
    for seed in range(12):
        env = warehouse("rr.rr", FAR_TASK, seed=seed)
        step(env, "EEWW")
        outcomes.add(tuple(column for _, column in positions(env)))
    assert outcomes == {(1, 2, 3, 4), (0, 1, 2, 3)}


def test_an_arrival_serves_its_stop_at_the_next_tick():
    env = warehouse("r...", [(0, (0, 1), (0, 3))])
    step(env, "E", {0: 0})
    step(env, "E")
    _, _, terminations, truncations, _ = step(env, "E")
    assert [(event["t"], event["type"]) for event in env.trace()["events"]] == [
        (1, "pickup"),
        (3, "deliver"),
    ]
    assert (terminations["robot_0"], truncations["robot_0"]) == (True, False)


def test_a_robot_on_its_pickup_takes_the_item_and_moves_in_one_tick():
    env = warehouse("r.", [(0, (0, 0), (0, 1))])
    step(env, "E", {0: 0})
    assert env.metrics()["makespan"] == 1


def test_an_item_cannot_be_claimed_or_seen_before_its_release():
    env = warehouse("r..", [(2, (0, 1), (0, 2))])
    assert not env.board.items["cell"].any()
    step(env, "E", {0: 0})
    assert (positions(env), env.metrics()["masked_actions"]) == ([(0, 0)], 1)


def test_the_lowest_numbered_claimant_wins_and_a_later_claim_takes_over():
    env = warehouse("r..r", [(0, (0, 1), (0, 2))])
    step(env, "..", {0: 0, 1: 0})
    assert env.board.robots["job"].tolist() == [0, -1]
    step(env, "..", {1: 0})
    assert env.board.robots["job"].tolist() == [-1, 0]


def battery(drawing, tasks, **settings):
    costs = {"least_battery": 10, "most_battery": 10, "move_cost": 3, "wait_cost": 0.5}
    return warehouse(drawing, tasks, problem="battery", safe=False, **costs | settings)


def test_moves_and_waits_cost_energy_and_a_wait_on_a_charger_restores_it():
    env, levels = battery("rc.", [(0, (0, 1), (0, 2))]), []
    for letter in ".E.....":
        step(env, letter)
        levels.append(env.mechanics.energy.batteries["level"][0] / 1000)
    assert levels == [9.5, 6.5, 7.5, 8.5, 9.5, 10, 10]
    metrics = env.metrics()
    assert (metrics["recharges"], metrics["charger_ticks"], metrics["energy_used"]) == (1, 5, 3.5)


def test_a_depleted_robot_stays_as_an_obstacle_and_its_load_is_lost():
    tasks = [(0, (0, 1), (0, 2)), (0, (1, 1), (1, 2))]
    env = battery("r... c.r.", tasks, move_cost=(6, 1), depletion_penalty=100)
    step(env, "E.", {0: 0})
    _, rewards, *_ = step(env, "E.")
    assert rewards["robot_0"] == -2 - 100
    step(env, ".N")
    step(env, ".W")
    assert positions(env) == [(0, 1), (0, 2)]
    assert {key: env.metrics()[key] for key in ("depleted", "lost", "unfinished")} == pytest.approx(
        {"depleted": 1, "lost": 1, "unfinished": 2}
    )
