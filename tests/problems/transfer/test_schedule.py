"""The temporal network and the bids on it, against oracles that start from scratch."""

from itertools import pairwise, product

import numpy as np
import pytest

import mapd_env
from mapd_env.arrays import NONE
from mapd_env.problems.transfer.schedule import network
from mapd_env.problems.transfer.schedule.actions import (
    DELIVER,
    END,
    PER_ITEM,
    RECEIVE,
    RETRIEVE,
    SEND,
    retrieval_of,
)
from mapd_env.problems.transfer.schedule.auction import auction_item, best_transfer
from mapd_env.problems.transfer.schedule.execution import catch_up, give_orders
from mapd_env.problems.transfer.schedule.meetings import (
    Leg,
    best_meeting,
    distance_to_path,
    first_crossing,
    first_shared_cell,
    trace_path,
)
from mapd_env.problems.transfer.schedule.transfers import _is_near, award_transfer

SIZE, ROBOTS, ITEMS = 9, 3, 6
FEE, HANDOVER_COST = 5, 1


def unplanned_day(seed, **settings):
    """An open floor on which all requests are known, and none is planned yet."""
    env = mapd_env.make(
        "transfer/city",
        control="full",
        **{"size": SIZE, "num_robots": ROBOTS, "num_tasks": ITEMS, "capacity": 2, "budget": None}
        | {"late_fee": FEE, "transfer_cost": HANDOVER_COST, "transfer_ticks": seed % 3}
        | {"ends": seed % 4 > 0, "window": 8 + 2 * seed}
        | settings,
    )
    env.begin(seed)
    planner = mapd_env.make_policy("auction-transfer", "transfer", trust_ends=True)
    planner.reset(env)
    catch_up(planner.market, env.board, env.floor)
    return env, planner.market


def lists_of(schedule):
    lists = [[robot] for robot in range(ROBOTS)]
    for actions in lists:
        while schedule.actions["kind"][actions[-1]] != END:
            actions.append(int(schedule.actions["after"][actions[-1]]))
    return lists


def apart(one, other):
    return 0 if other == NONE else abs(one // SIZE - other // SIZE) + abs(one % SIZE - other % SIZE)


def floyd_warshall(actions, lists, transfer_ticks):
    """Return each action's earliest time, or None if the constraints contradict each other."""
    nodes = {index: node for node, index in enumerate(np.concatenate(lists).tolist(), start=1)}
    most = np.full((len(nodes) + 1, len(nodes) + 1), np.inf)  # [i, j] bounds time j - time i
    np.fill_diagonal(most, 0)
    for index, node in nodes.items():
        most[node, 0] = -actions["earliest"][index]
        if (partner := actions["partner"][index]) in nodes:
            most[node, nodes[partner]] = 0
    for first, second in (pair for indices in lists for pair in pairwise(indices)):
        one, other = actions[first], actions[second]
        ticks = apart(one["cell"], other["cell"]) + transfer_ticks * (
            one["kind"] in (SEND, RECEIVE)
        )
        own_delivery = other["kind"] == DELIVER and other["item"] == one["item"]
        if one["kind"] in (RETRIEVE, SEND, RECEIVE) and other["kind"] != END and not own_delivery:
            ticks = max(ticks, 1)
        most[nodes[second], nodes[first]] = -ticks
    for via in range(len(most)):
        most = np.minimum(most, most[:, via, None] + most[via])
    if (np.diag(most) < 0).any():
        return None
    return {index: int(-most[node, 0]) for index, node in nodes.items()}


def cost_of(actions, lists, transfer_ticks, capacity=np.inf):
    times = floyd_warshall(actions, lists, transfer_ticks)
    if times is None or any(actions["load_change"][x].cumsum().max() > capacity for x in lists):
        return np.inf
    driven = sum(apart(*cells) for x in lists for cells in pairwise(actions["cell"][x]))
    late = sum(max(0, time - actions["deadline"][index]) for index, time in times.items())
    return driven + FEE * late + HANDOVER_COST * (actions["kind"][list(times)] == SEND).sum()


def put(lists, index, before):
    return [[y for x in xs for y in ([x, index] if x == before else [x])] for xs in lists]


def test_the_incremental_network_agrees_with_floyd_warshall_on_random_plans():
    rings = pairs = 0
    for seed in range(12):
        (env, market), rng = unplanned_day(seed), np.random.default_rng(seed)
        schedule, ticks = market.schedule, env.settings.transfer_ticks
        actions, first = schedule.actions, retrieval_of(schedule, 0)
        halves = np.flatnonzero(actions["kind"] == SEND)
        actions["cell"][halves] = actions["cell"][halves + 1] = rng.integers(0, 12, len(halves))
        before_trial, cost_before = actions.copy(), cost_of(actions, lists_of(schedule), ticks)
        trial = network.begin(schedule)
        for index in rng.integers(first, len(actions), 70).tolist():
            lists = lists_of(schedule)
            if actions["robot"][index] != NONE:
                network.unlink(schedule, env.floor, index)
                network.settle(schedule)
            else:
                partner = actions["partner"][index]
                before = int(rng.choice([x for xs in lists if partner not in xs for x in xs[:-1]]))
                sound = floyd_warshall(actions, put(lists, index, before), ticks) is not None
                assert network.place(schedule, env.floor, index, before) == sound
                rings += not sound
                pairs += sound and partner != NONE and actions["robot"][partner] != NONE
            times = floyd_warshall(actions, lists_of(schedule), ticks)
            assert actions["time"][list(times)].tolist() == list(times.values())
        added = cost_of(actions, lists_of(schedule), ticks) - cost_before
        assert network.added_cost(schedule, trial) == added
        network.undo(schedule)
        assert (actions == before_trial).all()
    assert rings > 10
    assert pairs > 50


def cheapest_insertion(actions, lists, first, ticks):
    plans = (
        put(put(lists, first, xs[i]), first + 1, first if i == j else xs[j])
        for xs in lists
        for i in range(len(xs) - 1)
        for j in range(i, len(xs) - 1)
    )
    return min(cost_of(actions, plan, ticks, capacity=2) for plan in plans)


def cheapest_transfer(env, actions, lists, first):
    """Try both directions, every pair of legs, and every place for the action that moves."""
    best, path, cells = np.inf, np.zeros(SIZE * SIZE, np.int32), actions["cell"]
    owner = actions["robot"][first]
    for moved, helper in product((first, first + 1), set(range(ROBOTS)) - {owner}):
        own, other = (first + 3, first + 2) if moved == first else (first + 2, first + 3)
        for (a, b), (c, d) in product(pairwise(lists[owner]), pairwise(lists[helper])):
            if cells[b] == NONE:
                if a == moved:
                    continue
                b = a
            length = trace_path(env.floor, int(cells[a]), int(cells[b]), path)
            goal = int(cells[c if cells[d] == NONE else d])
            cell = cells[own] = cells[other] = first_crossing(
                env.floor, path, length, int(cells[c]), goal
            )
            plan = [[x for x in xs if x != moved] for xs in put(put(lists, own, a), other, c)]
            for before in plan[helper][:-1] * (cell not in (NONE, cells[first + 1])):
                whole = put(plan, moved, before)
                rides = [[x for x in xs if first <= x < first + PER_ITEM] for xs in whole]
                if all(actions["load_change"][ride[0]] > 0 for ride in rides if ride):
                    best = min(best, cost_of(actions, whole, env.settings.transfer_ticks, 2))
    return best


def test_the_winning_insertion_is_that_of_an_exhaustive_search():
    for seed in range(6):
        env, market = unplanned_day(seed)
        schedule, ticks = market.schedule, env.settings.transfer_ticks
        for item in range(ITEMS):
            first = retrieval_of(schedule, item)
            cost = cheapest_insertion(schedule.actions, lists_of(schedule), first, ticks)
            auction_item(market, env.board, env.floor, item)
            assert cost_of(schedule.actions, lists_of(schedule), ticks) == cost


def test_the_best_transfer_is_that_of_an_exhaustive_search():
    handovers = 0
    for seed in range(10):
        env, market = unplanned_day(seed)
        schedule, ticks = market.schedule, env.settings.transfer_ticks
        for item in range(ITEMS):  # dealt out in turn, which leaves much to gain
            first = retrieval_of(schedule, item)
            network.place(schedule, env.floor, first, lists_of(schedule)[item % ROBOTS][-2])
            network.place(schedule, env.floor, first + 1, first)
            cost = cost_of(schedule.actions, lists_of(schedule), ticks)
            split = cheapest_transfer(env, schedule.actions.copy(), lists_of(schedule), first)
            if best_transfer(market, env.board, env.floor, item, False, market.transfers[:1]):
                assert award_transfer(schedule, env.floor, market.transfers[0])
                handovers += 1
            assert cost_of(schedule.actions, lists_of(schedule), ticks) == min(cost, split)
    assert handovers > 10


@pytest.mark.parametrize(
    ("start", "goal", "crossing"),
    [((0, 3), (8, 3), (4, 3)), ((0, 6), (8, 2), (4, 2)), ((0, 0), (3, 8), None)],
)
def test_the_first_crossing_is_the_first_cell_that_costs_the_helper_no_detour(
    start, goal, crossing
):
    floor, path = unplanned_day(0)[0].floor, np.zeros(SIZE, np.int32)
    length = trace_path(floor, 4 * SIZE, 4 * SIZE + 8, path)
    found = first_crossing(floor, path, length, *(row * SIZE + col for row, col in (start, goal)))
    assert found == (NONE if crossing is None else crossing[0] * SIZE + crossing[1])


def test_a_planned_path_is_one_of_the_shortest_ways_and_not_all_of_them():
    """From (0, 6) to (8, 2) a robot drives south, and then west."""
    floor, path = unplanned_day(0)[0].floor, np.zeros(SIZE, np.int32)
    length, way = trace_path(floor, 4 * SIZE, 4 * SIZE + 8, path), (6, 8 * SIZE + 2)
    assert first_shared_cell(floor, path, length, *way) == 4 * SIZE + 6
    assert distance_to_path(floor, *way, 2 * SIZE + 2) == 4


@pytest.mark.parametrize(("budget", "helps"), [(1, False), (2, True)])
def test_the_papers_budget_is_measured_to_the_planned_path(budget, helps):
    """The robot drives along row 0 and down column 8. Another shortest way passes (2, 6)."""
    env, market = unplanned_day(1, budget=budget)
    schedule = market.schedule
    schedule.actions["cell"][[0, ROBOTS]] = 0, SIZE * SIZE - 1
    for planned_paths, near in ((0, True), (1, helps)):
        schedule.header["planned_paths"] = planned_paths
        assert _is_near(schedule, env.floor, 0, 2 * SIZE + 6) == near


def test_robots_on_parallel_rows_meet_on_neither():
    floor = unplanned_day(0)[0].floor
    top, bottom = Leg(0, 0, 8), Leg(4 * SIZE, 0, 4 * SIZE + 8)
    assert best_meeting(floor, top, bottom, bottom.goal, 99, 50.0) // SIZE == 2


def test_a_robot_stays_on_a_pickup_cell_to_hand_the_item_over_there():
    env, market = unplanned_day(3)
    schedule, first = market.schedule, retrieval_of(market.schedule, 0)
    here = schedule.actions["cell"][0]
    schedule.actions["cell"][[first, first + 2, first + 3]] = here
    schedule.actions["earliest"][first] = 0
    schedule.actions["cell"][first + PER_ITEM] = (here + 1) % SIZE**2
    for index, before in (
        (first, 0),
        (first + 2, first),
        (first + 3, 1),
        (first + PER_ITEM, first + 2),
    ):
        network.place(schedule, env.floor, index, before)
    jobs, goals = np.empty((2, ROBOTS), np.int32)
    give_orders(market, env.board, False, jobs, goals)
    assert (jobs[0], goals[0]) == (0, here)
