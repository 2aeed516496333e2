"""The planners that leave an order with the robot that took it."""

from collections import defaultdict

from mapd_baselines.dynamic_orders.passing import OrderPassing
from mapd_env.envs.parallel import Warehouse


class Tp(OrderPassing):
    """Deliver the first items. The same robot then makes a second tour for the new ones."""

    def start(self, env: Warehouse) -> None:
        super().start(env)
        self.deferred: defaultdict[int, list[int]] = defaultdict(list)

    def on_update(self, order: int, robot: int, items: list[int]) -> None:
        self.deferred[robot] += items

    def on_delivery(self, robot: int) -> None:
        self.token.rounds[robot] = self.token.rounds[robot] or self.deferred.pop(robot, [])
        super().on_delivery(robot)

    def on_breakdown(self, robot: int) -> None:
        self.token.rounds[robot] += self.deferred.pop(robot, [])
        super().on_breakdown(robot)


class TpAppend(OrderPassing):
    """Take the first items as planned, then the new ones, and then deliver."""

    def on_update(self, order: int, robot: int, items: list[int]) -> None:
        token, planned = self.token, self.token.rounds[robot]
        last = int(token.board.items["cell"][planned[-1]]) if planned else token.cell_of(robot)
        planned += token.shortest_tour(items, last, order)[0]
        self.stale.add(robot)


class DynamicTp(OrderPassing):
    """Merge the new items with the rest, reorder them, and replan from where the robot stands."""

    def on_update(self, order: int, robot: int, items: list[int]) -> None:
        self.give(robot, order, self.token.rounds[robot] + items)
