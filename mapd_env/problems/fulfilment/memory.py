"""What the desk remembers. Times are ticks from now, and energy is in thousandths."""

from typing import NamedTuple

import numpy as np

from mapd_env.arrays import Array, Cells, Ints, Record, Records, record
from mapd_env.envs.controls.desk import CANDIDATE
from mapd_env.envs.site import Site
from mapd_env.parts.orders.demand import MAX_ORDER_SIZE
from mapd_env.parts.orders.tours import Tours, allocate_tours
from mapd_env.parts.turns import Turns, allocate_turns
from mapd_env.parts.zones import NUM_ZONES, Zones, allocate_zones
from mapd_env.problems.fulfilment.features import NUM_CANDIDATES
from mapd_env.problems.fulfilment.reserves import plan_reserve
from mapd_env.routing import pibt
from mapd_env.sim.simulator import Simulator

JAM_PATIENCE = 2  # times the router's own, since no work is done while robots charge

TERMS = record(
    handling="i8",
    packing="i8",
    transfer="i8",
    standing="i8",  # these three are those of `Reserve`
    detours="i8",
    longest_job="i8",
    helpers="?",
    handovers="?",
)

COUNTS = record(
    seen="i8",  # items that have been filed
    live="i8",  # the length of `Office.live`
    waiting="i8",  # orders with items that no robot means to fetch
    free="i8",  # robots that could take an order now
    charging="i8",  # robots that are on a charger or bound for one
    stocktakings="i8",
    stamp="i8",  # marks the orders aboard the robot that is being asked
    allowance="f8",  # the ticks of work that the orders so far were expected to be
    level="f8",  # the fleet's mean share of a full battery
)

HAND = record(
    pace="i4",
    order="i4",  # that it is picking, until it chooses something else; or NONE
    served="i4",  # its count of stops at the last tick
    ends="i4",  # until it has delivered its load and its job
    free_in="i4",  # the same, with the rest of its order
    free_on="i4",  # the cell on which it will then be
    charger="i4",  # that it is on or bound for, or NONE
    recalled="i4",  # the tick at which it was made to go and charge, or NONE
    booth="i4",  # the station or charger that it is bound for, or NONE
    since="i4",  # the tick at which it joined the queue there, or NONE
    partner="i4",  # in a handover, or NONE
    gives_from="i4",  # the first tick at which it may hand its load over
    gives="?",
    fund="i8",  # what is left of the energy for standing
)

FILE = record(
    newest="i4",  # the slot of its last item; the rest follow by `sibling`
    unclaimed="i4",
    signature="i8",  # of the unclaimed items, when their tours were measured
    tour="i4",  # the shortest through them, from any of them to the station
    crew="i4",  # its items that robots carry or have claimed
    room="i4",  # on the robots that are picking it
    direct="i4",  # until all of `crew` have been delivered
    soonest="i4",  # until one of its pickers could have delivered all that is left
    stamp="i8",
    rivals_at="i8",  # the stocktaking for which `Office.rivals` holds
    calls_at="i4",  # the tick at which robots are next asked about it; 0 while it has enough
    listed="?",  # in `Office.live`
)

PICK = record(
    sibling="i4",
    onward="i4",  # from this unclaimed item, through the rest of them, to the station
    saving="i4",  # by which the order's tour is shorter without it
)

RIVAL = record(robot="i4", ticks="i4")

SPOT = record(
    steps="i4",  # to the nearest charger
    charger="i4",  # that charger
    owed="i4",  # at a station: the ticks of dropping that robots are bringing
    booked="i4",  # at a charger: the ticks of charging that robots are bringing
    waiting="i4",  # at a booth, which is either of those: the robots in its queue
    first="i4",  # the one whose turn is next, or NONE
)


class Office(NamedTuple):
    """The desk's memory."""

    terms: Record  # TERMS
    counts: Record  # COUNTS
    hands: Records  # (robots,) of HAND
    files: Records  # (orders,) of FILE
    live: Ints  # (orders,): the open ones, the oldest first
    rivals: Records  # (orders, 4) of RIVAL: its two quickest free robots, then two working ones
    picks: Records  # (slots,) of PICK
    spots: Records  # (cells,) of SPOT
    chargers: Cells  # (chargers,)
    supply: Ints  # (zones,): the free robots that are in each, or bound for it
    listed: Records  # (candidates,) of CANDIDATE: the last offer
    slots: Ints  # (candidates,): working memory
    keys: Array  # (candidates,) int64: working memory
    router: pibt.Pibt
    turns: Turns
    zones: Zones
    tours: Tours


def allocate_office(site: Site, sim: Simulator) -> Office:
    """Make a batch."""
    settings, copies, orders = site.settings, sim.copies, sim.world.board.orders.shape[1]
    terms, spots = np.zeros(copies, TERMS), np.zeros((copies, sim.grid.size), SPOT)
    for name in ("handling", "packing", "transfer"):
        terms[name] = getattr(settings, f"{name}_ticks")
    terms["helpers"], terms["handovers"] = settings.helpers, settings.handovers
    if settings.battery:
        reserve = plan_reserve(site)
        terms["standing"], terms["detours"], terms["longest_job"] = reserve[:3]
        spots["steps"], spots["charger"] = reserve.steps, reserve.nearest
    router = pibt.allocate(copies, sim.num_robots, site.layout, sim.distances, sim.stall_ticks)
    slowness = np.max(settings.move_ticks) / (1 - settings.delayed_share)
    later = router.jam["later_patience"]  # the search for a way out holds up every other robot
    later[:] = np.minimum(JAM_PATIENCE * slowness * later, router.jam["stall_ticks"])
    return Office(
        terms,
        np.zeros(copies, COUNTS),
        np.zeros((copies, sim.num_robots), HAND),
        np.zeros((copies, orders), FILE),
        np.zeros((copies, orders), np.int32),
        np.zeros((copies, orders, 4), RIVAL),
        np.zeros((copies, sim.num_slots), PICK),
        spots,
        np.tile(site.layout.chargers, (copies, 1)),
        np.zeros((copies, NUM_ZONES), np.int32),
        np.zeros((copies, NUM_CANDIDATES), CANDIDATE),
        np.zeros((copies, NUM_CANDIDATES), np.int32),
        np.zeros((copies, NUM_CANDIDATES), np.int64),
        router,
        allocate_turns(copies, sim.num_robots),
        allocate_zones(copies, site.layout),
        allocate_tours(copies, min(sim.num_slots, MAX_ORDER_SIZE)),
    )
