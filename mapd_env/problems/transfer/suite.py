"""The suite of the transfer problem. Each scenario is a change to the first."""

from mapd_env.envs.settings import Preset, Suite

BASE = Preset(
    "", {"floor": "office", "num_robots": 6, "num_tasks": 60, "min_trip": 26, "transfer_ticks": 1}
)


SUITE = Suite(
    version=1,
    rivals=("rule", "greedy", "lns-transfer", "lns-priced"),
    training={
        "office": BASE.changed("the preset"),
        "faults": BASE.changed("the preset", cancel_share=0.1, delays=2, death_share=0.15),
        "town": BASE.changed(
            "24 x 24 blocks", floor="city", size=24, min_trip=10, window=35, spacing=4
        ),
    },
    held_out={
        "few": BASE.changed("3 robots", num_robots=3, num_tasks=30, spacing=18),
        "many": BASE.changed("12 robots", num_robots=12, spacing=4),
        "quiet": BASE.changed("a lower load", spacing=14),
        "sudden": BASE.changed("no notice", notice=0, window=80),
        "single": BASE.changed("one item at a time", capacity=1, spacing=14),
        "delays": BASE.changed("many delays", delays=8),
        "city": BASE.changed(
            "40 x 40 blocks",
            floor="city",
            size=40,
            num_robots=10,
            min_trip=15,
            window=50,
            spacing=4,
        ),
    },
)
