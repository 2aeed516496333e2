"""The whole warehouse as one vector, for centralised critics."""

import numpy as np

from mapd_env.arrays import NONE, Array, Floats
from mapd_env.envs.batch import Batch
from mapd_env.sim.state import CARRIED, OPEN


def global_state(batch: Batch) -> Floats:
    """Return (copies, numbers): the tick, then 9 numbers a robot, then 8 an item's slot."""
    sim = batch.sim
    board, batteries = sim.world.board, sim.mechanics.energy.batteries
    robots, items, tick = board.robots, board.items, board.clock["tick"][:, None]

    def position(cells: Array) -> list[Array]:
        return [np.where(cells == NONE, NONE, part) for part in np.divmod(cells, sim.grid.width)]

    charge = np.zeros(robots.shape)
    if batteries.size:
        charge = batteries["level"] / np.maximum(batteries["capacity"], 1)
    of_robots = [*position(robots["cell"]), *position(robots["target"])]
    of_robots += [robots["job"], robots["load"], robots["busy"], robots["down"], charge]
    live = (items["status"] == OPEN) | (items["status"] == CARRIED)
    of_items = [items["status"], *position(items["cell"]), *position(items["destination"])]
    of_items += [items["robot"], tick - items["release"], items["order"]]
    parts = [
        tick,
        np.stack(of_robots, axis=-1).reshape(sim.copies, -1),
        (np.stack(of_items, axis=-1) * live[..., None]).reshape(sim.copies, -1),
        batch.setup.problem.extra_state(sim),
    ]
    return np.concatenate(parts, axis=1, dtype=np.float32)
