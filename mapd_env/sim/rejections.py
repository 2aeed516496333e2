"""Under hard windows, a request may be turned down in the tick in which it is announced."""

from mapd_env.arrays import NONE
from mapd_env.jit import kernel
from mapd_env.sim.items import note, retire
from mapd_env.sim.state import OPEN, REJECT, REJECTED, World


@kernel
def reject(world: World, slot: int) -> None:
    """Turn a request down, if it is still open."""
    if world.board.items[slot].status == OPEN:
        note(world, REJECT, NONE, slot, NONE)
        retire(world, slot, REJECTED)
