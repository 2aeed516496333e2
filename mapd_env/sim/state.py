"""The simulator's state.

The shapes in comments are those of one copy. A batch has one more axis in front, and
`copy_of(batch, index)` views one copy.
"""

from typing import NamedTuple

from mapd_env.arrays import Bytes, Cells, Ints, Record, Records, record

# An item's status
VACANT, OPEN, CARRIED, DELIVERED, LOST, CANCELLED, REJECTED = range(7)

# An episode's outcome
OUTCOMES = ("running", "finished", "time limit", "stalled")
RUNNING, FINISHED, TIME_LIMIT, STALLED = range(len(OUTCOMES))

CLOCK = record(
    tick="i8",
    outcome="i8",
    released="i8",  # items so far
    live="i8",  # items that are open or carried
    num_open="i8",
    open_orders="i8",
    progress="i8",  # the last tick at which work got done, or none could be
    delivered="i8",
    lost="i8",
    makespan="i8",
    distance="i8",
    blocked_moves="i8",
    masked_actions="i8",
    item_ticks="i8",  # the sum over ticks of the items that were live or lost
    order_ticks="i8",  # the sum over ticks of the orders that were open
    trip_ticks="i8",  # the sum of the delivered items' shortest trips
    makespan_floor="i8",  # the latest release plus shortest trip among the delivered items
)

ROBOT = record(
    cell="i4",
    job="i4",  # the slot of the item that it means to pick up or hand over, or NONE
    cargo="i4",  # the slot of the last item that it picked up, or NONE; the rest follow by `next`
    target="i4",  # a cell that a dispatcher has sent it to, or NONE
    end="i4",  # where it must finish, or NONE
    load="i4",
    capacity="i4",
    busy="i4",  # ticks before it can act again
    served="i4",  # stops so far
    delivered="i4",
    down="?",  # depleted or dead, for good
    moved="?",  # in the last tick
    blocked="?",  # in the last tick
    heading="i1",  # the move that leads forward; WAIT where robots do not turn
)

ITEM = record(
    id="i4",  # counts up in order of release; equal to the slot, except in a pool
    status="i4",
    cell="i4",  # where it lies or, once carried, its next stop
    destination="i4",
    stop="i4",  # the index of its next stop
    num_stops="i4",
    trip="i4",  # ticks from its first stop to its last on an empty floor
    robot="i4",  # that carries it or has claimed it, or NONE
    owner="i4",  # the only robot that may take it, or NONE
    next="i4",  # the next slot on the same cell or robot, or NONE
    place="i4",  # its index in Board.open
    release="i4",
    earliest="i4",
    deadline="i4",
    order="i4",
    done="i4",  # the tick at which it stopped being live
)

ORDER = record(
    release="i4",
    station="i4",
    deadline="i4",
    size="i4",  # items released so far; 0 while the order is unknown
    left="i4",  # items still live
    done="i4",  # the tick at which it last closed
)

RULES = record(
    max_ticks="i8",
    stall_ticks="i8",
    num_tasks="i8",
    pool="i8",
    binding="i8",
    vacant="i8",  # the first of a pool's free slots; the rest follow by `next`
    seed="u8",  # of the priority between robots that want one cell
    num_events="i8",
    repeats="?",  # a pool goes through its tasks again and again
    collide="?",
    competition="?",
    energy="?",
    handovers="?",
    rails="?",
    disturbances="?",
    turning="?",
    handling="?",
    speeds="?",
    delays="?",
)

EVENT_TYPES = (
    "release", "pickup", "visit", "deliver", "drop", "handover", "lost", "cancel", "reject",
    "depleted", "delay", "death", "handle",
)  # fmt: skip
RELEASE, PICKUP, VISIT, DELIVER, DROP, HANDOVER, LOSE, CANCEL, REJECT = range(9)
DEPLETE, DELAY, DEATH, HANDLE = range(9, 13)

EVENT = record(
    tick="i4",
    type="i4",
    robot="i4",
    item="i4",  # its id
    detail="i4",  # release: task; handover: receiver; delay, handle: ticks; else a cell or NONE
)


class Board(NamedTuple):
    """What every policy may know. An item is written here only when it is released."""

    clock: Record  # CLOCK
    robots: Records  # (robots,) of ROBOT
    items: Records  # (slots,) of ITEM
    stops: Cells  # (slots, most stops)
    open: Ints  # (slots,): the first `clock.num_open` are the open items' slots, in no order
    lying: Ints  # (cells,): the slot of an open item there, or NONE; the rest follow by `next`
    occupant: Ints  # (cells,): the robot there, or NONE; all NONE where robots do not collide
    orders: Records  # (orders,) of ORDER


class World(NamedTuple):
    """The board, and what only the simulator knows."""

    board: Board
    rules: Record  # RULES
    terms: Records  # (tasks,) of TERMS: the future
    task_stops: Cells  # (tasks, most stops)
    dwell: Ints  # (tasks, 2): ticks of handling of their own; empty unless tasks have any
    entrant: Ints  # (robots,): NONE between ticks; within one, who may enter each one's cell
    service_times: Ints  # (max_ticks + 1,): how many items took so long to deliver
    events: Records  # (room,) of EVENT; empty unless the episode is recorded
    trail: Bytes  # (max_ticks, robots): moves and turns; empty unless the episode is recorded
