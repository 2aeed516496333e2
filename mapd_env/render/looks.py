"""How each thing looks. Text, frames and the replay page all draw from these tables."""

from enum import IntEnum, auto
from typing import NamedTuple

# Okabe and Ito's colours, which stay apart under colour blindness, and some greys
BLUE, RUST, AMBER, GREEN, PURPLE = "#0072b2", "#d55e00", "#f2b134", "#009e73", "#8e44ad"
RED, INK, SLATE, GREY, WHITE = "#c1121f", "#1f2933", "#66727f", "#a3adb8", "#ffffff"
TINT = "tint"  # stands for the colour of the item's order, or else for its look's own `tint`
ORDER_COLOURS = (
    "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9",
    "#7b4fa3", "#8c613c", "#7f9a1f", "#c1121f", "#17a2b0", "#2b3a8c",
    "#f2779a", "#1d5c3a", "#a99be0", "#7a1c4b", "#5fcf80",
)  # fmt: skip
CHARGE_COLOURS = ((20, RED), (45, AMBER), (100, GREEN))  # up to this percentage
HEAT_COLOURS = ("#f9f1f7", "#e9bfdc", "#cf7bb9", "#94348f", "#43104f")

# A cell's letter: its colour and its line in the legend. Those of layouts, and four more.
GROUND = {
    ".": ("#fbfcfd", ""),
    "r": ("#fbfcfd", ""),
    "@": ("#7d8896", "wall"),
    "e": ("#e0ebf5", "pickup and delivery cell"),
    "p": ("#fcefd4", "pickup cell"),
    "d": ("#cdeadd", "delivery cell"),
    "n": ("#ebe7df", "parking"),
    "c": ("#fff1a1", ""),
    "x": ("#eef0f3", ""),  # the inside of a thick wall, which would weigh the picture down
    "k": ("#cdeadd", "packing station"),
    "s": ("#e0cfae", "shelf place"),
    "g": ("#cdeadd", "destination"),
}

# Corners within a square from -1 to 1, as x, y, x, y, ... A shape without corners is a circle.
SHAPES: dict[str, tuple[float, ...]] = {
    "circle": (),
    "square": (-1, -1, 1, -1, 1, 1, -1, 1),
    "diamond": (0, -1, 1, 0, 0, 1, -1, 0),
    "flag": (-.6, 1, -.6, -1, .9, -.45, -.4, .1, -.4, 1),
    "bolt": (.3, -1, -.6, .15, -.05, .15, -.3, 1, .6, -.15, .05, -.15),
    "cross": (
        0, -.3, .7, -1, 1, -.7, .3, 0, 1, .7, .7, 1, 0, .3, -.7, 1, -1, .7, -.3, 0, -1, -.7, -.7, -1
    ),
    "across": (-1, -.09, 1, -.09, 1, .09, -1, .09),
    "along": (-.09, -1, .09, -1, .09, 1, -.09, 1),
    "bar": (-1, -.25, 1, -.25, 1, .25, -1, .25),
    "north": (-1, .6, 0, -.6, 1, .6),
    "east": (-.6, -1, .6, 0, -.6, 1),
    "south": (-1, -.6, 0, .6, 1, -.6),
    "west": (.6, -1, -.6, 0, .6, 1),
    "slash": (-1, .6, 1, -.8, 1, -.6, -1, .8),
}  # fmt: skip


class Layer(NamedTuple):
    """One shape of a glyph. Lengths are in cells."""

    shape: str
    size: float
    fill: str = ""
    edge: str = ""
    stroke: float = 0.05
    x: float = 0
    y: float = 0


class Look(NamedTuple):
    """A kind of mark."""

    label: str  # in the legend
    layers: tuple[Layer, ...] = ()
    tint: str = ""
    letter: str = ""  # in text
    says: str = ""  # on hover; {item}, {order} and {cell} are filled in
    tally: str = ""  # what its count is called in the status line
    counter: tuple[float, float] | None = None  # where a pile of them shows its height


class Mark(IntEnum):
    """What can be seen, from the bottom of the picture to the top."""

    ACROSS = 0  # fixtures
    ALONG = auto()
    TURNTABLE = auto()
    CHARGER = auto()
    END = auto()
    FETCH = auto()  # lines from a robot to its next stop
    BRING = auto()
    MEET = auto()
    AWAIT = auto()
    STATION = auto()  # on cells
    ARRIVED = auto()
    GOAL = auto()
    EARLY = auto()
    WAITING = auto()
    ADDED = auto()
    OVERDUE = auto()
    NEWS = auto()
    WITHDRAWN = auto()
    HANDOVER = auto()
    HANDLING = auto()
    SERVING = auto()  # on robots
    HELPER = auto()
    DELAYED = auto()
    TURNING = auto()
    ROBOT = auto()
    BUSY = auto()
    LOADED = auto()
    FACES_NORTH = auto()  # clockwise
    FACES_EAST = auto()
    FACES_SOUTH = auto()
    FACES_WEST = auto()
    CARGO = auto()
    DOWN = auto()


LINES = range(Mark.FETCH, Mark.AWAIT + 1)
FACING = range(Mark.FACES_NORTH, Mark.FACES_WEST + 1)
BADGE = (0.3, -0.3)


def _body(fill: str) -> Layer:
    return Layer("circle", 0.82, fill, WHITE)


def _ring(colour: str, size: float = 1.1) -> tuple[Layer]:
    return (Layer("circle", size, edge=colour, stroke=0.12),)


def _parcel(fill: str, edge: str) -> tuple[Layer]:
    return (Layer("square", 0.5, fill, edge),)


def _nose(side: str, x: float, y: float) -> tuple[Layer]:
    return (Layer(side, 0.4, INK, WHITE, 0.03, 0.42 * x, 0.42 * y),)


_LINE = (Layer("slash", 0.9, TINT),)
_LYING = "{item} waits here"
LOOKS = {
    Mark.ACROSS: Look("rail", (Layer("across", 1, GREY),), letter="-"),
    Mark.ALONG: Look("", (Layer("along", 1, GREY),), letter="|"),
    Mark.TURNTABLE: Look("turntable", (Layer("circle", 0.94, "#edf0f3", GREY, 0.06),), letter="+"),
    Mark.CHARGER: Look("charger", (Layer("bolt", 0.75, "#a88400"),), letter="c"),
    Mark.END: Look("a robot's end", (Layer("flag", 0.55, "#c3cad2"),)),
    Mark.FETCH: Look("heads for a pickup", _LINE, BLUE, says="next: picks up {item} at {cell}"),
    Mark.BRING: Look("heads for a drop", _LINE, RUST, says="next: brings {item} to {cell}"),
    Mark.MEET: Look(
        "heads for a handover", _LINE, PURPLE, says="next: hands {item} over at {cell}"
    ),
    Mark.AWAIT: Look("", _LINE, PURPLE, says="next: is handed {item} at {cell}"),
    Mark.STATION: Look(
        "open order's station",
        (Layer("square", 0.85, WHITE, TINT, 0.16),),
        BLUE,
        "S",
        "station of {order}",
        "open orders",
    ),
    Mark.GOAL: Look(
        "its destination",
        (Layer("circle", 0.36, WHITE, RUST, 0.09),),
        says="{item} is on its way here",
    ),
    Mark.ARRIVED: Look(
        "delivered",
        (Layer("square", 0.4, "#7fcfb3", GREEN, 0.04, 0.27, 0.27),),
        counter=(0.27, 0.27),
    ),
    Mark.EARLY: Look(
        "item announced",
        _parcel(WHITE, "#b5811a"),
        letter="?",
        says="{item} is announced, and not yet ready",
    ),
    Mark.WAITING: Look(
        "waiting item", _parcel(TINT, "#6b5218"), AMBER, "*", _LYING, "waiting", (0, 0)
    ),
    Mark.ADDED: Look(
        "item added by an update",
        (Layer("diamond", 0.85, TINT, INK),),
        AMBER,
        "+",
        "{item} waits here, added by an update",
        "waiting",
    ),
    Mark.OVERDUE: Look(
        "past its deadline",
        _parcel(RED, "#6d0a11"),
        letter="!",
        says="{item} waits here, past its deadline",
        tally="waiting",
    ),
    Mark.NEWS: Look("update just in", (Layer("diamond", 1.5, edge=TINT, stroke=0.09),), BLUE),
    Mark.WITHDRAWN: Look(
        "cancelled or rejected",
        (Layer("cross", 0.55, SLATE),),
        says="{item} was cancelled or rejected",
    ),
    Mark.HANDOVER: Look(
        "handover",
        (Layer("diamond", 1.45, "#e9d8f2", PURPLE, 0.1),),
        says="{item} changed robots here",
    ),
    Mark.HANDLING: Look(
        "picking or dropping",
        (Layer("square", 0.85, edge=RUST, stroke=0.1),),
        says="handling {item} at {cell}",
    ),
    Mark.SERVING: Look(
        "picking or dropping",
        (Layer("square", 1.3, "#ffe08a", "#b5811a"),),
        says="handling {item}",
        tally="handling",
    ),
    Mark.HELPER: Look("helper", _ring(INK, 1.2), letter="H", says="helps with {order}"),
    Mark.DELAYED: Look("delayed", _ring(RED, 1.2), says="delayed", tally="delayed"),
    Mark.TURNING: Look("stopped to turn", _ring(PURPLE, 1), says="stopped to turn"),
    Mark.ROBOT: Look("empty robot", (_body(TINT),), BLUE, "o"),
    Mark.BUSY: Look("robot, in its order's colour", (_body(TINT),), BLUE),
    Mark.LOADED: Look("", (_body(TINT),), RUST),
    Mark.FACES_NORTH: Look("", _nose("north", 0, -1)),
    Mark.FACES_EAST: Look("its heading", _nose("east", 1, 0)),
    Mark.FACES_SOUTH: Look("", _nose("south", 0, 1)),
    Mark.FACES_WEST: Look("", _nose("west", -1, 0)),
    Mark.CARGO: Look(
        "loaded robot",
        (Layer("square", 0.38, AMBER, "#6b5218", 0.04, *BADGE),),
        letter="O",
        says="carries {item}",
        tally="carried",
        counter=BADGE,
    ),
    Mark.DOWN: Look(
        "out of action",
        (_body(INK), Layer("cross", 0.48, "#ff6b6b")),
        letter="X",
        says="out of action",
        tally="out of action",
    ),
}
