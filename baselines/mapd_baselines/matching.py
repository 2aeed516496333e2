"""Planners that move with one of the built-in routers."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from mapd_baselines.holds import about_to_handle, paces, to_match
from mapd_env.arrays import NONE, Array, Ints
from mapd_env.envs.controls.full import job_codes
from mapd_env.envs.parallel import Warehouse
from mapd_env.jit import copy_of
from mapd_env.policies import Planner
from mapd_env.problems.lifelong.routers import allocate_router
from mapd_env.routing.router import restart, route
from mapd_env.sim.state import Board
from mapd_env.world.distances import FAR
from mapd_env.world.grid import NUM_MOVES

__all__ = ["Driver", "Hungarian", "PibtMoves"]


class Driver:
    """One env's router."""

    def __init__(self, env: Warehouse, router: str) -> None:
        sim = env.batch.sim
        batch = allocate_router(
            router, 1, sim.num_robots, env.layout, sim.distances, sim.stall_ticks
        )
        self._router, self._env = copy_of(batch, 0), env
        restart(self._router, env.board, env.floor)

    def moves(self, board: Board) -> Array:
        """Return each robot's move towards its goal on that board."""
        moves = np.zeros(len(board.robots), np.int8)
        route(self._router, board, self._env.floor, moves)
        return moves.astype(np.int64)

    def actions(self, jobs: Ints) -> Array:
        """Return the actions at "full" that give each robot a job (a slot or NONE), and move it."""
        board = self._env.board
        robots = board.robots.copy()
        codes = job_codes(robots["job"], jobs)
        robots["job"] = jobs
        robots["busy"] += about_to_handle(self._env, jobs)
        picking = (jobs != NONE) & (board.items["cell"][jobs] == robots["cell"])
        # Outside the competition, they pick up before they move, so they can head on at once.
        if picking.any() and not self._env.batch.sim.instances[0].competition:
            slots = jobs[picking]
            robots["job"][picking] = NONE
            second = np.minimum(board.items["num_stops"][slots] - 1, 1)
            robots["target"][picking] = board.stops[slots, second]
        return np.asarray(self.moves(board._replace(robots=robots)) + NUM_MOVES * codes)


class PibtMoves(Planner):
    """PIBT towards the goals that the built-in dispatcher gives out."""

    control = "move"

    def start(self, env: Warehouse) -> None:
        self._driver = Driver(env, "pibt")

    def plan(self, env: Warehouse) -> Array:
        return self._driver.moves(env.board)


class Hungarian(Planner):
    """An optimal matching of empty robots to open tasks on true distances, made anew each tick."""

    def start(self, env: Warehouse) -> None:
        self._driver = Driver(env, env.settings.router)

    def plan(self, env: Warehouse) -> Array:
        board = env.board
        jobs = board.robots["job"].copy()
        if board.clock["tick"] % env.settings.assign_every == 0:
            empty, slots = to_match(env)
            items = board.items[slots]
            robots = board.robots[empty]
            away = env.setup.distances.between(robots["cell"], items["cell"], robots["heading"])
            away[(items["owner"] != NONE) & (items["owner"] != empty[:, None])] = FAR
            kept = jobs[empty, None] == slots  # of equal matchings, prefer the present one
            pace = paces(env).astype(np.int64)
            ticks = np.where(away < FAR, away * pace[empty, None], FAR * pace.max())
            rows, columns = linear_sum_assignment(ticks - kept / (len(empty) + 1))
            possible = away[rows, columns] < FAR
            jobs[empty] = NONE
            jobs[empty[rows[possible]]] = slots[columns[possible]]
        return self._driver.actions(jobs)
