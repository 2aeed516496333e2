"""Random numbers that depend on their arguments alone, so copies and replays agree."""

import numpy as np

from mapd_env.jit import kernel


@kernel
def draw(seed: int, first: int, second: int) -> int:
    """Hash three numbers to a uniform one below 2**62, with the finaliser of SplitMix64."""
    x = np.uint64(seed) + np.uint64(first) * np.uint64(0x9E3779B97F4A7C15)
    x += np.uint64(second) * np.uint64(0xD1B54A32D192ED03)
    x = (x ^ (x >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64((x ^ (x >> np.uint64(31))) >> np.uint64(2))  # type: ignore[return-value]
