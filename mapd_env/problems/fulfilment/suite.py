"""The suite of fulfilment. Each scenario is a change to the small preset."""

from mapd_env.envs.settings import Suite
from mapd_env.problems.fulfilment.settings import SMALL

HALL = SMALL.changed(
    "45 robots on 27 x 40",
    **{"num_robots": 45, "shelf_rows": 7, "shelf_columns": 6, "num_stations": 8},
    **{"least_battery": 600, "most_battery": 900, "num_orders": 150, "order_rate": 0.18},
)

SUITE = Suite(
    version=1,
    rivals=("rule", "greedy"),
    training={
        "small": SMALL.changed("the preset"),
        "steady": SMALL.changed("a lower load", order_rate=0.07),
        "hall": HALL,
    },
    held_out={
        "few": SMALL.changed("6 robots", num_robots=6, order_rate=0.028, num_orders=60),
        "many": HALL.changed("70 robots on 27 x 40", num_robots=70, order_rate=0.26),
        "busy": SMALL.changed("a higher load", order_rate=0.11),
        "strip": SMALL.changed("12 x 52", shelf_rows=2, shelf_columns=8, order_rate=0.06),
        "alike": SMALL.changed(
            "one kind of robot, which need not turn",
            **{"capacity": 6, "move_ticks": 1, "turn_ticks": 0, "order_rate": 0.1},
        ),
        "bulky": SMALL.changed(
            "orders of 5 that grow up to twice", first_items=5, max_updates=2, order_rate=0.055
        ),
        "wave": SMALL.changed("all orders at once", order_rate=0, num_orders=40),
    },
)
