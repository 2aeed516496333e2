"""What each mechanic of fulfilment costs under `rule`, and how the policies compare on its presets.

python benchmarks/fulfilment.py mechanics
python benchmarks/fulfilment.py policies fulfilment/medium --episodes 30

The test seeds are played side by side, which gives the figures of `mapd eval` sooner.
"""

import argparse
from typing import Any

import pandas as pd

import mapd_env
from mapd_agents.playoff import play_out
from mapd_env.envs.batch import Batch
from mapd_env.evaluation.statistics import percent_gain
from mapd_env.sim.state import FINISHED

COSTS: dict[str, dict[str, Any]] = {
    "updates": {"update_probability": 0},
    "cancellations": {"cancel_share": 0},
    "packing": {"packing_ticks": 0},
    "handling": {"handling_ticks": 0},
    "turning": {"turn_ticks": 0},
    "delays": {"delay_probability": 0},
    "slow robots": {"move_ticks": 1},
    "small robots": {"capacity": 8},
    "batteries": {"battery": False},
}
WITHOUT = {
    "nothing": {},
    **COSTS,
    "all of those": {name: value for each in COSTS.values() for name, value in each.items()},
    "helpers": {"helpers": False},
    "handovers": {"handovers": False},
    "both": {"helpers": False, "handovers": False},
}


def played(scenario: str, name: str, episodes: int, **settings: Any) -> pd.DataFrame:
    """Return a row of metrics for each seed. All must finish, with no robot depleted."""
    env = mapd_env.make(scenario, version=1, control="assign", **settings)
    env.reset(seed=0)
    policy: Any = mapd_env.make_policy(name, env.problem)
    policy.reset(env)
    batch = Batch(env.setup, episodes, "assign", version=1)
    play_out(batch, range(episodes), policy.choose)
    board = batch.sim.world.board
    if (board.clock["outcome"] != FINISHED).any() or board.robots["down"].any():
        raise SystemExit(f"{name} on {scenario} with {settings}: a stall or a depleted robot.")
    return pd.DataFrame([{"energy_used": 0} | batch.metrics(copy) for copy in range(episodes)])


def show(label: str, table: pd.DataFrame, baseline: pd.DataFrame) -> None:
    """Print a row of a Markdown table."""
    gain, mean = percent_gain(table.flowtime, baseline.flowtime, "flowtime"), table.mean()
    figures = f"{mean.flowtime:.1f} | {gain:.1f} | {mean.on_time:.1%} | {mean.energy_used:,.0f}"
    print(f"| {label} | {figures} |", flush=True)


def main() -> None:
    """Print the table that the command line names."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", choices=["mechanics", "policies"])
    parser.add_argument("scenario", nargs="?", default="fulfilment/small")
    parser.add_argument("--episodes", type=int, default=100)
    options = parser.parse_args()
    scenario, episodes = options.scenario, options.episodes
    print("| | flowtime | gain, % | on time | energy |\n|---|--:|--:|--:|--:|")
    rule = played(scenario, "rule", episodes)
    if options.table == "mechanics":
        for label, changes in WITHOUT.items():
            show(label, played(scenario, "rule", episodes, **changes) if changes else rule, rule)
    else:
        for name in ("greedy", "rule", "learned-v1"):
            show(f"`{name}`", rule if name == "rule" else played(scenario, name, episodes), rule)


if __name__ == "__main__":
    main()
