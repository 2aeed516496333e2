"""The suite of lifelong delivery. Each scenario is a change to the first."""

from mapd_env.envs.settings import Preset, Suite

BASE = Preset("", {"num_robots": 25, "task_rate": 0.5, "arrivals": "poisson", "demand": "hotspots"})


SUITE = Suite(
    version=1,
    rivals=("rule", "greedy", "hungarian"),
    training={
        "hotspots": BASE.changed("the preset"),
        "kiva": BASE.changed(
            "the preset", num_robots=50, task_rate=1, arrivals="even", demand="uniform"
        ),
        "scattered": BASE.changed("32 x 32 with walls", floor="random", num_robots=30),
    },
    held_out={
        "few": BASE.changed("12 robots", num_robots=12, task_rate=0.22, num_tasks=300),
        "many": BASE.changed("60 robots", num_robots=60, task_rate=1.2),
        "busy": BASE.changed("a higher load", task_rate=0.65),
        "spells": BASE.changed(
            "even demand, in busy and quiet spells", arrivals="spells", demand="uniform"
        ),
        "large": BASE.changed("a larger kiva floor", shelf_rows=7, shelf_columns=3, task_rate=0.35),
        "strip": BASE.changed(
            "16 x 60 with walls",
            floor="random",
            height=16,
            width=60,
            obstacles=0.1,
            floor_seed=1,
            task_rate=0.4,
        ),
        "warehouse": BASE.changed(
            "stations round the wall", floor="warehouse", num_robots=40, demand="uniform"
        ),
    },
)
