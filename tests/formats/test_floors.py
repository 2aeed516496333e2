"""Floors from outside: pictures, ROS occupancy maps, POGEMA's maps and the variants of kiva's."""

import math
from fractions import Fraction

import numpy as np
import pytest
from PIL import Image

from mapd_env import InputError, load_scenario
from mapd_env.formats import pictures
from sample_files import FILES

GREYS = np.array([[254, 254, 205], [0, 254, 254]], np.uint8)
FLOOR = ["..@", "@.."]


def saved(folder, name, content, **settings):
    (folder / name).write_text(content)
    return load_scenario(folder / name, **settings)


def occupancy(folder, pixels, keys="", **settings):
    Image.fromarray(np.array(pixels, np.uint8)).save(folder / "a.png")
    return saved(folder, "a.yaml", f"image: a.png\nresolution: 0.050000001\n{keys}", **settings)


@pytest.mark.parametrize(
    ("name", "mode"),
    [
        *[("a.png", mode) for mode in ("L", "P", "RGB", "RGBA", "LA")],
        *[(name, "L") for name in ("a.pgm", "a.bmp", "a.gif", "a.tiff")],
    ],
)
def test_a_picture_of_any_kind_is_free_where_it_is_light(tmp_path, name, mode):
    Image.fromarray(GREYS).convert(mode).save(tmp_path / name)
    assert load_scenario(tmp_path / name).layout.rows() == FLOOR


@pytest.mark.parametrize("pixels", [GREYS > 205, GREYS.astype(np.uint16) * 257])
def test_a_picture_may_have_1_or_16_bits(tmp_path, pixels):
    Image.fromarray(pixels).save(tmp_path / "a.png")
    assert load_scenario(tmp_path / "a.png").layout.rows() == FLOOR


def test_transparent_is_paper_in_a_picture_and_unknown_in_an_occupancy_map(tmp_path):
    pixels = [[[0, 0, 0, 0], [255] * 4, [0, 0, 0, 255], [255, 255, 255, 0]]]
    assert occupancy(tmp_path, pixels).layout.rows() == ["@.@@"]
    assert load_scenario(tmp_path / "a.png").layout.rows() == ["..@."]


@pytest.mark.parametrize(
    ("keys", "row"),
    [
        ("", "@@@@.."),
        ("negate: 1", "..@@@@"),
        ("free_thresh: 0.25", "@@.@.."),
        ("free_thresh: 0.25\nmode: scale", "@@...."),
        ("mode: raw", ".@@@@@"),
    ],
)
def test_an_occupancy_map_s_keys_say_which_greys_are_free(tmp_path, keys, row):
    assert occupancy(tmp_path, [[0, 30, 200, 205, 206, 255]], keys).layout.rows() == [row]


@pytest.mark.parametrize("metres", ["0.03", "0.05", "0.1", "0.12", "0.15", "0.33"])
def test_a_cell_is_free_if_every_pixel_that_it_touches_is(tmp_path, metres):
    free = np.random.default_rng(0).random((21, 30)) > 0.03
    side = Fraction(metres) / Fraction("0.05")

    def spans(length):
        return [slice(int(i * side), math.ceil((i + 1) * side)) for i in range(length // side)]

    expected = [[free[rows, columns].all() for columns in spans(30)] for rows in spans(21)]
    scenario = occupancy(tmp_path, free * 254, cell_size=float(metres))
    assert scenario.layout.grid.free.tolist() == expected


def test_the_notes_on_a_picture_say_what_was_understood(tmp_path):
    pixels = np.kron([[254, 0, 254, 254]], np.ones((2, 2)))[:, :-1]
    size, areas = occupancy(tmp_path, pixels, cell_size=0.1).notes
    assert "2 x 7 pixels are read as 1 x 3 cells of 0.1 m, 1 of them walls. A strip" in size
    assert "2 free cells form 2 separate areas" in areas


@pytest.mark.parametrize(
    ("keys", "size", "message"),
    [
        ("", 0, "cell_size is 0; give a number above 0, in metres"),
        ("", "1m", "cell_size is '1m'"),
        ("", 9, "0 x 0 cells of 9 m, which is none. Lower cell_size"),
        ("", 1e-5, "more than the limit of 16,000,000. Raise cell_size"),
        ("", 0.1, "every cell of 0.1 m has a dark pixel"),
        ("mode: scaled", None, "Did you mean 'scale'"),
        ("negate: 2", None, "negate is 2"),
        ("free_thresh: 20", None, "free_thresh is 20"),
        ("resolution: null", None, "resolution is missing"),
        ("image: b.png", None, "a.yaml, image: .*b.png: there is no such file"),
        ("image: a.yaml", None, "the picture cannot be read .it is of no known kind"),
    ],
)
def test_a_fault_in_an_occupancy_map_is_named(tmp_path, keys, size, message):
    with pytest.raises(InputError, match=message):
        occupancy(tmp_path, GREYS, keys, cell_size=size)


def test_a_picture_that_is_cut_off_or_too_large_is_refused(folder, monkeypatch):
    Image.effect_noise((50, 50), 99).save(folder / "a.png")
    (folder / "cut.png").write_bytes((folder / "a.png").read_bytes()[:-99])
    with pytest.raises(InputError, match="the picture cannot be read"):
        load_scenario(folder / "cut.png")
    monkeypatch.setattr(pictures, "MAX_PIXELS", 2499)
    monkeypatch.setattr(pictures, "MAX_SLOW_PIXELS", 5)
    with pytest.raises(InputError, match="2,500 pixels are more than the limit"):
        load_scenario(folder / "a.png")
    with pytest.raises(InputError, match="for this kind of picture; save it as PNG"):
        load_scenario(folder / "ros.pgm")


def test_a_scenario_file_gives_a_reader_its_options_and_a_setting_overrides_them(tmp_path):
    occupancy(tmp_path, GREYS.repeat(2, 0).repeat(2, 1))
    site = 'map = "a.yaml"\nrobots = [[0, 1]]\n[settings]\ncell_size = 0.1\nnum_tasks = 3'
    scenario = saved(tmp_path, "site.toml", site)
    assert (scenario.layout.rows(), scenario.settings) == ([".n@", "@.."], {"num_tasks": 3})
    assert load_scenario(tmp_path / "site.toml", cell_size=0.05).layout.grid.width == 6


def test_a_scenario_file_cannot_be_its_own_map(tmp_path):
    with pytest.raises(InputError, match="this is a scenario, not a map"):
        saved(tmp_path, "a.toml", 'map = "a.toml"')


def test_one_of_several_named_maps_must_be_chosen(tmp_path):
    maps = 'a: |-\n  .#\n  ..\n7: "#.."'
    assert saved(tmp_path, "a.yaml", maps, map_name="a").layout.rows() == [".@", ".."]
    assert saved(tmp_path, "a.yaml", maps, map_name=7).layout.rows() == ["@.."]
    with pytest.raises(InputError, match=r"holds 2 maps.* --set map_name=NAME, from 'a', '7'"):
        saved(tmp_path, "a.yaml", maps)
    with pytest.raises(InputError, match="it has no map 'b'"):
        saved(tmp_path, "a.yaml", maps, map_name="b")


@pytest.mark.parametrize(
    ("drawing", "rows", "starts"),
    [
        ("### #.# ###", "@@@ @.@ @@@", []),
        ("@!$ !#.", "n.e .@e", []),
        ("b.A B#a", "n.. .@n", [5, 0]),
        ("r#p .@d", "n@p .@d", [0]),
    ],
)
def test_a_drawing_with_hashes_is_pogema_s_unless_it_has_our_marks(tmp_path, drawing, rows, starts):
    lines = drawing.replace(" ", "\n")
    for name, content in (("a.txt", lines), ("a.toml", f'map = """\n{lines}"""')):
        layout = saved(tmp_path, name, content).layout
        assert (layout.rows(), layout.starts.tolist()) == (rows.split(), starts)


@pytest.mark.parametrize("header", ["3 4\n3\n2\n5000", "3,4\n3\n2", "3, 4", "3,4\n0\n9\n0"])
def test_a_kiva_map_is_its_drawing_whatever_its_header_leaves_out(tmp_path, header):
    scenario = saved(tmp_path, "a.map", FILES["kiva.map"].replace("3,4\n3\n2\n5000", header))
    assert (scenario.layout.rows(), scenario.settings) == (["n.e.", ".@@e", "e..n"], {})


def test_a_kiva_map_that_draws_no_robots_has_as_many_as_its_header_says(tmp_path):
    assert saved(tmp_path, "a.map", "1,5\n2\n2\n0\nw.e.e").settings == {"num_robots": 2}


@pytest.mark.parametrize("place", ["b/maps", "", "maps", "b/c/mapf-map"])
def test_a_scen_finds_its_map_in_the_usual_folders_or_says_how_to_name_it(tmp_path, place):
    (tmp_path / "b/c").mkdir(parents=True)
    with pytest.raises(InputError, match=r"mapd run PATH/open\.map --tasks .*a\.scen"):
        saved(tmp_path, "b/c/a.scen", FILES["open.scen"])
    (tmp_path / place).mkdir(exist_ok=True)
    (tmp_path / place / "open.map").write_text(FILES["open.map"])
    assert len(load_scenario(tmp_path / "b/c/a.scen").tasks) == 2
