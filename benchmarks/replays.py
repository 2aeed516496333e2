"""How fast frames are drawn, and how smoothly the replay page plays. Needs Chromium."""

import shutil
import tempfile
import time
from pathlib import Path

from playwright.sync_api import Browser, sync_playwright

import mapd_env
from mapd_env.envs.loading import load_scenario
from mapd_env.render.frames import draw_frame

FRAMES = ("lifelong/kiva", "lifelong/warehouse", "battery/small", "dynamic-orders/square")

SHOWN = 200  # frames
PLAY = """async (replay, frames) => {
    replay.seek(300);
    replay.play();
    for (let frame = 0; frame < frames; frame++) await new Promise(requestAnimationFrame);
    replay.toggle();
}"""


def cpu_seconds(browser: Browser) -> float:
    """Add up the CPU time of all the browser's processes, which includes painting."""
    processes = browser.new_browser_cdp_session().send("SystemInfo.getProcessInfo")["processInfo"]
    return float(sum(process["cpuTime"] for process in processes))


def time_frames() -> None:
    """Draw each preset's last tick, where its trace is longest."""
    for preset in FRAMES:
        trace = mapd_env.play(preset, "greedy", 0).trace
        draw_frame(trace)
        begun = time.process_time()
        for _ in range(10):
            draw_frame(trace)
        print(f"{preset}: {100 * (time.process_time() - begun):.0f} ms a frame")


def time_page(program: str) -> None:
    """Play 1,000 robots for 1,000 ticks, alone and side by side."""
    scenario = load_scenario("lifelong/sortation", num_robots=1000)
    trace = mapd_env.play(scenario, "greedy", 0).trace
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program)
        for panels in (1, 2):
            path = Path(folder, f"{panels}.html")
            path.write_text(mapd_env.Replay(*[trace] * panels).html(), encoding="utf-8")
            page = browser.new_page(viewport={"width": 1280, "height": 900})
            page.goto(path.as_uri())
            replay = page.locator("mapd-replay[ready]")
            replay.evaluate(PLAY, 30)  # the script is compiled as it runs
            begun, spent = time.perf_counter(), cpu_seconds(browser)
            replay.evaluate(PLAY, SHOWN)
            print(
                f"{panels} x 1,000 robots: {path.stat().st_size / 1e3:.0f} kB, "
                f"{SHOWN / (time.perf_counter() - begun):.0f} frames a second, "
                f"{1000 * (cpu_seconds(browser) - spent) / SHOWN:.1f} ms of CPU a frame"
            )
            page.close()


if __name__ == "__main__":
    if not (chromium := shutil.which("chromium")):
        raise SystemExit("Chromium is not installed (on Debian: apt-get install chromium).")
    time_page(chromium)
    time_frames()
