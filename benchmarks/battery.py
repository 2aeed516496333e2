"""Measures the battery problem's speed, in CPU time.

python benchmarks/battery.py
"""

from step_rates import decision_rate

import mapd_env


def main() -> None:
    """Print a Markdown table."""
    episode = mapd_env.play("battery/large", "a-tp", 0, record=False)
    per_tick = 1000 * episode.timing["policy_seconds"] / episode.metrics["ticks"]
    decisions = decision_rate(mapd_env.make_vec("battery/scarce", 32), multiple=1000)
    print("| what | measured | target |\n|---|--:|--:|")
    print(f"| `a-tp` on `battery/large`, per tick | {per_tick:.2f} ms | 1 ms |")
    print(f'| `battery/scarce` at `"assign"`, decisions a second | {decisions:,.0f} | 20,000 |')


if __name__ == "__main__":
    main()
