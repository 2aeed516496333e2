"""The suite of the battery problem. Each scenario is a change to the first."""

from mapd_env.envs.settings import Preset, Suite

BASE = Preset("", {"num_chargers": 2, "num_tasks": 500, "task_rate": 0.22, "arrivals": "spells"})


SUITE = Suite(
    version=1,
    rivals=("rule", "greedy", "shared-a-tp"),
    training={
        "scarce": BASE.changed("the preset"),
        "steady": BASE.changed(
            "8 robots, and no spells", num_robots=8, task_rate=0.2, arrivals="poisson"
        ),
        "middle": BASE.changed(
            "22 x 22", size=22, num_chargers=3, move_cost=0.6, wait_cost=0.06, task_rate=0.18
        ),
    },
    held_out={
        "few": BASE.changed(
            "5 robots and one charger", num_robots=5, num_chargers=1, task_rate=0.1, num_tasks=250
        ),
        "many": BASE.changed(
            "14 robots and 3 chargers", num_robots=14, num_chargers=3, task_rate=0.3
        ),
        "busy": BASE.changed("a higher load", task_rate=0.27),
        "hotspots": BASE.changed("demand clusters", arrivals="poisson", demand="hotspots"),
        "slow": BASE.changed("4 chargers at half the rate", num_chargers=4, charge_rate=0.05),
        "plenty": BASE.changed("a charger for each robot", num_chargers=10, task_rate=0.3),
        "large": BASE.changed(
            "40 x 40",
            size=40,
            num_robots=16,
            num_chargers=4,
            move_cost=0.3,
            wait_cost=0.02,
            task_rate=0.16,
            num_tasks=300,
        ),
    },
)
