import numpy as np
import pytest

import mapd_env
from mapd_env.arrays import NEVER
from mapd_env.envs.registry import problems
from mapd_env.errors import InputError
from mapd_env.render.frames import Painter, draw_frame
from mapd_env.render.legend import kinds_of
from mapd_env.render.looks import Mark
from mapd_env.render.scene import Scene
from mapd_env.render.schedule import KEY, bars_of
from mapd_env.render.text import draw_text
from render import sketches


def spans(trace, kind, *fields):
    marks = Scene(trace).marks
    return sorted(marks[marks["kind"] == kind][["start", "end", *fields]].tolist())


@pytest.mark.parametrize(
    ("sketch", "more"),
    [
        (sketches.dynamic_orders, {}),
        (sketches.bucket_brigade, {"mechanics": ["rails"]}),
        (sketches.transfer, {"config": {"late_fee": 50}}),
    ],
)
def test_a_user_s_problem_is_drawn_as_the_one_whose_rules_it_has(sketch, more):
    theirs = Scene(sketch() | more | {"problem": "hospital"})
    assert theirs.marks.tolist() == Scene(sketch()).marks.tolist()


def test_an_item_waits_from_its_release_to_its_pickup():
    waits = spans(sketches.lifelong(), Mark.WAITING, "cell")
    assert waits == [(0, 1, 1), (1, 2, 12), (4, NEVER, 13)]


def test_a_job_leads_to_each_stop_in_turn_and_never_starts_before_its_item_exists():
    trace = sketches.lifelong()
    assert spans(trace, Mark.FETCH, "robot", "cell") == [(0, 1, 0, 1), (1, 2, 1, 12)]
    assert spans(trace, Mark.BRING, "robot", "cell") == [(1, 7, 0, 9), (2, 4, 1, 10), (4, 5, 1, 5)]


def test_charge_falls_with_moves_and_waits_and_stops_rising_at_full():
    charge = Scene(sketches.battery()).charge
    assert charge[0].tolist() == [100, 90, 80, 75, 65, 85, 100, 100, 90]


def test_a_robot_pays_its_own_costs_and_nothing_once_depleted():
    assert Scene(sketches.battery()).charge[1].tolist() == [100, 60] + [20] * 7


def test_a_lost_item_is_neither_carried_nor_waiting():
    status = Scene(sketches.battery()).status(2)
    assert status == "tick 2 · delivered 0 · carried 0 · waiting 0 · out of action 1"


def test_later_items_of_an_order_are_updates_and_their_other_robot_is_a_helper():
    trace = sketches.dynamic_orders()
    assert spans(trace, Mark.ADDED, "item") == [(1, 3, 1), (9, NEVER, 2)]
    assert spans(trace, Mark.HELPER, "robot") == [(1, 3, 1), (3, 6, 1)]


def test_a_station_is_marked_while_its_order_is_open():
    assert spans(sketches.dynamic_orders(), Mark.STATION, "cell") == [(0, 6, 0), (9, NEVER, 0)]


def test_a_parcel_on_rails_is_handled_and_lies_where_it_was_dropped():
    trace = sketches.bucket_brigade()
    assert spans(trace, Mark.TURNING) == [(1, 4)]
    assert spans(trace, Mark.HANDLING, "cell") == [(5, 7, 7), (7, 9, 9)]
    assert spans(trace, Mark.WAITING, "cell") == [(0, 7, 7), (9, NEVER, 9)]


def test_a_request_is_announced_then_ready_then_overdue_then_withdrawn():
    marks = Scene(sketches.transfer()).marks
    life = marks[marks["item"] == 1][["start", "kind"]].tolist()
    assert sorted(life) == [
        (0, Mark.EARLY), (1, Mark.WAITING), (4, Mark.OVERDUE), (6, Mark.WITHDRAWN)
    ]  # fmt: skip


def test_the_schedule_shows_a_handover_lateness_a_delay_and_a_death():
    bars = bars_of(Scene(sketches.transfer()))
    assert sorted((round(bar.top), bar.start, bar.end, KEY[bar.colour]) for bar in bars) == [
        (0, 2, 4, "carries an item that changes robots"),
        (0, 7, 9, "out of action"),
        (1, 4, 5, "delayed"),
        (1, 4, 8, "carries an item that changes robots"),
        (1, 6, 8, "past its deadline"),
    ]


def test_congestion_counts_only_the_waits_of_loaded_robots():
    congestion = Scene(sketches.lifelong()).heat("congestion")
    assert {cell: count for cell, count in enumerate(congestion) if count} == {2: 2}


def test_turning_and_handling_are_not_congestion():
    assert not Scene(sketches.bucket_brigade()).heat("congestion").any()


def test_holds_are_shown_one_after_another():
    trace = sketches.fulfilment()
    assert mapd_env.check_trace(trace)["delivered"] == 1
    assert spans(trace, Mark.SERVING, "robot") == [(0, 2, 0), (11, 13, 1)]
    assert spans(trace, Mark.DELAYED) == [(2, 3), (6, 7)]  # after the handling, and after a move
    assert "delayed 1 · handovers 0" in Scene(trace).status(6)


def test_a_handover_between_neighbours_marks_both_cells():
    assert spans(sketches.fulfilment(), Mark.HANDOVER, "cell") == [(8, 16, 1), (8, 16, 2)]


def test_an_order_closes_without_its_cancelled_item():
    assert spans(sketches.fulfilment(), Mark.STATION) == [(0, 13)]


def test_slow_moves_and_holds_are_not_congestion():
    congestion = Scene(sketches.fulfilment()).heat("congestion")
    assert {cell: count for cell, count in enumerate(congestion) if count} == {1: 1, 2: 1}


def test_the_legend_has_the_marks_of_the_mechanics_that_are_on():
    shown = {Mark.SERVING, Mark.HANDOVER, Mark.WITHDRAWN, Mark.DELAYED, Mark.FACES_EAST}
    assert shown <= set(kinds_of(Scene(sketches.fulfilment())))
    assert not shown & set(kinds_of(Scene(sketches.dynamic_orders())))


def test_traffic_counts_entries():
    traffic = Scene(sketches.lifelong()).heat("traffic").reshape(3, 5)
    assert traffic.tolist() == [[0, 1, 1, 1, 1], [1, 0, 0, 0, 1], [1, 1, 1, 1, 0]]


@pytest.mark.parametrize("tick", [-1, 8, 1.5, "3"])
def test_a_tick_outside_the_trace_is_refused(tick):
    with pytest.raises(InputError, match="from 0 to 7"):
        Scene(sketches.lifelong()).resolve(tick)


@pytest.mark.parametrize("preset", [next(iter(p.presets)) for p in problems().values()])
def test_a_real_episode_is_drawn_as_the_simulator_had_it(preset):
    policy = mapd_env.make_policy("greedy", preset.partition("/")[0].replace("-", "_"))
    env = mapd_env.make(preset, control=policy.control, record=True, max_ticks=200)
    observations, _ = env.reset(seed=0)
    policy.reset(env)
    states = {}
    while env.agents:
        observations, *_ = env.step(policy.act(observations))
        tick, batteries = int(env.board.clock["tick"]), env.mechanics.energy.batteries
        charge = np.ceil(100 * batteries["level"] / batteries["capacity"])
        states[tick] = env.board.robots.copy(), charge
    trace = env.trace()
    whole, served = Scene(trace), {event["t"] for event in trace["events"]}
    assert whole.deliveries
    for tick, (robots, charge) in states.items():
        assert whole.cells(tick, tick)[:, 0].tolist() == robots["cell"].tolist()
        if whole.has_energy:
            assert whole.charge[:, tick].tolist() == charge.tolist()
        marks = whole.marks_at(tick)
        if tick not in served or tick == whole.ticks:  # else the decision may precede a pickup
            carriers = marks["robot"][marks["kind"] == Mark.CARGO]
            assert np.bincount(carriers, minlength=len(robots)).tolist() == robots["load"].tolist()
    for tick in (60, 150):
        assert draw_text(trace, tick).startswith(whole.status(tick).replace(" ·", ","))
        assert np.array_equal(draw_frame(trace, tick), Painter(whole).paint(tick))
