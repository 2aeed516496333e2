import subprocess
import sys

import numpy as np
import pytest
from PIL import ImageColor

from mapd_env.render.frames import HEADER, draw_frame
from mapd_env.render.looks import BLUE, GROUND, RUST
from render import sketches


@pytest.mark.parametrize("sketch", sketches.SKETCHES)
def test_frames_keep_one_even_size_as_a_trace_grows(sketch):
    whole = sketch()
    ticks = range(len(whole["robots"][0]["moves"]) + 1)
    frames = [draw_frame(sketches.cut(whole, tick)) for tick in ticks]
    [(height, width, channels)] = {frame.shape for frame in frames}
    assert (height % 2, width % 2, channels, frames[0].dtype) == (0, 0, 3, np.uint8)


def test_robots_and_walls_are_drawn_on_their_cells():
    frame = draw_frame(sketches.lifelong(), 1)
    left = (frame.shape[1] - 5 * 40) // 2

    def colour(row, column):  # left of the middle, which holds a robot's number
        return tuple(frame[HEADER + 40 * row + 24, left + 40 * column + 9])

    assert colour(0, 1) == ImageColor.getrgb(RUST)
    assert colour(2, 3) == ImageColor.getrgb(BLUE)
    assert colour(1, 2) == ImageColor.getrgb(GROUND["@"][0])
    assert colour(1, 3) == ImageColor.getrgb(GROUND["."][0])


def test_changing_a_frame_does_not_change_the_next():
    first = draw_frame(sketches.battery(), 3)
    kept = first.copy()
    first[:] = 0
    draw_frame(sketches.battery(), 5)
    assert np.array_equal(draw_frame(sketches.battery(), 3), kept)


def test_frames_and_pages_load_no_heavy_library():
    script = (
        "import sys, mapd_env.render.files, mapd_env.render.window;"
        "print([name for name in ('matplotlib', 'tkinter', 'pandas') if name in sys.modules])"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "[]\n"
