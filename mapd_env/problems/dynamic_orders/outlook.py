"""The outlook of the open orders: an estimate of the flowtime to come, for the shaped reward."""

from mapd_env.arrays import NEVER, NONE, Array, Records
from mapd_env.jit import copy_of, kernel
from mapd_env.problems.dynamic_orders.rounds import Rounds
from mapd_env.problems.dynamic_orders.team import OrderTeam
from mapd_env.sim.state import OPEN, Board
from mapd_env.world.distances import FAR, Floor, distance, span

MOST_ITEMS = 16  # of an order's newest, that a rough tour visits
FIRST_LEG = 0.5  # spans: what every order is allowed besides its tour


@kernel
def _rough_tour(
    rounds: Rounds, board: Board, floor: Floor, newest: int, only_open: bool
) -> tuple[int, int]:
    """Walk from the station to the nearest item, and so on. Return the ticks, and the last cell."""
    cell, ticks, visited = int(board.items[newest].destination), 0, 0
    while True:
        best, least, there, slot = NONE, NEVER, cell, newest
        for index in range(MOST_ITEMS):
            if slot == NONE:
                break
            if not visited >> index & 1 and (board.items[slot].status == OPEN or not only_open):
                away = distance(floor, cell, board.stops[slot, 0])
                if away < least:
                    best, least, there = index, away, int(board.stops[slot, 0])
            slot = rounds.picks[slot].sibling
        if best == NONE:
            return ticks, cell
        cell, ticks, visited = there, ticks + least, visited | 1 << best


@kernel
def _allow_for_new_items(team: OrderTeam, board: Board, floor: Floor) -> None:
    """An order is allowed the rough tour of all its items, whatever has become of them."""
    rounds = team.desk.office.rounds
    for slot in range(team.allowance[0], rounds.counts.seen):
        before = rounds.picks[slot].sibling
        team.allowance[1] += _rough_tour(rounds, board, floor, slot, False)[0]
        if before == NONE:
            team.allowance[1] += int(FIRST_LEG * span(floor))
        else:
            team.allowance[1] -= _rough_tour(rounds, board, floor, before, False)[0]
    team.allowance[0] = rounds.counts.seen


@kernel
def _ticks_left(team: OrderTeam, number: int, now: int) -> int:
    return int(max(team.desk.office.rounds.robots[number].ends - now, team.alone[number], 1))


@kernel
def _outlook(team: OrderTeam, board: Board, floor: Floor, openings: Records) -> int:
    rounds, now, total = team.desk.office.rounds, board.clock.tick, 0
    serving = rounds.serving
    for number in range(len(serving) * (board.clock.open_orders > 0)):
        if serving[number] >= 0:  # an order counts once, for the robot that ends last
            mine, last = (_ticks_left(team, number, now), number), True
            for other in range(len(serving) * (rounds.files[serving[number]].team > 1)):
                if serving[other] == serving[number]:
                    last &= (_ticks_left(team, other, now), other) <= mine
            total += mine[0] * last
    for number in range(len(serving) * (rounds.counts.waiting > 0)):
        openings[number].cell, openings[number].ticks = board.robots[number].cell, 0
        if serving[number] >= 0:
            openings[number].cell = board.orders[serving[number]].station
            openings[number].ticks = _ticks_left(team, number, now)
    for order in rounds.waiting[: rounds.counts.waiting]:  # they queue, the oldest first
        ticks, entry = _rough_tour(rounds, board, floor, rounds.files[order].newest, True)
        best, soonest = 0, FAR
        for number in range(len(serving)):
            arrival = openings[number].ticks + distance(floor, openings[number].cell, entry)
            if arrival < soonest:
                best, soonest = number, arrival
        openings[best].cell, openings[best].ticks = board.orders[order].station, soonest + ticks
        total += soonest + ticks
    return total


@kernel
def order_outlook(
    teams: OrderTeam,
    boards: Board,
    floor: Floor,
    openings: Records,
    begun: bool,
    first: int,
    outlooks: Array,
) -> None:
    """Sum the planned ticks of the open orders, less an allowance for each order released."""
    for index in range(len(outlooks)):
        team, board = copy_of(teams, first + index), copy_of(boards, first + index)
        if begun:
            team.allowance[:] = 0
        _allow_for_new_items(team, board, floor)
        outlooks[index] = _outlook(team, board, floor, openings) - team.allowance[1]
