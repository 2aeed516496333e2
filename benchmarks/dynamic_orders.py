"""Measures what an update costs each planner with 70 robots."""

from mapd_baselines.reproduce.dynamic_orders import TABLE_III, update_times

ROBOTS, EPISODES = 70, 20
IN_THE_PAPER = ("dynamic-tp", "cooperative-tp")

if __name__ == "__main__":
    times = update_times([ROBOTS], EPISODES).iloc[0].to_dict()
    papers = dict(zip(IN_THE_PAPER, TABLE_III[ROBOTS], strict=True))
    for name, taken in times.items():
        beside = f" (paper {papers[name]:.0f})" if name in papers else ""
        print(f"{name:15} {taken:5.2f} ms per update{beside}")
