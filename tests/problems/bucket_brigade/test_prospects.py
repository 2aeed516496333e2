"""What `_v1` adds to the features on rails."""

import numpy as np
import pytest

import mapd_env
from mapd_env import Scenario
from mapd_env.problems.bucket_brigade.yard import Yard
from mapd_env.world.tasks import tasks_from_entries


def first_question(tasks):
    grid = Yard(1, 4, 6, 1).layout.grid
    parcels = [(0, (row, grid.width - 3), (bound, grid.width - 1)) for row, bound in tasks]
    scenario = Scenario("mine", "bucket_brigade", tasks=tasks_from_entries(grid, parcels))
    env = mapd_env.make(scenario, control="assign", version=1, columns=1, rows=4, num_robots=1)
    env.reset(seed=0)
    control = env.batch.control
    return dict(zip(control.columns, control.question.features[0, 0], strict=True))


@pytest.mark.parametrize(("bound", "outer", "rows"), [(0, 1, 1), (3, 0, 2), (5, 1, 4)])
def test_a_pick_in_the_last_alley_is_followed_from_its_destination(bound, outer, rows):
    seen = first_question([(4, bound), (1, 2)])  # the robot comes from below, so row 4 is nearest
    assert (seen["outer"], 5 * seen["next_pick"]) == pytest.approx((outer, rows))
    assert (seen["loaded"], seen["last_stock"], seen["last_crew"], seen["overlap"]) == (
        0,
        0.5,
        0,
        0,
    )


def test_a_robot_sees_its_own_alley_and_who_else_is_bound_for_an_outer_rail():
    grid = Yard(3, 4, 6, 2).layout.grid
    first, end = grid.width - 7, grid.width - 1  # the columns of the first shelf, and the goals
    parcels = [(0, (row, first), (0, end)) for row in (1, 2, 3, 4)]
    scenario = Scenario("mine", "bucket_brigade", tasks=tasks_from_entries(grid, parcels))
    env = mapd_env.make(scenario, control="assign", version=1, columns=3, rows=4, num_robots=2)
    env.reset(seed=0)
    control, loaded = env.batch.control, []
    while len(loaded) < 2:  # row 0 fetches the nearest parcel, and carries it all the way
        seen = dict(zip(control.columns, control.question.features[0, 0], strict=True))
        if seen["loaded"] and not seen["jammed"]:
            loaded.append(
                [seen[name] for name in ("same_rail", "depth", "left_here", "right_here")]
            )
        env.answer(np.zeros(1, np.int64))
    assert loaded == [[0, 0.5, 0.75, 0], [1, 0.5, 0.5, 0]]
