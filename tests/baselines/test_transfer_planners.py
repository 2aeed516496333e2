from itertools import permutations, product

import numpy as np
import pytest

import mapd_env
from mapd_env import Scenario
from mapd_env.arrays import NEVER
from mapd_env.envs.loading import load_scenario
from mapd_env.errors import InputError
from mapd_env.sim.state import EVENT_TYPES
from small_worlds import run

PLANNERS = ("nearest", "auction", "auction-transfer", "lns-transfer", "greedy", "random")
FORK = ".@@@@@@@@@ .@@@@@@@@@ .@@@@@@@@@ .......... .@@@@@@@@@ .@@@@@@@@@ .@@@@@@@@@"


def request(pickup, delivery, deadline=99, **terms):
    return {"pickup": pickup, "delivery": delivery, "deadline": deadline, **terms}


def day(drawing, requests, robots, **settings):
    return Scenario.from_map(drawing, requests, robots, problem="transfer", **settings)


def events(episode, kind):
    return [event for event in episode.trace["events"] if event["type"] == kind]


@pytest.mark.parametrize(
    ("policy", "cost"),
    [("nearest", 24), ("auction", 18), ("mip", 18), ("lns-transfer", 16), ("greedy", 16)],
)
def test_two_branches_share_the_trunk(policy, cost):
    """Apart they drive 12 + 12; one robot 6 + 12; with a handover 3 + 3 + 9, and 1 for it."""
    requests = [request((0, 0), (3, 9)), request((6, 0), (3, 9))]
    episode = run(day(FORK, requests, [(0, 0), (6, 0)], transfer_cost=1), policy)
    assert (episode.metrics["cost"], episode.metrics["handovers"]) == (cost, cost == 16)


def test_a_handover_holds_both_robots_for_its_ticks():
    requests = [request((0, 0), (3, 9), 14), request((6, 0), (3, 9), 14)]
    for ticks, handovers, done in ((2, 1, 14), (3, 0, 12)):
        scenario = day(FORK, requests, [(0, 0), (6, 0)], transfer_ticks=ticks)
        metrics = run(scenario, "auction-transfer").metrics
        assert (metrics["handovers"], metrics["makespan"]) == (handovers, done)


@pytest.mark.parametrize("policy", [*PLANNERS, "mip"])
def test_messages_are_delivered_where_they_are_picked_up(policy):
    requests = [request((0, 2), (0, 2), 6, earliest=5)] * 2 + [request((0, 2), (0, 0), 10)]
    episode = run(day("...", requests, [(0, 0)], hard_windows=policy == "auction"), policy)
    assert episode.metrics["delivered"] == 3
    assert all(event["t"] >= 5 for event in events(episode, "deliver") if event["item"] < 2)


def brute_force(robots, requests, capacity, fee):
    def drive(cell, order):
        tick, cost, held, picked_at = 0, 0, set(), -1
        for item in order:
            goal = requests[item]["delivery" if item in held else "pickup"]
            steps = abs(goal[0] - cell[0]) + abs(goal[1] - cell[1])
            tick, cost, cell = tick + steps, cost + steps, goal
            if item in held:
                cost += fee * max(0, tick - requests[item]["deadline"])
            else:
                tick = picked_at = max(tick, requests[item]["earliest"], picked_at + 1)
            held ^= {item}
            if len(held) > capacity:
                return np.inf
        return cost

    def best(cell, items):
        return min(drive(cell, order) for order in set(permutations(items * 2)))

    return min(
        sum(
            best(cell, [i for i, to in enumerate(shares) if to == n])
            for n, cell in enumerate(robots)
        )
        for shares in product(range(len(robots)), repeat=len(requests))
    )


def test_mip_equals_brute_force_and_is_never_worse_than_the_auction():
    better = 0
    for seed in range(12):
        rng, robots, capacity = np.random.default_rng(seed), [(0, 0), (3, 2)], 1 + seed % 3
        cells, opens = rng.integers(4, size=(4, 2, 2)).tolist(), rng.integers(5, size=4).tolist()
        requests = [request(*ends, t + 4, earliest=t) for ends, t in zip(cells, opens, strict=True)]
        scenario = day(["...."] * 4, requests, robots, capacity=capacity, late_fee=3)
        policies = mapd_env.make_policy("mip", "transfer", seconds=600), "auction"
        exact, auction = (run(scenario, policy).metrics["cost"] for policy in policies)
        assert exact == brute_force(robots, requests, capacity, 3) <= auction
        better += exact < auction
    assert better


def test_mip_accepts_a_request_that_needs_the_others_to_change_robots():
    tight = [request((0, 2), (0, 3), 3), request((0, 1), (0, 0), 1)]
    scenario = day(".....", tight, [(0, 1), (0, 4)], hard_windows=True)
    assert [run(scenario, policy).metrics["missed"] for policy in ("auction", "mip")] == [1, 0]


def test_mip_reports_its_gap_when_time_runs_out():
    scenario = load_scenario("transfer/city", num_robots=2, num_tasks=12)
    policy = mapd_env.make_policy("mip", "transfer", seconds=0.02)
    with pytest.warns(RuntimeWarning, match="with a gap of"):
        cost = run(scenario, policy).metrics["cost"]
    assert 0 < max(policy.gaps) <= 1
    assert cost <= run(scenario, "auction").metrics["cost"]


def test_mip_refuses_a_large_case():
    with pytest.raises(InputError, match="80 x 240"):
        run("transfer/city", "mip")


@pytest.mark.parametrize("policy", [*PLANNERS, "mip"])
@pytest.mark.parametrize("hard", [False, True])
def test_under_faults_every_item_meets_one_fate_and_nobody_waits_for_ever(policy, hard):
    size = {"num_robots": 2, "num_tasks": 3} if policy == "mip" else {"num_tasks": 24, "spacing": 5}
    faults = {"cancel_share": 0.3, "delays": 4, "death_share": 0.5, "hard_windows": hard}
    for seed in range(4):
        episode = run(
            load_scenario("transfer/faults", **size, **faults, ends=seed == 0), policy, seed
        )
        fates = sum(episode.metrics[x] for x in ("delivered", "cancelled", "rejected", "lost"))
        assert (episode.outcome, fates) == ("finished", size["num_tasks"])
        assert episode.metrics["masked_actions"] == 0


@pytest.mark.parametrize("policy", PLANNERS)
def test_without_faults_no_accepted_hard_window_is_missed(policy):
    scenario = load_scenario("transfer/office", num_tasks=30, spacing=4, hard_windows=True)
    for seed in range(3):
        metrics = run(scenario, policy, seed).metrics
        assert metrics["lateness"] == 0 < metrics["rejected"] == 30 - metrics["delivered"] < 30


@pytest.mark.parametrize("fault", [("death", 0), ("delay", 40)])
def test_an_item_stays_with_its_giver_when_the_receiver_fails(fault):
    requests = [request((0, 0), (3, 9), 14), request((6, 0), (3, 9), 14)]
    scenario = day(FORK, requests, [(0, 0), (6, 0)])
    (planned,) = events(run(scenario, "auction-transfer"), "handover")
    env, policy = mapd_env.make(scenario, control="full"), mapd_env.make_policy("auction-transfer")
    observations, _ = env.reset(seed=0)
    coming = env.batch.sim.mechanics.disturbances.coming
    coming[0, 0] = (2, EVENT_TYPES.index(fault[0]), planned["to"], fault[1])
    coming["tick"][0, 1] = NEVER
    policy.reset(env)
    while env.agents:
        observations = env.step(policy.act(observations))[0]
    assert (env.outcome, env.metrics()["handovers"]) == ("finished", 0)
    assert env.board.items["done"][planned["item"]] == 12
    assert env.metrics()["lost"] == (fault[0] == "death")


def test_a_request_that_was_not_rejected_in_time_is_delivered_late():
    scenario = day(".....", [request((0, 0), (0, 4), 1)], [(0, 0)], hard_windows=True)
    env, policy = mapd_env.make(scenario, control="full"), mapd_env.make_policy("auction")
    observations, _ = env.reset(seed=0)
    policy.reset(env)
    policy.act(observations)  # a rejection, which comes too late to be played
    env.step({})
    while env.agents:
        env.step(policy.act(observations))
    assert (env.metrics()["delivered"], env.metrics()["lateness"]) == (1, 4)


def test_the_search_beats_the_auction_that_it_starts_from():
    scenario = load_scenario("transfer/office", num_tasks=30)
    auction, search = (
        sum(run(scenario, policy, seed).metrics["cost"] for seed in range(4))
        for policy in ("auction-transfer", "lns-transfer")
    )
    assert search < 0.9 * auction


@pytest.mark.parametrize("planner", ["auction", "auction-transfer"])
def test_in_rounds_the_lowest_bid_wins_before_the_oldest_request(planner):
    """Each can be on time, but not both. The older takes 4 cells, and the newer 2."""
    requests = [request((0, 5), (0, 8), 4), request((0, 3), (0, 2), 2)]
    scenario = day(".........", requests, [(0, 4)], hard_windows=True)
    for in_rounds, item in ((False, 0), (True, 1)):
        episode = run(scenario, mapd_env.make_policy(planner, "transfer", in_rounds=in_rounds))
        assert [event["item"] for event in events(episode, "deliver")] == [item]
        assert (episode.metrics["rejected"], episode.metrics["lateness"]) == (1, 0)


def test_in_rounds_a_robot_wins_with_its_lowest_bid_though_another_would_be_cheaper():
    """One robot does both in 1 + 3 + 1 cells. In rounds, the far one drives 13 + 1 for one."""
    requests = [request((0, 4), (0, 3)), request((0, 6), (0, 7))]
    scenario = day("." * 20, requests, [(0, 4), (0, 19)])
    costs = [
        run(scenario, mapd_env.make_policy("auction", "transfer", in_rounds=flag)).metrics["cost"]
        for flag in (False, True)
    ]
    assert costs == [5, 1 + 14]


@pytest.mark.parametrize("hard_windows", [False, True])
def test_the_papers_own_auction_accounts_for_every_request_under_faults(hard_windows):
    options = {"trust_ends": True, "planned_paths": True, "in_rounds": True}
    planner = mapd_env.make_policy("auction-transfer", "transfer", **options)
    scenario = load_scenario("transfer/faults", num_tasks=30, hard_windows=hard_windows)
    metrics = run(scenario, planner).metrics
    assert sum(metrics[fate] for fate in ("delivered", "cancelled", "rejected", "lost")) == 30
    assert metrics["handovers"] > 0


def test_the_reproduction_gives_its_tables_and_plots(tmp_path, monkeypatch):
    from mapd_baselines.reproduce import transfer

    for name, values in {"ITEMS": (20,), "FLEETS": (80,), "WINDOWS": (10,)}.items():
        monkeypatch.setattr(transfer, name, values)
    (_, costs, _), (_, paper, _), (_, savings, _) = transfer.reproduce(True, None, tmp_path)
    assert (costs["floor"] < costs["cost with"]).all()
    assert paper["handovers"][0] == "26.6"
    assert savings["handovers"][0] > 0
    assert {path.name for path in tmp_path.iterdir()} == {"cost.png", "saving.png"}


def test_prices_on_time_and_slack_pay_in_the_office_and_at_nothing_change_nothing():
    def costs(policy):
        return [
            run("transfer/office", policy, 1_000_000 + i).metrics["excess_cost"] for i in range(6)
        ]

    plain = costs("lns-transfer")
    assert costs(mapd_env.make_policy("lns-priced", "transfer", time=0, tightness=0)) == plain
    assert sum(costs("lns-priced")) < 0.95 * sum(plain)
    with pytest.raises(mapd_env.InputError, match="time is -1"):
        mapd_env.make_policy("lns-priced", "transfer", time=-1)
    with pytest.raises(mapd_env.InputError, match="easing is nan"):
        mapd_env.make_policy("lns-priced", "transfer", easing=float("nan"))


def test_prices_fall_with_the_share_of_robots_that_have_work():
    scenario = mapd_env.load_scenario("transfer/office", num_robots=4, num_tasks=1, spacing=0)
    env = mapd_env.make(scenario, control="full")
    policy = mapd_env.make_policy("lns-priced", "transfer", time=0.2, tightness=0.6, easing=0.5)
    env.reset(seed=0)
    policy.reset(env)
    assert policy.prices(env) == (0, 0)
    policy.plan(env)
    assert policy.prices(env) == pytest.approx((0.1, 0.3))  # the root of one in four
