"""Small traces, worked out by hand, for tests to break."""

import pytest

from mapd_env.evaluation.checker import CheckFailed, check_trace


def event(t, kind, robot=None, item=None, **more):
    fields = {"t": t, "type": kind, "robot": robot, "item": item, **more}
    return {key: value for key, value in fields.items() if value is not None}


def trace_of(rows, robots, items=(), events=(), problem="lifelong", **more):
    """Robots are (start, moves, {more}), and items (release, stops, {more})."""
    return {
        "format": 1,
        "problem": problem,
        "map": rows.split(),
        "robots": [{"start": list(s), "moves": m, **dict(*rest)} for s, m, *rest in robots],
        "items": [{"release": r, "stops": list(s), **dict(*rest)} for r, s, *rest in items],
        "events": list(events),
        **more,
    }


def example():
    """The trace in the manual."""
    return trace_of(
        ".... .@.. ....",
        [((0, 0), "EE.S", {"battery": 90.5})],
        [(0, [[0, 1], [1, 2]])],
        [event(1, "pickup", 0, 0), event(4, "deliver", 0, 0)],
        problem="battery",
        config={"move_cost": 1, "wait_cost": 0.1, "charge_rate": 0.1},
        chargers=[[2, 3]],
        metrics={"delivered": 1, "makespan": 4, "service_time": 4.0},
    )


def broken(trace):
    """Return the rule that a trace breaks, with the tick and the robot."""
    with pytest.raises(CheckFailed) as caught:
        check_trace(trace)
    return caught.value.rule, caught.value.tick, caught.value.robot
