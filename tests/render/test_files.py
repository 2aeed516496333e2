import numpy as np
import pytest
from PIL import Image, ImageColor

from mapd_env.errors import InputError
from mapd_env.render import files
from mapd_env.render.files import save_render
from mapd_env.render.frames import draw_frame
from mapd_env.render.looks import HEAT_COLOURS
from mapd_env.render.schedule import KEY
from render import sketches


def pixels(path, frame=0):
    with Image.open(path) as image:
        image.seek(frame)
        return np.array(image.convert("RGB"))


def area(image, colour):
    return (image == ImageColor.getrgb(colour)).all(axis=-1).sum()


def test_a_gif_has_a_frame_for_each_tick(tmp_path):
    trace, path = sketches.lifelong(), tmp_path / "new" / "run.GIF"
    save_render(trace, path)
    errors = [np.abs(pixels(path, 3) - draw_frame(trace, t).astype(int)).mean() for t in range(8)]
    assert np.argmin(errors) == 3
    with Image.open(path) as image:
        assert image.n_frames == 8


def test_a_long_episode_skips_ticks_and_keeps_its_end(tmp_path, monkeypatch):
    monkeypatch.setattr(files, "MOST_FRAMES", 3)
    save_render(sketches.lifelong(), tmp_path / "short.gif")
    save_render(sketches.lifelong(), tmp_path / "end.gif", ticks=range(7, 8))
    assert np.array_equal(pixels(tmp_path / "short.gif", 2), pixels(tmp_path / "end.gif"))


def test_a_still_of_transfers_has_the_schedule_under_the_floor(tmp_path):
    save_render(sketches.transfer(), tmp_path / "run.png")
    below = pixels(tmp_path / "run.png")[2 * len(draw_frame(sketches.transfer())) :]
    relayed = next(colour for colour, label in KEY.items() if "changes robots" in label)
    assert area(below, relayed) > 5000


def test_a_heat_map_shades_the_worst_cell_darkest(tmp_path):
    save_render(sketches.lifelong(), tmp_path / "run.png", heat="congestion")
    assert area(pixels(tmp_path / "run.png"), HEAT_COLOURS[-1]) == pytest.approx(80**2, rel=0.1)


@pytest.mark.parametrize("suffix", [".html", ".gif", ".png"])
@pytest.mark.parametrize("sketch", sketches.SKETCHES)
def test_an_episode_that_has_not_begun_can_be_saved(sketch, suffix, tmp_path):
    path = tmp_path / f"run{suffix}"
    save_render(sketches.cut(sketch(), 0) | {"items": [], "events": []}, path)
    assert path.read_bytes()[:4] == {".html": b"<!do", ".gif": b"GIF8", ".png": b"\x89PNG"}[suffix]


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("run.mp4", {}, r"cannot render a \.mp4 file; end the name in \.html, \.gif or \.png"),
        ("run", {}, "without an extension"),
        ("run.png", {"ticks": range(3)}, "one tick"),
        ("run.png", {"heat": "trafic"}, "Did you mean 'traffic'"),
        ("run.gif", {"ticks": 3}, "cannot be animated"),
        ("run.gif", {"ticks": range(0)}, "cannot be animated"),
        ("run.gif", {"ticks": range(10**12)}, "from 0 to 7"),
        ("run.html", {"heat": "traffic"}, "leave them out"),
    ],
)
def test_a_bad_request_is_refused_and_writes_nothing(name, options, message, tmp_path):
    with pytest.raises(InputError, match=message):
        save_render(sketches.lifelong(), tmp_path / name, **options)
    assert not list(tmp_path.iterdir())
