import pytest
from playwright.sync_api import expect

from mapd_env.errors import InputError
from mapd_env.render.looks import HEAT_COLOURS
from mapd_env.render.replay import Replay, replay_assets
from render import sketches

MARKUP = '</script><img src="x"> & {order} $& </title>'


@pytest.fixture
def show(open_page, tmp_path):
    def open_replay(*traces):
        path = tmp_path / "replay.html"
        path.write_text(Replay(*traces).html(), encoding="utf-8")
        page = open_page(path)
        page.wait_for_selector("mapd-replay[ready]")
        return page

    return open_replay


def scrub(page, tick):
    page.get_by_label("Tick", exact=True).fill(str(tick))


def positions(page):
    return page.locator("mapd-replay").evaluate("replay => replay.positions()")


def pixel_of(page, row, column):
    script = """(replay, cell) => {
        const { stage } = replay.panels[0], [x, y] = stage.centre(cell);
        const box = stage.canvas.getBoundingClientRect();
        return [box.left + x, box.top + y];
    }"""
    return page.locator("mapd-replay").evaluate(script, [row, column])


def hover(page, row, column):
    page.mouse.move(*pixel_of(page, row, column))
    return page.get_by_role("tooltip").inner_text().splitlines()


def colour_at(page, row, column):
    """The colour left of a cell's middle, which holds a robot's number."""
    script = """(replay, [row, column]) => {
        const { stage } = replay.panels[0];
        return [...stage.pen.getImageData(...stage.centre([row + 0.1, column - 0.27]), 1, 1).data];
    }"""
    red, green, blue, _ = page.locator("mapd-replay").evaluate(script, [row, column])
    return f"#{red:02x}{green:02x}{blue:02x}"


@pytest.mark.parametrize("sketch", sketches.SKETCHES)
def test_scrubbing_puts_the_robots_where_the_trace_says(show, sketch):
    whole = sketch()
    traces = whole, sketches.cut(whole, 3)  # the shorter episode holds its last tick
    page = show(*traces)
    for tick in (5, 0, 7, 2):
        scrub(page, tick)
        expected = [[sketches.walk(robot, tick) for robot in trace["robots"]] for trace in traces]
        assert positions(page) == expected


def test_the_canvas_shows_robots_loads_and_heat(show):
    page = show(sketches.lifelong())
    scrub(page, 1)
    assert [colour_at(page, 0, 1), colour_at(page, 2, 3)] == ["#d55e00", "#0072b2"]
    assert colour_at(page, 0, 2) == "#fbfcfd"
    page.get_by_label("Robots").uncheck()
    assert colour_at(page, 0, 1) == "#fbfcfd"
    page.get_by_label("Heat map").select_option("congestion")
    assert colour_at(page, 0, 2) == HEAT_COLOURS[-1]
    assert hover(page, 0, 2) == ["cell (0, 2)", "ticks that loaded robots stood still: 2"]


def test_play_runs_to_the_end_and_pause_holds_a_whole_tick(show):
    page = show(sketches.lifelong())
    page.clock.install(time=0)
    page.clock.pause_at(1)
    page.get_by_label("Speed").select_option("2")
    page.get_by_role("button", name="Play").click()
    page.clock.run_for(1750)
    page.get_by_role("button", name="Pause").click()
    page.clock.run_for(1000)
    expect(page.locator("#clock")).to_have_text("tick 3 of 7")
    page.keyboard.press("ArrowLeft")
    expect(page.locator("#clock")).to_have_text("tick 2 of 7")
    page.get_by_label("Speed").select_option("100")
    page.get_by_role("button", name="Play").click()
    page.clock.run_for(100)
    expect(page.locator(".status")).to_have_text("ended at 7 · delivered 2 · carried 0 · waiting 1")
    expect(page.get_by_role("button", name="Play")).to_be_visible()


def test_zoom_enlarges_cells_dragging_pans_and_fit_undoes_both(show):
    rows = ["." * 100] * 40
    page = show(sketches.trace("lifelong", rows, [{"start": [20, 50], "moves": "E"}], [], []))
    before = pixel_of(page, 20, 50)
    cell = pixel_of(page, 20, 51)[0] - before[0]
    page.get_by_label("Zoom in").click()
    x, y = pixel_of(page, 20, 50)
    assert pixel_of(page, 20, 51)[0] - x == pytest.approx(1.5 * cell)
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x - 60, y, steps=2)
    page.mouse.up()
    assert pixel_of(page, 20, 50)[0] == pytest.approx(x - 60, abs=1)
    page.get_by_role("button", name="Fit").click()
    assert pixel_of(page, 20, 50) == before


@pytest.mark.parametrize(
    ("sketch", "tick", "cell", "lines"),
    [
        (sketches.lifelong, 0, (0, 0), ["next: picks up item 0 at (0, 1)"]),
        (sketches.battery, 5, (0, 3), ["no job", "charge 85%, on a charger"]),
        (
            sketches.bucket_brigade, 2, (0, 2),
            ["next: picks up item 0 at (1, 1)", "stopped to turn"],
        ),
        (
            sketches.fulfilment, 1, (0, 0),
            [
                "next: picks up item 0 (order 0) at (0, 0)", "handling item 0 (order 0)",
                "charge 100%",
            ],
        ),
        (
            sketches.transfer, 3, (0, 1),
            ["next: hands item 0 (due 6) over at (0, 2)", "carries item 0 (due 6)"],
        ),
    ],
)  # fmt: skip
def test_pointing_at_a_robot_shows_its_job(show, sketch, tick, cell, lines):
    page = show(sketch())
    scrub(page, tick)
    facing = ", facing east" * (sketch is sketches.fulfilment)
    assert hover(page, *cell) == [f"Robot 0 at {cell}{facing}", *lines]


def test_names_stay_text(show):
    names = {"policy": MARKUP, "scenario": "倉庫", "order_names": [MARKUP]}
    page = show(sketches.dynamic_orders() | names)
    assert page.title() == page.locator(".title").inner_text() == f"{MARKUP} · 倉庫 · seed 0"
    scrub(page, 2)
    assert hover(page, 1, 3)[-1] == f"helps with order {MARKUP}"
    assert page.locator("img").count() == 0


def test_fragments_share_one_script_keep_their_own_clocks_and_may_start_hidden(open_page, tmp_path):
    first, second = Replay(sketches.lifelong()), Replay(sketches.transfer())
    path = tmp_path / "report.html"
    folded = f"<details><summary>More</summary>{second.fragment()}</details>"
    body = first.fragment() + folded + replay_assets() + first._repr_html_()
    path.write_text(f'<!doctype html><meta charset="utf-8">{body}', encoding="utf-8")
    page = open_page(path)
    expect(page.locator("mapd-replay[ready]")).to_have_count(3)
    page.get_by_text("More").click()
    page.get_by_label("Tick", exact=True).nth(1).fill("4")
    expect(page.locator("#clock")).to_have_text(["tick 0 of 7", "tick 4 of 9", "tick 0 of 7"])
    page.wait_for_function(
        "document.querySelector('details mapd-replay').panels[0].stage.cell > 20"
    )


@pytest.mark.parametrize(
    ("traces", "message"),
    [([], "was given 0"), ([sketches.lifelong()] * 3, "was given 3"), (["run.json"], "read_trace")],
)
def test_a_replay_takes_one_trace_or_two(traces, message):
    with pytest.raises(InputError, match=message):
        Replay(*traces)
