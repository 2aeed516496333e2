"""Draws the pictures in this folder: python docs/images/draw.py"""

from pathlib import Path

import mapd_env
from mapd_env.envs.loading import load_scenario
from mapd_env.render.files import save_render

FOLDER = Path(__file__).parent
STILLS = {
    "lifelong/kiva": "tp",
    "battery/scarce": "shared-a-tp",
    "dynamic-orders/stream": "cooperative-tp",
    "bucket-brigade/wide": "cooperative",
    "transfer/office": "auction-transfer",
    "fulfilment/small": "rule",
}


if __name__ == "__main__":
    for preset, policy in STILLS.items():
        problem = preset.partition("/")[0]
        save_render(mapd_env.play(preset, policy, 0).trace, FOLDER / f"{problem}.png")
    trace = mapd_env.play(load_scenario("lifelong/kiva", num_robots=24), "tp", 0).trace
    save_render(trace, FOLDER / "replay.gif", ticks=range(40, 74))
