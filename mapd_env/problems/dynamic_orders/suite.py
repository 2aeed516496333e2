"""The suite of dynamic orders. Each scenario is a change to the first."""

from mapd_env.envs.settings import Preset, Suite

BASE = Preset(
    "",
    {
        "num_robots": 16,
        "height": 30,
        "width": 30,
        "num_orders": 200,
        "order_rate": 0.135,
        "update_probability": 0.7,
        "update_spread": 2,
        "max_updates": 2,
    },
)


SUITE = Suite(
    version=1,
    rivals=("rule", "greedy", "split-tp"),
    training={
        "stream": BASE.changed("the preset"),
        "small": BASE.changed("20 x 20", height=20, width=20, num_robots=10, order_rate=0.11),
        "calm": BASE.changed("few updates", update_probability=0.3, order_rate=0.16),
    },
    held_out={
        "few": BASE.changed("6 robots", num_robots=6, order_rate=0.04, num_orders=100),
        "many": BASE.changed(
            "40 robots on 40 x 40", num_robots=40, height=40, width=40, order_rate=0.25
        ),
        "quiet": BASE.changed("a lower load", order_rate=0.07),
        "busy": BASE.changed("a higher load", order_rate=0.17),
        "strip": BASE.changed("16 x 60", height=16, width=60, order_rate=0.1),
        "trickle": BASE.changed(
            "up to four small updates",
            first_items=2,
            update_size=1,
            update_spread=1,
            max_updates=4,
            update_probability=0.8,
        ),
        "wave": BASE.changed("all orders at once", order_rate=0, num_orders=40),
    },
)
