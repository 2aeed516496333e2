"""An item's life: it is claimed, picked up, carried past its stops and delivered."""

from mapd_env.arrays import NONE, Record, Records
from mapd_env.jit import inlined_kernel, kernel
from mapd_env.sim.orders import leave_order
from mapd_env.sim.state import (
    CARRIED,
    DELIVER,
    DELIVERED,
    LOSE,
    LOST,
    OPEN,
    PICKUP,
    VISIT,
    Board,
    World,
)


@kernel
def note(world: World, kind: int, robot: int, item: int, detail: int) -> None:
    """Log an event at the current tick, if the episode is recorded. `item` is an id."""
    if world.rules.num_events < len(world.events):
        event = world.events[world.rules.num_events]
        event.tick, event.type = world.board.clock.tick, kind
        event.robot, event.item, event.detail = robot, item, detail
    world.rules.num_events += 1


@kernel
def goal_of(robot: Record, items: Records) -> int:
    """Return the cell that a robot is heading for, or NONE."""
    if robot.job != NONE:
        return int(items[robot.job].cell)
    if robot.target == NONE and robot.cargo != NONE:
        return int(items[robot.cargo].cell)
    return int(robot.target)


@kernel
def is_free(robot: Record) -> bool:
    """Tell whether a robot works, and has neither a job nor a load."""
    return bool(robot.job == NONE and robot.load == 0 and not robot.down)


@kernel
def may_claim(robot: Record, number: int, item: Record) -> bool:
    """Tell whether robot `number` could take an item, be it claimed by another or not."""
    room = robot.load < robot.capacity and not robot.down
    return bool(item.status == OPEN and room and (item.owner == NONE or item.owner == number))


@kernel
def give_up(robot: Record, items: Records) -> None:
    """Let go of the robot's job, if it has one."""
    if robot.job != NONE and items[robot.job].status == OPEN:
        items[robot.job].robot = NONE
    robot.job = NONE


@kernel
def claim(robots: Records, items: Records, number: int, slot: int) -> None:
    """Make an open item the robot's job. Whoever had claimed it loses it."""
    give_up(robots[number], items)
    if items[slot].robot != NONE:
        robots[items[slot].robot].job = NONE
    items[slot].robot, robots[number].job, robots[number].target = number, slot, NONE


@kernel
def _without(items: Records, first: int, slot: int) -> int:
    """Unlink a slot from the list that starts at `first`, and return the list's new start."""
    if first == slot:
        return int(items[slot].next)
    before = first
    while items[before].next != slot:
        before = items[before].next
    items[before].next = items[slot].next
    return first


@kernel
def lay_down(board: Board, slot: int, cell: int) -> None:
    """Put an item that is on no robot on a cell, open to all."""
    item = board.items[slot]
    item.status, item.cell, item.robot = OPEN, cell, NONE
    item.next, board.lying[cell] = board.lying[cell], slot
    item.place, board.open[board.clock.num_open] = board.clock.num_open, slot
    board.clock.num_open += 1


@kernel
def detach(board: Board, slot: int) -> None:
    """Take a live item off its cell or its robot, and end that robot's job on it."""
    item = board.items[slot]
    if item.status == OPEN:
        board.lying[item.cell] = _without(board.items, board.lying[item.cell], slot)
        board.clock.num_open -= 1
        last = board.open[board.clock.num_open]
        board.open[item.place], board.items[last].place = last, item.place
    else:
        holder = board.robots[item.robot]
        holder.cargo = _without(board.items, holder.cargo, slot)
        holder.load -= 1
    if item.robot != NONE and board.robots[item.robot].job == slot:
        board.robots[item.robot].job = NONE


@kernel
def take_aboard(board: Board, number: int, slot: int) -> None:
    """Move a live item from where it is onto a robot."""
    detach(board, slot)
    robot, item = board.robots[number], board.items[slot]
    item.status, item.robot = CARRIED, number
    item.stop = min(max(item.stop, 1), item.num_stops - 1)
    item.cell = board.stops[slot, item.stop]
    item.next, robot.cargo = robot.cargo, slot
    robot.load += 1
    robot.served += 1
    if robot.job == slot:
        robot.job = NONE
    board.clock.progress = max(board.clock.progress, board.clock.tick)


@kernel
def retire(world: World, slot: int, status: int) -> None:
    """End a live item's life with the given status. In a pool, its slot becomes free."""
    detach(world.board, slot)
    clock, item = world.board.clock, world.board.items[slot]
    item.status, item.done = status, clock.tick
    clock.live -= 1
    clock.progress = max(clock.progress, clock.tick)
    if world.rules.pool and status == DELIVERED:
        item.next, world.rules.vacant = world.rules.vacant, slot


@kernel
def deliver(world: World, number: int, slot: int, at: int) -> None:
    """Deliver a carried item. `at` is the place beside the robot on rails, else NONE."""
    clock, item = world.board.clock, world.board.items[slot]
    retire(world, slot, DELIVERED)
    note(world, DELIVER, number, item.id, at)
    world.board.robots[number].delivered += 1
    world.board.robots[number].served += 1
    world.service_times[clock.tick - item.release] += 1
    clock.delivered += 1
    clock.makespan = clock.tick
    clock.trip_ticks += item.trip
    clock.makespan_floor = max(clock.makespan_floor, item.release + item.trip)
    if item.order != NONE:
        leave_order(clock, world.board.orders[item.order])


@kernel
def break_down(world: World, number: int) -> None:
    """Stop a robot for good. Its job returns to the pool, and its load is lost."""
    robot = world.board.robots[number]
    robot.down, robot.target = True, NONE
    give_up(robot, world.board.items)
    while robot.cargo != NONE:
        note(world, LOSE, number, world.board.items[robot.cargo].id, NONE)
        retire(world, int(robot.cargo), LOST)
        world.board.clock.lost += 1


@inlined_kernel
def can_pick_up(board: Board, robot: Record) -> bool:
    """Tell whether a robot that has a job stands on it, and may take it now."""
    item = board.items[robot.job]
    due = item.cell == robot.cell and board.clock.tick >= item.earliest
    return bool(due and item.status == OPEN and robot.load < robot.capacity)


@inlined_kernel
def pick_up(world: World, number: int) -> bool:
    """Let a robot that has a job pick it up, if it can, and tell whether it did."""
    board, robot = world.board, world.board.robots[number]
    if can_pick_up(board, robot):
        note(world, PICKUP, number, board.items[robot.job].id, NONE)
        take_aboard(board, number, int(robot.job))
        return True
    return False


@inlined_kernel
def visit(world: World, number: int, slot: int) -> None:
    """Serve a middle stop of a carried item."""
    board, item = world.board, world.board.items[slot]
    note(world, VISIT, number, item.id, NONE)
    item.stop += 1
    item.cell = board.stops[slot, item.stop]
    board.robots[number].served += 1
    board.clock.progress = max(board.clock.progress, board.clock.tick)


@kernel
def serve_stops(world: World) -> None:
    """Let each robot pick up its job and serve its load's stops, if it stands on them."""
    if world.rules.competition or world.rules.handling:  # which have their own ways
        return
    board = world.board
    for number in range(len(board.robots)):
        robot = board.robots[number]
        if robot.busy:
            continue
        if robot.job != NONE:
            pick_up(world, number)
        slot = int(robot.cargo)
        while slot != NONE:
            item = board.items[slot]
            following = item.next
            while item.cell == robot.cell and item.stop < item.num_stops - 1:
                visit(world, number, slot)
            if item.cell == robot.cell:
                deliver(world, number, slot, NONE)
            slot = following
