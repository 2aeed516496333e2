"""How tasks become items: by their release ticks, or to keep a pool full."""

from mapd_env.arrays import NONE
from mapd_env.jit import inlined_kernel, kernel
from mapd_env.sim.items import lay_down, note
from mapd_env.sim.orders import join_order
from mapd_env.sim.state import RELEASE, World
from mapd_env.world.distances import Floor, distance, manhattan
from mapd_env.world.instance import Binding

FREE, GREEDY = int(Binding.FREE), int(Binding.GREEDY)


@kernel
def _release(world: World, floor: Floor, task: int, slot: int) -> None:
    board, terms = world.board, world.terms[task]
    clock, item, stops = board.clock, board.items[slot], board.stops[slot]
    item.num_stops, item.trip = 0, 0
    for index in range(len(stops)):
        stops[index] = world.task_stops[task, index]
        if stops[index] == NONE:
            continue
        item.num_stops += 1
        item.destination = stops[index]
        if index == 0:
            continue
        start, goal = stops[index - 1], stops[index]
        if world.rules.rails:  # the stops are places beside the rails, which no table reaches
            item.trip += max(0, manhattan(floor.width, start, goal) - 2)
        elif floor.table_of[start] != NONE or board.lying[start] != NONE:  # a table in demand
            item.trip += distance(floor, goal, start)
        else:
            item.trip += distance(floor, start, goal)
    item.id, item.release, item.stop, item.done = clock.released, clock.tick, 0, NONE
    item.earliest, item.deadline, item.order = terms.earliest, terms.deadline, terms.order
    item.owner = NONE if world.rules.binding == FREE else slot
    lay_down(board, slot, int(stops[0]))
    note(world, RELEASE, item.owner, item.id, task)
    clock.released += 1
    clock.live += 1
    clock.progress = max(clock.progress, item.earliest)
    if item.order != NONE:
        join_order(clock, board.orders[item.order], item)


@kernel
def _sort_vacant(world: World) -> None:
    """Put the list of vacant slots in rising order, so that robots are served from 0 upwards."""
    items, slot, head = world.board.items, int(world.rules.vacant), NONE
    while slot != NONE:
        following, before, after = int(items[slot].next), NONE, head
        while after != NONE and after < slot:
            before, after = after, int(items[after].next)
        items[slot].next = after
        if before == NONE:
            head = slot
        else:
            items[before].next = slot
        slot = following
    world.rules.vacant = head


@inlined_kernel
def release_due(world: World, floor: Floor) -> None:
    """Release the items that are due at this tick."""
    clock, rules = world.board.clock, world.rules
    if rules.pool == 0:
        while (
            clock.released < rules.num_tasks and world.terms[clock.released].release <= clock.tick
        ):
            _release(world, floor, clock.released, clock.released)
    if rules.binding == GREEDY and rules.vacant != NONE and clock.tick > 0:
        _sort_vacant(world)
    while rules.vacant != NONE:
        slot = rules.vacant
        rules.vacant = world.board.items[slot].next
        task = clock.released
        if rules.binding > GREEDY:  # slot i belongs to robot i
            task = slot + world.board.robots[slot].delivered * rules.pool
        if task < rules.num_tasks or rules.repeats:
            _release(world, floor, task % rules.num_tasks, slot)
