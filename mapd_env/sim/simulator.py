"""A batch of warehouses: its arrays, and how an instance is loaded into one copy."""

from collections.abc import Callable
from typing import Any

import numpy as np

from mapd_env.arrays import NONE, Array, Cells, Ints, Records
from mapd_env.errors import InputError
from mapd_env.jit import copy_of, kernel
from mapd_env.sim import (
    delays,
    disturbances,
    energy,
    glimpses,
    handling,
    handovers,
    rails,
    speeds,
    turning,
)
from mapd_env.sim.state import CLOCK, EVENT, ITEM, ORDER, ROBOT, RULES, Board, World
from mapd_env.sim.tick import Mechanics, open_tick
from mapd_env.world.distances import Distances, Floor
from mapd_env.world.headings import FIRST_HEADING
from mapd_env.world.instance import Binding, Instance
from mapd_env.world.limits import MAX_STATE_BYTES, require_at_most
from mapd_env.world.tasks import TERMS, Tasks


def zeros(shape: tuple[int, ...], dtype: Any) -> Array:
    """Allocate a batch's array, or refuse one that no machine could hold."""
    size = int(np.prod(shape, dtype=object)) * np.dtype(dtype).itemsize
    place = "num_envs, num_robots, num_tasks and max_ticks together"
    require_at_most(size, MAX_STATE_BYTES, "bytes in one array", place)
    return np.zeros(shape, dtype)


def _wipe(records: Records) -> None:
    records.view(np.uint8).fill(0)  # many times faster than assigning to the records


@kernel
def _start(
    worlds: World, batch: Mechanics, floor: Floor, copy: int, starts: Cells, capacity: Ints
) -> None:
    world = copy_of(worlds, copy)
    board, pool = world.board, world.rules.pool
    for number in range(len(starts)):
        robot = board.robots[number]
        robot.cell, robot.capacity = starts[number], capacity[number]
        robot.job = robot.cargo = robot.target = robot.end = NONE
        robot.heading = FIRST_HEADING * world.rules.turning
        if world.rules.collide:
            board.occupant[robot.cell] = number
    for slot in range(pool):
        board.items[slot].next = slot + 1 if slot + 1 < pool else NONE
    open_tick(world, copy_of(batch, copy), floor)


class Simulator:
    """Holds `copies` episodes on one grid. A single env is a batch of one.

    `sample` is any instance of the scenario. `num_tasks` bounds the tasks of all of them.
    """

    def __init__(
        self,
        sample: Instance,
        copies: int,
        *,
        num_tasks: int,
        max_ticks: int,
        stall_ticks: int,
        distances: Distances,
        recorded: bool,
    ) -> None:
        self.copies, self.distances, self.recorded = copies, distances, recorded
        self.grid, self.num_robots = sample.layout.grid, len(sample.starts)
        self.max_ticks, self.stall_ticks = max_ticks, stall_ticks
        self.num_slots = sample.pool or num_tasks
        self.instances = [sample] * copies
        stops = sample.tasks.stops.shape[1]
        num_orders = num_tasks if (sample.tasks.terms["order"] != NONE).any() else 0
        per_item = stops + 6 + (stops + 1) * (sample.handling is not None)
        self._events_per_step = per_item * self.num_slots + 32 * self.num_robots
        self._events_per_step += delays.most_in(sample, max_ticks)  # a step may be that long

        def each(dtype: Any, *shape: int) -> Array:
            return zeros((copies, *shape), dtype)

        board = Board(
            clock=each(CLOCK),
            robots=each(ROBOT, self.num_robots),
            items=each(ITEM, self.num_slots),
            stops=each(np.int32, self.num_slots, stops),
            open=each(np.int32, self.num_slots),
            lying=each(np.int32, self.grid.size),
            occupant=each(np.int32, self.grid.size),
            orders=each(ORDER, num_orders),
        )
        self.world = World(
            board=board,
            rules=each(RULES),
            terms=each(TERMS, num_tasks),
            task_stops=each(np.int32, num_tasks, stops),
            dwell=each(np.int32, num_tasks * (sample.tasks.dwell is not None), 2),
            entrant=each(np.int32, self.num_robots),
            service_times=each(np.int32, max_ticks + 1),
            events=each(EVENT, 2 * self._events_per_step * recorded),
            trail=each(np.int8, max_ticks * recorded, self.num_robots),
        )
        self.mechanics = Mechanics(
            energy.allocate(copies, sample),
            handovers.allocate(copies, sample),
            rails.allocate(copies, sample),
            disturbances.allocate(copies, sample, num_tasks),
            turning.allocate(copies, sample),
            handling.allocate(copies, sample),
            speeds.allocate(copies, sample),
            delays.allocate(copies, sample),
        )

    def __getstate__(self) -> dict[str, Any]:
        glimpses.note_copy(self)
        return self.__dict__

    @property
    def floor(self) -> Floor:
        """The grid and its distances, for kernels."""
        return self.distances.floor

    def _require_room(self, tasks: Tasks) -> None:
        _, room, stops = self.world.task_stops.shape
        if len(tasks) > room:
            raise InputError(
                f"{tasks.source}: this episode has {len(tasks):,} tasks, and other seeds suggested "
                f"room for {room:,}. Set num_tasks to the most that an episode may have."
            )
        if tasks.stops.shape[1] != stops:
            raise InputError(
                f"{tasks.source}: the table of stops has {tasks.stops.shape[1]} columns, and had "
                f"{stops} for another seed. Keep the number fixed, and pad with -1."
            )
        if (order := tasks.terms["order"].max(initial=NONE)) >= self.world.board.orders.shape[1]:
            raise InputError(
                f"{tasks.source}: there is no room for order {order}. Number the orders from 0 "
                "without gaps, in every episode or in none."
            )

    def load(self, copy: int, instance: Instance) -> None:
        """Start an episode in one copy, with the items of tick 0 released."""
        world, board, count = self.world, self.world.board, len(instance.tasks)
        self._require_room(instance.tasks)
        self.instances[copy] = instance
        world.service_times[copy, : board.clock["tick"][copy] + 1] = 0
        for records in (board.clock[copy : copy + 1], board.robots[copy], board.items[copy]):
            _wipe(records)
        _wipe(board.orders[copy])
        for cells in (board.stops, board.open, board.lying, board.occupant, world.entrant):
            cells[copy] = NONE
        self._load_tasks(copy, instance.tasks)
        states = (
            instance.energy, instance.transfer_ticks, instance.rails, instance.disturbances,
            instance.turn_ticks, instance.handling, instance.move_ticks, instance.delays,
        )  # fmt: skip
        repeats = instance.repeats and instance.binding != Binding.ROUNDROBIN_FIXED
        world.rules[copy] = (
            self.max_ticks, self.stall_ticks, count, instance.pool, instance.binding,
            0 if instance.pool else NONE, instance.seed % 2**64, 0, repeats, instance.collide,
            instance.competition, *(state is not None for state in states),
        )  # fmt: skip
        modules: tuple[Any, ...] = (
            energy, handovers, rails, disturbances, turning, handling, speeds, delays,
        )  # fmt: skip
        for module, batch, state in zip(modules, self.mechanics, states, strict=True):
            if state is not None:
                module.load(copy_of(batch, copy), instance)
        capacity = np.full(self.num_robots, instance.capacity, np.int32)
        _start(world, self.mechanics, self.floor, copy, instance.starts, capacity)
        if instance.ends is not None:
            board.robots["end"][copy] = instance.ends

    def load_future(self, copy: int, instance: Instance) -> None:
        """Let a running copy go on with another instance, which must have had the same past."""
        world, count = self.world, len(instance.tasks)
        self._require_room(instance.tasks)
        self.instances[copy], world.task_stops[copy] = instance, 0
        _wipe(world.terms[copy])
        self._load_tasks(copy, instance.tasks)
        rules = world.rules[copy : copy + 1]
        rules["seed"], rules["repeats"] = instance.seed, rules["repeats"] & instance.repeats
        rules["num_tasks"] = count if instance.repeats or not instance.pool else 0
        if instance.disturbances is not None:
            state = copy_of(self.mechanics.disturbances, copy)
            disturbances.load(state, instance)
            state.passed[0] = (
                instance.disturbances["tick"] <= world.board.clock["tick"][copy]
            ).sum()

    def _load_tasks(self, copy: int, tasks: Tasks) -> None:
        self.world.terms[copy, : len(tasks)].view(np.int32)[:] = tasks.terms.view(np.int32)
        self.world.task_stops[copy, : len(tasks)] = tasks.stops
        if tasks.dwell is not None:
            self.world.dwell[copy] = 0
            self.world.dwell[copy, : len(tasks)] = tasks.dwell

    def for_copies(self, measure: Callable[..., None], copies: slice, *arguments: Any) -> Array:
        """Call a kernel that takes `arguments`, the first copy, and a number to fill for each."""
        first, last, _ = copies.indices(self.copies)
        numbers = np.empty(last - first)
        measure(*arguments, first, numbers)
        return numbers

    def make_room_for_events(self) -> None:
        """Grow the event log so that the next step cannot fill it."""
        events = self.world.events
        if self.world.rules["num_events"][0] + self._events_per_step > events.shape[1]:
            grown = np.zeros((self.copies, 2 * events.shape[1]), EVENT)
            grown[:, : events.shape[1]] = events
            self.world = self.world._replace(events=grown)
