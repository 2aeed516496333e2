import numpy as np
import pytest

from mapd_env.problems.lifelong.warehouses import sortation_layout, warehouse_layout


def test_a_small_warehouse_matches_its_drawing():
    assert warehouse_layout(12, 17).rows() == [
        ".....p...p.......",
        ".................",
        ".................",
        ".................",
        ".....ddd.ddd.....",
        "p...d@@@d@@@d...p",
        "....d@@@d@@@d....",
        ".....ddd.ddd.....",
        ".................",
        ".................",
        ".................",
        ".....p...p.......",
    ]


@pytest.mark.parametrize(
    ("make", "shape"), [(warehouse_layout, (33, 57)), (sortation_layout, (140, 500))]
)
def test_every_stop_is_on_the_one_connected_floor(make, shape):
    layout = make()
    assert layout.grid.free.shape == shape
    assert layout.grid.parts.max() == 0
    assert (layout.grid.parts[np.r_[layout.pickups, layout.deliveries]] == 0).all()
