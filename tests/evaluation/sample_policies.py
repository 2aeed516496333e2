"""Policies such as users write, some with faults. Worker processes import them from here."""

import copy
import os
import signal
import time
from pathlib import Path

import numpy as np


class Nearest:
    """Takes the lowest legal action above 0, and counts its episodes to expose shared state."""

    control = "assign"

    def __init__(self):
        self.episodes = 0

    def reset(self, env):
        self.episodes += 1
        self.seed = env.episode_seed
        assert self.episodes == 1

    def act(self, observations):
        masks = {agent: seen["action_mask"] for agent, seen in observations.items()}
        return {
            agent: int(np.argmax(mask[1:])) + 1 if mask[1:].any() else 0
            for agent, mask in masks.items()
        }


class Idle(Nearest):
    control = "full"

    def act(self, observations):
        return dict.fromkeys(observations, 0)


class Chatty(Nearest):
    def reset(self, env):
        super().reset(env)
        print("thinking aloud")


class Unruly(Nearest):
    """Raises on seed 1, acts outside the space on 2, hangs on 3 and kills its process on 4."""

    def act(self, observations):
        if self.seed == 1:
            raise ZeroDivisionError("no robots left")
        if self.seed == 2:
            return dict.fromkeys(observations, 10**6)
        if self.seed == 3:
            time.sleep(600)
        if self.seed == 4:
            os.kill(os.getpid(), signal.SIGKILL)
        return super().act(observations)


class Gated(Nearest):
    """Waits at each seed for which the folder $GATES holds `closed-SEED`, and says so there."""

    def reset(self, env):
        super().reset(env)
        gates = Path(os.environ["GATES"])
        with (gates / "begun").open("a") as log:
            print(self.seed, file=log)
        while (gates / f"closed-{self.seed}").exists():
            (gates / f"pid-{os.getpid()}").write_text(str(os.getppid()))
            (gates / f"pid-{os.getpid()}").replace(gates / f"waiting-{self.seed}")
            time.sleep(0.05)


class Copier(Nearest):
    def reset(self, env):
        super().reset(env)
        self.twin = copy.deepcopy(env)


class Weighted(Nearest):
    def __init__(self, weights):
        super().__init__()
        self.weights = weights
        self.weights_hash = f"hash-of-{weights}"


class Shipped(Weighted):
    def bind(self, problem):
        self.weights_hash = f"for-{problem}"
