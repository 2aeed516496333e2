"""Drawing the hidden phase of a cyclic demand, given the tasks that have been seen."""

import numpy as np

from mapd_env.arrays import Array


def window_sums(by_tick: Array, width: int) -> Array:
    """Sum, for each shift s of a cycle, the entries t for which (t + s) % period < width."""
    period = by_tick.shape[-1]
    running = np.concatenate([by_tick[..., :1] * 0, by_tick, by_tick], axis=-1).cumsum(axis=-1)
    first = -np.arange(period) % period
    return np.asarray(running[..., first + width] - running[..., first])


def draw_phase(log_odds: Array, rng: np.random.Generator) -> int:
    """Draw an index, each as likely as the exponential of its entry."""
    running = np.exp(log_odds - log_odds.max()).cumsum()
    return int(np.searchsorted(running, rng.random() * running[-1]))
