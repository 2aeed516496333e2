"""Flow-based task assignment (Zhang, Chen, Harabor, Le Bodic and Stuckey), on Guided PIBT."""

import numpy as np

from mapd_baselines.flow_network import match_by_flow
from mapd_baselines.flow_pairs import match_by_pairs
from mapd_baselines.holds import about_to_handle, to_match
from mapd_baselines.lanes import wrong_way
from mapd_env.arrays import NONE, Array, Cells, Ints, Records
from mapd_env.envs.controls.full import job_codes
from mapd_env.envs.parallel import Warehouse
from mapd_env.jit import copy_of, kernel
from mapd_env.policies import Planner
from mapd_env.problems.lifelong import guided_pibt
from mapd_env.problems.lifelong.guided_pibt import follow_guides, restart_guided
from mapd_env.problems.lifelong.guides import Guides, count_edges, lay, lift, opposite, toll
from mapd_env.routing.nearest import Nearest, allocate_nearest, find_nearest
from mapd_env.sim.items import is_free
from mapd_env.sim.state import Board
from mapd_env.world.distances import Distances, Floor
from mapd_env.world.grid import NUM_MOVES, WAIT

__all__ = ["Flow", "FlowLanes", "FlowTraffic", "FlowWaiting"]

VAST = 1 << 19  # free cells, above which the simplex takes many seconds
MOST_PAIRS = 1 << 25  # of robots and tasks, in a matrix
VAST_HASTE = 2.0  # a search for a guide path then heads for its goal, and does not fan out


@kernel
def _aim(board: Board, jobs: Ints, goals: Cells) -> None:
    """Write where each robot must go once it has the job given."""
    for number in range(len(jobs)):
        robot, job = board.robots[number], jobs[number]
        if robot.cargo != NONE:
            goals[number] = board.items[robot.cargo].cell
        elif job == NONE:
            goals[number] = NONE
        else:  # a robot that stands on its job picks it up before it moves
            item = board.items[job]
            here = item.cell == robot.cell and board.clock.tick >= item.earliest
            goals[number] = board.stops[job, min(1, item.num_stops - 1)] if here else item.cell


@kernel
def _adopt_paths(guides: Guides, robots: Array, edges: Ints, offsets: Ints) -> None:
    """Make the flow's path the guide of each robot that has no guide to that pickup yet."""
    for index in range(len(robots)):
        number, first, last = robots[index], offsets[index], offsets[index + 1]
        guide = guides.guides[number]
        if last - first > 1 and (guide.length == 0 or guide.goal != edges[last - 1] >> 3):
            lift(guides, number)
            length = min(last - first, guides.paths.shape[1])
            for step in range(length):
                guides.paths[number, step] = edges[first + step]
            lay(guides, number, edges[last - 1] >> 3, 0, length)


@kernel
def _price_traffic(guides: Guides, robots: Records, neighbours: Cells, costs: Ints) -> None:
    """Write the router's edge costs as they would be with only the loaded robots' paths."""
    traffic = guides.traffic
    for change in (-1, 1):
        for number in range(len(robots)):
            guide = guides.guides[number]
            if robots[number].load == 0:
                count_edges(traffic, guides.paths[number], guide.first, guide.length - 1, change)
        for cell in range(len(costs) if change < 0 else 0):
            for move in range(1, NUM_MOVES):
                near = neighbours[cell, move]
                if near != NONE:
                    against = traffic[near, opposite(move)]
                    extra = toll(guides.tolls, traffic[cell, move], against, traffic[near, WAIT])
                    costs[cell, move] = guides.base[cell, move] + extra


@kernel
def take_nearest(nearest: Nearest, board: Board, floor: Floor, jobs: Ints) -> None:
    """Send each robot without work to the nearest unclaimed task. Of two, the first gets it."""
    for number in range(len(jobs)):
        free = jobs[number] == NONE and is_free(board.robots[number])
        if free and find_nearest(nearest, board, floor, number):
            jobs[number] = nearest.slots[0]


class Flow(Planner):
    """Match free robots to tasks by a minimum-cost flow in which every move costs 1.

    The flow is solved every `assign_every` ticks, and Guided PIBT plans the paths. With
    `guided=False` plain PIBT moves the robots, as on the paper's largest maps.
    """

    can_turn = False
    adopts_paths = False  # shortest paths avoid no traffic, so the paper does not pass them on
    precedence: tuple[str, ...] = ("id",)  # the fields that rank equally priced tasks on one cell

    def __init__(self, *, guided: bool = True) -> None:
        self.guided = guided

    def start(self, env: Warehouse) -> None:
        sim = env.batch.sim
        batch = guided_pibt.allocate(1, sim.num_robots, env.layout, sim.distances, sim.stall_ticks)
        self.router = copy_of(batch, 0)
        restart_guided(self.router, env.board, env.floor)
        if not self.guided:
            self.router.effort["planning"] = self.router.effort["refining"] = 0
        self.vast = len(sim.grid.free_cells) > VAST
        if self.vast:
            self.router.guides.tolls["haste"] = VAST_HASTE
            self.distances = sim.distances if sim.distances.megabytes else Distances(sim.grid, 1)

    def plan(self, env: Warehouse) -> Array:
        board = env.board
        jobs = board.robots["job"].copy()
        owned = board.open[: board.clock["num_open"]]
        owned = owned[board.items["owner"][owned] != NONE]
        jobs[board.items["owner"][owned]] = owned
        self.assign(env, jobs)
        _aim(board, jobs, self.router.goals)
        if (held := about_to_handle(env, jobs)).any():
            board = board._replace(robots=board.robots.copy())
            board.robots["busy"] += held
        moves = np.zeros(len(jobs), np.int8)
        follow_guides(self.router, board, env.floor, moves)
        return np.asarray(moves + NUM_MOVES * job_codes(board.robots["job"], jobs))

    def assign(self, env: Warehouse, jobs: Ints) -> None:
        """Change the robots' jobs, if it is time to."""
        if env.board.clock["tick"] % env.settings.assign_every == 0:
            self.solve(env, jobs)

    def solve(self, env: Warehouse, jobs: Ints) -> None:
        """Share the open tasks among all robots that carry nothing."""
        robots, items = env.board.robots, env.board.items
        free, slots = to_match(env)
        slots = slots[items["owner"][slots] == NONE]
        if len(free) == 0 or len(slots) == 0:
            return
        slots = slots[np.lexsort([items[field][slots] for field in self.precedence[::-1]])]
        starts, pickups = robots["cell"][free], items["cell"][slots]
        plain = type(self).edge_costs is Flow.edge_costs and type(self).prices is Flow.prices
        if self.vast and plain and len(free) * len(slots) <= MOST_PAIRS:
            index_of = np.full(len(items) + 1, NONE)  # the last is for a job of NONE
            index_of[slots] = np.arange(len(slots))
            tasks = match_by_pairs(self.distances, starts, pickups, index_of[jobs[free]])
            jobs[free] = np.where(tasks == NONE, NONE, slots[tasks])
            return
        costs, prices = self.edge_costs(env), self.prices(env, slots)
        matching = match_by_flow(env.layout.grid, costs, starts, pickups, prices)
        jobs[free] = np.where(matching.tasks == NONE, NONE, slots[matching.tasks])
        if self.adopts_paths and self.guided:
            _adopt_paths(self.router.guides, free, matching.edges, matching.offsets)

    def edge_costs(self, env: Warehouse) -> Ints:
        """Return the (cells, 5) costs of the flow's edges."""
        return self.router.guides.base

    def prices(self, env: Warehouse, slots: Ints) -> Array | None:
        """Return what taking each task adds to the flow's cost, if anything."""
        return None


class FlowTraffic(Flow):
    """The flow, with edges priced by the guide paths of the robots that are delivering."""

    adopts_paths = True

    def edge_costs(self, env: Warehouse) -> Ints:
        costs = np.ones_like(self.router.guides.base)
        _price_traffic(self.router.guides, env.board.robots, env.floor.neighbours, costs)
        return costs


class FlowWaiting(Flow):
    """The flow, with each edge priced by how long robots have lately waited to cross it."""

    adopts_paths = True
    DECAY = 0.9
    SCALE = 16  # LEMON takes whole numbers

    def start(self, env: Warehouse) -> None:
        super().start(env)
        self.waits, self.crossings = np.zeros((2, env.layout.grid.size, NUM_MOVES))
        self.cells = env.board.robots["cell"].copy()
        self.since = np.zeros(len(self.cells), np.int64)  # the tick from which each has waited

    def plan(self, env: Warehouse) -> Array:
        tick, cells = env.board.clock["tick"], env.board.robots["cell"].copy()
        movers, moves = np.nonzero(env.floor.neighbours[self.cells, 1:] == cells[:, None])
        self.waits *= self.DECAY
        self.crossings *= self.DECAY
        self.waits[self.cells[movers], moves + 1] += tick - 1 - self.since[movers]
        self.crossings[self.cells[movers], moves + 1] += 1
        self.since[movers] = self.since[self.router.goals == NONE] = tick
        self.cells = cells
        return super().plan(env)

    def edge_costs(self, env: Warehouse) -> Ints:
        mean_wait = self.waits / np.maximum(self.crossings, np.finfo(float).tiny)
        return np.asarray(np.rint(self.SCALE * (1 + mean_wait)), np.int32)


class FlowLanes(FlowTraffic):
    """Our own variant: `flow-traffic` with one-way lanes, and a liking for short trips.

    Going against a lane is dear, oncoming paths are priced linearly, and each task costs the flow
    a share of its trip, so that when tasks outnumber robots the long ones wait. On a large map the
    flow is solved every few ticks, and robots that come free in between head for the nearest task.
    """

    precedence = ("trip", "id")
    ALONG, AGAINST = 4, 16  # the cost of a move, and of one against a lane
    CROWDING, ONCOMING = 12, 128  # in sixteenths, for each other path
    TRIP_SHARE = 0.5
    CELLS_PER_TICK = 5000  # the flow is solved once in (free cells / this) ticks

    def start(self, env: Warehouse) -> None:
        super().start(env)
        guides, grid = self.router.guides, env.layout.grid
        guides.base[:] = np.where(wrong_way(grid), self.AGAINST, self.ALONG)
        tolls = guides.tolls
        tolls["crowding"], tolls["oncoming"], tolls["contraflow"] = self.CROWDING, self.ONCOMING, 0
        tolls["usual"], self.router.effort["group"] = self.ALONG, 1
        self.period = 1 + len(grid.free_cells) // self.CELLS_PER_TICK
        self.nearest = copy_of(allocate_nearest(1, 1, grid.size), 0)

    def assign(self, env: Warehouse, jobs: Ints) -> None:
        turn, late = divmod(env.board.clock["tick"], env.settings.assign_every)
        if late:
            return
        if turn % self.period == 0:
            self.solve(env, jobs)
        else:
            take_nearest(self.nearest, env.board, env.floor, jobs)

    def prices(self, env: Warehouse, slots: Ints) -> Array:
        per_move = self.TRIP_SHARE * self.router.guides.tolls["usual"]
        band = max(1, 10 * (self.period - 1))  # on a large map, many distinct prices slow the flow
        return np.array(per_move * (env.board.items["trip"][slots] // band * band), np.int64)
