import pytest

from mapd_env.render.text import draw_text
from render import sketches


def test_text_shows_the_status_the_floor_and_a_key():
    assert draw_text(sketches.lifelong(), 1).splitlines() == [
        "tick 1, delivered 0, carried 1, waiting 1",
        ".O...",
        ".##..",
        "..*o.",
        "o empty robot, O loaded robot, * waiting item, # wall",
    ]


@pytest.mark.parametrize(
    ("sketch", "tick", "lines"),
    [
        (sketches.battery, 3, ["..oc", ".#..", "..X.", "charge 75% 20%"]),
        (sketches.dynamic_orders, 1, ["S..H", "o.+.", "*..."]),
        (sketches.bucket_brigade, 9, ["+-+-+#", "|_o*|d", "+-+-+#"]),
        (sketches.transfer, 4, ["..O...", "....!."]),
    ],
)
def test_text_shows_each_mechanic(sketch, tick, lines):
    assert draw_text(sketch(), tick).splitlines()[1:-1] == lines


def test_no_tick_means_the_last_so_far():
    assert draw_text(sketches.cut(sketches.lifelong(), 4)) == draw_text(sketches.lifelong(), 4)
