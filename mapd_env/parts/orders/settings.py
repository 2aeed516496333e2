"""The settings of a stream of orders."""

from pydantic import Field

from mapd_env.envs.settings import Settings
from mapd_env.world.limits import MAX_ITEMS


class OrderSettings(Settings):
    """How many orders there are, and how they grow."""

    num_orders: int = Field(40, ge=1, le=MAX_ITEMS, description="drawn, where none are listed")
    order_rate: float = Field(
        0, ge=0, description="orders per tick, in a Poisson stream; 0: all come at tick 0"
    )
    first_items: int = Field(3, ge=1, description="in an order when it is released")
    update_probability: float = Field(
        0.5, ge=0, le=1, description="that an order is updated, and after that, updated again"
    )
    update_size: int = Field(3, ge=1, description="items that an update adds")
    update_spread: int = Field(
        0, ge=0, description="sizes are uniform within this of update_size, and at least 1"
    )
    max_updates: int = Field(1, ge=0, description="of one order")
    deadline_factor: float = Field(
        2, gt=0, le=1000, description="an order is due after this many round trips of first items"
    )
    num_tasks: int | None = Field(None, ge=1, description="release only the first so many items")
