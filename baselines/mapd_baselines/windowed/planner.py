"""The planner's tick: match, weigh, slide the window, search, and play the first moves."""

import math
import time
from numbers import Integral, Real

import numpy as np

from mapd_baselines.holds import about_to_handle, handling_now, paces
from mapd_baselines.windowed.atlas import choose_tables, make_atlas, trip_costs
from mapd_baselines.windowed.dispatch import Dispatcher
from mapd_baselines.windowed.guidance import guide
from mapd_baselines.windowed.priorities import JAM, DeadEnds, Progress, draw_lots, weigh
from mapd_baselines.windowed.roads import lay_roads
from mapd_baselines.windowed.search import allocate_search, deal_tickets, improve
from mapd_baselines.windowed.tuning import tuning_for
from mapd_baselines.windowed.window import LEGS, first_moves, open_window, slide
from mapd_env.arrays import NONE, Array, Cells, Flags, Ints
from mapd_env.envs.controls.full import job_codes
from mapd_env.envs.parallel import Warehouse
from mapd_env.errors import InputError
from mapd_env.jit import kernel
from mapd_env.policies import Planner
from mapd_env.sim.state import Board
from mapd_env.world.grid import NUM_MOVES

EFFORT, MOST_EFFORT = 2000, 4_000_000  # nodes a tick by default: for each robot, and in all
NODES_A_SECOND = 20_000_000  # roughly. It only sizes the window
SPELL = 10_000  # nodes between two looks at the clock
SPARE_SHARE, SPARE_SECONDS = 0.02, 0.004  # the larger is left of `tick_seconds`
STAGES = 16  # of cooling, when the effort is a count
COOLING = 0.1  # the heat at the end of a tick's search, as a share of that at its start
FOR_GOOD = 1000  # ticks for which a robot that is down counts as busy: more than any window


@kernel
def _list_stops(board: Board, slots: Ints, serves_first: bool, begun: Flags, stops: Cells) -> None:
    """Write the cells that each robot must visit after this tick's move, padded with NONE.

    A stop is left out if its robot has `begun` to handle it.
    """
    stops[:] = NONE
    for number in range(len(slots)):
        if slots[number] == NONE:
            continue
        item, robot = board.items[slots[number]], board.robots[number]
        first, last = item.stop, item.num_stops
        if board.clock.tick < item.earliest:
            last = first + 1
        elif begun[number] or (serves_first and item.cell == robot.cell and not robot.busy):
            first += 1
        for index in range(first, last):
            stops[number, index - first] = board.stops[slots[number], index]


class Windowed(Planner):
    """Guidance, matching, and an anytime search over every robot's next few ticks.

    `effort` is the nodes of search in a tick. By default that is 2,000 a robot and 4 million at
    most, or as many as fit into `tick_seconds` if that is set.

    A task that has waited for `patience` ticks goes before all younger ones. By default that is
    twice the map's height plus width. `math.inf` is no limit, and the default under `competition`.

    Where every move and turn takes a multiple of some ticks, the robots act together, once in so
    many. That is a *beat*, and the window counts beats as its ticks.
    """

    effort_a_robot = EFFORT

    def __init__(self, *, effort: int | None = None, patience: float | None = None) -> None:
        if effort is not None and not (isinstance(effort, Integral) and effort > 0):
            raise InputError(f"effort is {effort!r}; give a whole number of nodes, 1 or more.")
        if patience is not None and not (isinstance(patience, Real) and patience > 0):
            raise InputError(f"patience is {patience!r}; give ticks above 0, or math.inf for none.")
        self.effort, self.patience = effort, patience

    def start(self, env: Warehouse) -> None:
        grid, settings, robots = env.layout.grid, env.settings, env.num_robots
        self.seconds = 0 if self.effort else settings.tick_seconds
        timed = int(self.seconds * NODES_A_SECOND)
        self.nodes = int(self.effort or timed or min(self.effort_a_robot * robots, MOST_EFFORT))
        usual = math.inf if settings.competition else 2 * (grid.height + grid.width)
        self.beat = math.gcd(env.floor.turn_ticks, *np.unique(paces(env)).tolist())
        density, turn_ticks = robots / len(grid.free_cells), env.floor.turn_ticks // self.beat
        usual *= int(paces(env).min())
        self.tuning = tuning_for(density, self.nodes / robots, turn_ticks)

        roads = guide(lay_roads(grid, turn_ticks), grid, self.tuning)
        ticks = round(self.tuning.ticks)
        self.atlas = make_atlas(roads, grid, settings.distance_megabytes, ticks)
        spots = roads.spot_of[env.board.robots["cell"]]
        self.window = open_window(roads, self.atlas.tables, spots, ticks)
        self.window.robots["lag"] = paces(env) // self.beat - 1
        self.window.robots["handling"] = self.in_beats(
            env.mechanics.handling.times["handling_ticks"]
        )
        self.search = allocate_search(self.window, self.tuning)
        self.dispatcher = Dispatcher(env, roads, self.atlas, self.patience or usual)
        self.progress = Progress(robots, int(roads.prices.min()))
        self.dead_ends = DeadEnds(grid, roads)

    def plan(self, env: Warehouse) -> Array:
        began, board = time.process_time(), env.board
        beats, late = divmod(int(board.clock["tick"]), self.beat)
        if late:
            return np.zeros(env.num_robots, np.int64)
        poses = self.locate(board)
        budget = self.progress.pace * (env.settings.max_ticks / self.beat - beats)
        jobs = self.dispatcher.jobs(poses, budget, beats)
        walkers, held = self.window.robots, about_to_handle(env, jobs)
        walkers["busy"][held] = np.maximum(walkers["handling"][held], 1)
        slots = np.where(board.robots["cargo"] == NONE, jobs, board.robots["cargo"])
        self.aim(env, poses, slots, budget)
        slide(self.window)
        self.anneal(began)
        moves = np.empty(len(jobs), np.int8)
        first_moves(self.window, moves)
        return np.asarray(moves + NUM_MOVES * job_codes(board.robots["job"], jobs))

    def in_beats(self, ticks: Array) -> Array:
        """Return the beats that a robot misses if it is held for so many ticks."""
        return np.asarray(np.minimum(-(-ticks // self.beat), FOR_GOOD))

    def locate(self, board: Board) -> Ints:
        """Tell the window where the robots are, and return their poses."""
        robots, busy = self.window.robots, self.in_beats(board.robots["busy"])
        robots["spot"] = self.window.roads.spot_of[board.robots["cell"]]
        robots["side"] = np.maximum(board.robots["heading"] - 1, 0)
        robots["busy"] = np.where(board.robots["down"], FOR_GOOD, busy)
        return np.asarray(4 * robots["spot"] + robots["side"])

    def aim(self, env: Warehouse, poses: Ints, slots: Ints, budget: float) -> None:
        """Give each robot its task's stops, the tables that lead there, and a weight."""
        board, window, tick = env.board, self.window, int(env.board.clock["tick"])
        beats = tick // self.beat
        cells = np.empty((len(slots), max(board.stops.shape[1], LEGS)), np.int32)
        _list_stops(board, slots, not env.settings.competition, handling_now(env), cells)
        stops = window.roads.spot_of[cells]
        window.stops[:, :LEGS], working = stops[:, :LEGS], stops[:, 0] != NONE
        choose_tables(self.atlas, window.roads, poses, window.stops, beats, window.guides)

        guides = np.where(working, window.guides[:, 0], NONE)
        to_go = window.tables[window.guides[:, 0], poses].astype(float)
        self.progress.note(guides, to_go, window.robots["weight"])
        left = np.where(working, to_go + trip_costs(self.atlas, stops), np.inf)
        overdue = self.dispatcher.overdue(slots) / self.dispatcher.patience
        weights = weigh(self.tuning, left, overdue, self.progress.stuck, budget)
        if (jammed := (tick - int(board.clock["progress"])) // self.beat) > JAM:
            weights = draw_lots(len(slots), jammed)
        self.dead_ends.clear(poses // 4, window.stops[:, 0], to_go, weights)
        if (window.stops[~working, 0] != NONE).any():
            choose_tables(self.atlas, window.roads, poses, window.stops, beats, window.guides)
        window.robots["weight"] = weights / (weights[working].mean() if working.any() else 1)
        deal_tickets(self.search, weights)

    def anneal(self, began: float) -> None:
        """Search ever more greedily, until the effort or the tick's time is spent."""
        window, search, heat = self.window, self.search, self.tuning.heat
        if not self.seconds:
            for done in np.linspace(0, 1, STAGES):
                improve(window, search, math.ceil(self.nodes / STAGES), heat * COOLING**done)
            return
        start, done = time.process_time(), 0.0
        end = began + self.seconds - max(SPARE_SHARE * self.seconds, SPARE_SECONDS)
        while done < 1:
            improve(window, search, SPELL, heat * COOLING**done)
            done = (time.process_time() - start) / max(end - start, 1e-9)
