"""The suite of the bucket brigade. Each scenario is a change to the first."""

from mapd_env.envs.settings import Preset, Suite

BASE = Preset("", {})


SUITE = Suite(
    version=1,
    rivals=("rule", "greedy", "adaptive"),
    training={
        "tall": BASE.changed("the preset"),
        "wide": BASE.changed("the preset", columns=10, rows=5, destinations=6),
        "refilled": BASE.changed(
            "6 x 6, half of it refilled, 3 robots", columns=6, rows=6, num_robots=3, refilled=0.5
        ),
    },
    held_out={
        "pair": BASE.changed("2 robots", num_robots=2),
        "crowd": BASE.changed("7 robots", num_robots=7),
        "square": BASE.changed("8 x 8, 5 robots", columns=8, rows=8, num_robots=5),
        "deep": BASE.changed("3 columns of 16", columns=3, rows=16, num_robots=3),
        "sparse": BASE.changed("12 x 8, a third full", columns=12, rows=8, num_tasks=32),
        "nimble": BASE.changed("quick turns", turn_ticks=8),
        "inflow": BASE.changed(
            "most parcels come later", columns=7, rows=10, refilled=0.8, refill_rate=0.03
        ),
    },
)
