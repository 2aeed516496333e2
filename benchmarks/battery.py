"""Measures the battery problem's speed, in CPU time.

python benchmarks/battery.py
"""

from step_rates import decision_rate

import mapd_env


def main() -> None:
    """Print a Markdown table."""
    episode = mapd_env.play("battery/large", "a-tp", 0, record=False)
    per_tick = 1000 * episode.timing["policy_seconds"] / episode.metrics["ticks"]
    print("| what | measured |\n|---|--:|")
    print(f"| `a-tp` on `battery/large`, per tick | {per_tick:.2f} ms |")
    env, greedy = mapd_env.make("battery/scarce"), mapd_env.make_policy("greedy", "battery")
    env.reset(seed=0)
    greedy.reset(env)  # to learn the features' columns
    for name, chooser in (("`greedy`", greedy), ("random choices", None)):
        rate = decision_rate(mapd_env.make_vec("battery/scarce", 64), 1000, chooser)
        print(f'| decisions a second at `"assign"`, under {name} | {rate:,.0f} |')


if __name__ == "__main__":
    main()
