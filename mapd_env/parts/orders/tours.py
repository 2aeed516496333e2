"""Shortest tours through an order's items to its station (Held and Karp, 1962).

The table is built backwards from the station, so it serves every start and every subset of the
items. Where there are too many items for it, a 2-opt tour is cut at its longest legs, and the
table is built over those runs of items.
"""

from typing import NamedTuple

import numpy as np

from mapd_env.arrays import NEVER, NONE, Ints, Record, Records, record
from mapd_env.jit import kernel
from mapd_env.world.distances import Floor, distance

EXACT = 10  # items

EXTENT = record(items="i8", runs="i8", end="i8")
STOP = record(slot="i4", cell="i4")


class Tours(NamedTuple):
    """Call `begin_tour`, `add_stop` for each item, then `tabulate`. A subset has a bit per run."""

    extent: Record  # EXTENT
    stops: Records  # (2 * most items,) of STOP: the items, then working memory
    firsts: Ints  # (most runs + 1,): run r is stops[firsts[r]:firsts[r + 1]]
    legs: Ints  # (most runs, most runs + 1): from a run's first item to another's, or to the end
    onward: Ints  # (subsets, most runs): from a run's first item, through the subset, to the end


def allocate_tours(copies: int, most_items: int) -> Tours:
    """Make a batch of tables."""
    return Tours(
        np.zeros(copies, EXTENT),
        np.zeros((copies, 2 * most_items), STOP),
        np.zeros((copies, EXACT + 1), np.int32),
        np.zeros((copies, EXACT, EXACT + 1), np.int32),
        np.zeros((copies, 1 << EXACT, EXACT), np.int32),
    )


@kernel
def begin_tour(tours: Tours, end: int) -> None:
    """Forget the items, and name the cell on which all tours end."""
    tours.extent.items, tours.extent.end = 0, end


@kernel
def add_stop(tours: Tours, slot: int, cell: int) -> None:
    """Add an item."""
    stop = tours.stops[tours.extent.items]
    stop.slot, stop.cell = slot, cell
    tours.extent.items += 1


@kernel
def _swap(one: Record, other: Record) -> None:
    one.slot, other.slot = other.slot, one.slot
    one.cell, other.cell = other.cell, one.cell


@kernel
def _two_opt(tours: Tours, floor: Floor, start: int) -> None:
    """Go to the nearest item each time, then reverse stretches while that shortens the tour."""
    stops, count, here = tours.stops, tours.extent.items, start
    for index in range(count):
        least = NEVER
        for other in range(index, count):
            away = distance(floor, stops[other].cell, here)
            if away < least:
                least = away
                _swap(stops[index], stops[other])
        here = stops[index].cell
    improved = True
    while improved:
        improved = False
        for first in range(count):
            before = stops[first - 1].cell if first else start
            for last in range(first + 1, count):
                after = stops[last + 1].cell if last + 1 < count else tours.extent.end
                head, tail = stops[first].cell, stops[last].cell
                old = distance(floor, head, before) + distance(floor, after, tail)
                if distance(floor, tail, before) + distance(floor, after, head) < old:
                    improved = True
                    for step in range((last - first + 1) // 2):
                        _swap(stops[first + step], stops[last - step])


@kernel
def _cut(tours: Tours, floor: Floor, runs: int) -> None:
    """Cut the tour at its longest legs. `firsts` is kept sorted as the cuts go in."""
    stops, firsts = tours.stops, tours.firsts
    firsts[0], firsts[1] = 0, tours.extent.items
    for made in range(1, runs):
        cut, longest = 0, -1
        for run in range(made):
            for index in range(firsts[run] + 1, firsts[run + 1]):
                leg = distance(floor, stops[index - 1].cell, stops[index].cell)
                if leg > longest:
                    cut, longest = index, leg
        place = made + 1
        while firsts[place - 1] > cut:
            firsts[place] = firsts[place - 1]
            place -= 1
        firsts[place] = cut


@kernel
def entry(tours: Tours, run: int) -> int:
    """Return the cell of a run's first item."""
    return int(tours.stops[tours.firsts[run]].cell)


@kernel
def tabulate(tours: Tours, floor: Floor, start: int, most_runs: int) -> None:
    """Build the table. `start` matters only if there are more than `most_runs` items."""
    stops, firsts, legs, onward = tours.stops, tours.firsts, tours.legs, tours.onward
    runs = tours.extent.runs = min(tours.extent.items, most_runs)
    for run in range(runs + 1):
        firsts[run] = run
    if runs < tours.extent.items:
        _two_opt(tours, floor, start)
        _cut(tours, floor, runs)
    for run in range(runs):
        within, last = 0, firsts[run + 1] - 1
        for index in range(firsts[run], last):
            within += distance(floor, stops[index].cell, stops[index + 1].cell)
        for other in range(runs):
            legs[run, other] = within + distance(floor, entry(tours, other), stops[last].cell)
        legs[run, EXACT] = within + distance(floor, stops[last].cell, tours.extent.end)
    for subset in range(1, 1 << runs):
        for run in range(runs):
            rest, least = subset ^ 1 << run, NEVER  # NEVER stays for a run outside the subset
            if rest == 0:
                least = legs[run, EXACT]
            elif rest < subset:
                for other in range(runs):
                    least = min(least, legs[run, other] + onward[rest, other])
            onward[subset, run] = least


@kernel
def everything(tours: Tours) -> int:
    """Return the subset of all the items."""
    return int((1 << tours.extent.runs) - 1)


@kernel
def tour_ticks(tours: Tours, floor: Floor, start: int) -> int:
    """Return the length of the shortest tour of all the items. From NONE, it starts on one."""
    if tours.extent.runs == 0:
        return distance(floor, start, tours.extent.end)
    least = NEVER
    for run in range(tours.extent.runs):
        away = 0 if start == NONE else distance(floor, start, entry(tours, run))
        least = min(least, away + tours.onward[everything(tours), run])
    return least


@kernel
def sort_stops(tours: Tours, floor: Floor, start: int) -> int:
    """Put the stops in the order of the shortest tour from `start`, and return its length."""
    tabulate(tours, floor, start, EXACT)
    stops, count = tours.stops, tours.extent.items
    ticks = tour_ticks(tours, floor, start)
    subset, here, written = everything(tours), start, count
    while subset:
        best, least = 0, NEVER
        for run in range(tours.extent.runs):
            length = distance(floor, here, entry(tours, run)) + tours.onward[subset, run]
            if length < least:
                best, least = run, length
        for index in range(tours.firsts[best], tours.firsts[best + 1]):
            stops[written], here = stops[index], stops[index].cell
            written += 1
        subset ^= 1 << best
    for index in range(count):
        stops[index] = stops[count + index]
    return ticks


@kernel
def load_items(tours: Tours, items: Records, slots: Ints, end: int) -> None:
    """Begin a tour with some of the board's items."""
    begin_tour(tours, end)
    for slot in slots:
        add_stop(tours, slot, items[slot].cell)
