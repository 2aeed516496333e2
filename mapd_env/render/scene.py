"""Everything that a picture of an episode shows, worked out once from its trace."""

import re
from bisect import bisect_right
from collections.abc import Iterator
from functools import cached_property
from itertools import chain
from typing import Literal, TypeAlias, get_args

import numpy as np

from mapd_env.arrays import NEVER, NONE, Array, Ints, Records
from mapd_env.errors import InputError, unknown
from mapd_env.render.looks import FACING, LOOKS, ORDER_COLOURS, SLATE, Mark
from mapd_env.render.marks import FIELDS, Chronicle, Row, Trace, heading_at, position_at, term

Heat: TypeAlias = Literal["congestion", "traffic"]
HEAT_UNITS: dict[Heat, str] = {
    "congestion": "ticks that loaded robots stood still",
    "traffic": "times that a robot entered",
}
TRAIL_TICKS = 5
_WITHOUT_ORDERS = ("lifelong", "battery", "bucket_brigade", "transfer")
_TURN = re.compile(r"(?:^|(?<=[EW]))\.+(?=[NS])|(?<=[NS])\.+(?=[EW])")  # carts start across


class Scene:
    """A trace, ready to draw from tick `since` on (None: the last). A cell is one number."""

    def __init__(self, trace: Trace, since: int | None = 0) -> None:
        self.trace, self.robots = trace, trace["robots"]
        self.height, self.width = len(trace["map"]), len(trace["map"][0])
        self.ticks = max((len(robot["moves"]) for robot in self.robots), default=0)
        self.since = self.resolve(since)
        problem = trace.get("problem")
        mechanics, config = trace.get("mechanics", ()), trace.get("config", {})
        # A user's problem has a name of its own, and shows its rules in its trace.
        self.has_orders = problem in ("dynamic_orders", "fulfilment") or (
            problem not in _WITHOUT_ORDERS and any("order" in item for item in trace["items"])
        )
        self.has_rails = problem == "bucket_brigade" or "rails" in mechanics
        self.has_windows = problem == "transfer" or "late_fee" in config
        self.has_energy = any("battery" in robot for robot in self.robots)
        self.has_turning = "turning" in mechanics or (
            bool(config.get("turn_ticks")) and problem in ("lifelong", "fulfilment")
        )
        self.has_handling = "handling" in mechanics
        self.has_handovers = self.has_windows or "handovers" in mechanics
        self.has_delays = self.has_windows or "delays" in mechanics
        self.has_cancellations = self.has_windows or "disturbances" in mechanics
        self.ground = self._ground()
        free = sum(self.width - row.count("@") for row in trace["map"])
        # With room between robots, glyphs may outgrow their cells and lines do not tangle.
        self.sparse = len(self.robots) <= 0.03 * free
        self.shows_lines = len(self.robots) <= (100 if self.sparse or self.has_windows else 20)
        self.charge_drop = 0.55 if self.has_turning else 0.3  # cells to the bar, clear of a nose
        self.shows_trails = len(self.robots) <= 150
        story = Chronicle(
            trace,
            self.since,
            orders=self.has_orders,
            rails=self.has_rails,
            windows=self.has_windows,
        )
        self.deliveries, self.handovers, self.holds = story.deliveries, story.handovers, story.holds
        fields = chain.from_iterable(chain(self._fixtures(), story.rows))
        marks = np.fromiter(fields, np.int32).view([(name, "i4") for name in FIELDS])
        self.marks: Records = marks[marks["start"] < marks["end"]]

    @property
    def title(self) -> str:
        """The policy, the scenario and the seed, on one line."""
        trace = self.trace
        seed = f"seed {trace['seed']}" if "seed" in trace else None
        parts = trace.get("policy"), trace.get("scenario") or trace.get("problem"), seed
        title = " · ".join(str(part) for part in parts if part)
        return "".join(letter if letter.isprintable() else " " for letter in title)

    def _ground(self) -> tuple[str, ...]:
        """Draw the floor in the letters of GROUND."""
        rows = list(self.trace.get("layout") or self.trace["map"])
        if self.has_orders:  # nearly every cell stores a product, so those stay plain
            rows = [row.replace("p", ".").replace("d", "k") for row in rows]
        for key, letter in (("chargers", "c"), ("shelves", "s"), ("destinations", "g")):
            for row, column in self.trace.get(key, ()):
                rows[row] = rows[row][:column] + letter + rows[row][column + 1 :]
        letters = np.frombuffer("".join(rows).encode(), "S1").reshape(self.height, self.width)
        walls = np.pad(letters == b"@", 1, constant_values=True)
        walls = walls[:-2] & walls[1:-1] & walls[2:]
        buried = walls[:, :-2] & walls[:, 1:-1] & walls[:, 2:]
        return tuple(row.tobytes().decode() for row in np.where(buried, b"x", letters))

    def _fixtures(self) -> Iterator[Row]:
        for number, robot in enumerate(self.robots):
            yield Mark.ROBOT, 0, NEVER, number, NONE, NONE
            if robot.get("end"):
                yield Mark.END, 0, NEVER, NONE, robot["end"][0] * self.width + robot["end"][1], NONE
            if self.has_rails:
                for stay in _TURN.finditer(robot["moves"]):
                    yield Mark.TURNING, stay.start(), stay.end(), number, NONE, NONE
        for charger in re.finditer("c", "".join(self.ground)):
            yield Mark.CHARGER, 0, NEVER, NONE, charger.start(), NONE
        if self.has_rails:
            free = np.pad([[letter != "@" for letter in row] for row in self.trace["map"]], 1)
            across = free[1:-1, 1:-1] & (free[1:-1, :-2] | free[1:-1, 2:])
            along = free[1:-1, 1:-1] & (free[:-2, 1:-1] | free[2:, 1:-1])
            track = {
                Mark.ACROSS: across & ~along,
                Mark.ALONG: along & ~across,
                Mark.TURNTABLE: across & along,
            }
            for kind, where in track.items():
                for cell in np.flatnonzero(where).tolist():
                    yield kind, 0, NEVER, NONE, cell, NONE

    def resolve(self, tick: int | None) -> int:
        """Return the tick to draw: the last one for None."""
        if tick is None:
            return self.ticks
        if not isinstance(tick, int | np.integer) or not 0 <= tick <= self.ticks:
            raise InputError(
                f"tick {tick!r} is not in the trace; give a whole number from 0 to {self.ticks}."
            )
        return int(tick)

    def marks_at(self, tick: int) -> Records:
        """Return the marks that are in sight, from the bottom of the picture to the top."""
        marks = self.marks[(self.marks["start"] <= tick) & (tick < self.marks["end"])]
        if self.has_turning:  # too many changes to keep a mark for each
            noses = [
                (FACING[heading_at(robot, tick)], tick, tick + 1, number, NONE, NONE)
                for number, robot in enumerate(self.robots)
            ]
            marks = np.concatenate([marks, np.array(noses, marks.dtype)])
        return marks[np.argsort(marks["kind"], kind="stable")]

    def status(self, tick: int) -> str:
        """Count the work that is done and in hand."""
        counts = {"delivered": bisect_right(self.deliveries, tick), "carried": 0, "waiting": 0}
        for kind, count in enumerate(np.bincount(self.marks_at(tick)["kind"]).tolist()):
            if count and (tally := LOOKS[Mark(kind)].tally):
                counts[tally] = counts.get(tally, 0) + count
        if self.has_handovers:
            counts["handovers"] = sum(when <= tick for when, *_ in self.handovers)
        return " · ".join(f"{name} {count:,}" for name, count in {"tick": tick, **counts}.items())

    def tint(self, kind: int, item: int = NONE) -> str:
        """Return the colour that stands in for TINT."""
        if self.has_orders and kind == Mark.ROBOT:
            return SLATE
        if self.has_orders and item != NONE and "order" in self.trace["items"][item]:
            return ORDER_COLOURS[int(self.trace["items"][item]["order"]) % len(ORDER_COLOURS)]
        return LOOKS[Mark(kind)].tint

    def _steps(self, start: int, end: int) -> Ints:
        """(robots, end - start): the change of cell in each tick."""
        change = np.zeros(256, np.int32)
        change[list(b"NESW")] = -self.width, 1, self.width, -1
        letters = "".join(robot["moves"][start:end].ljust(end - start) for robot in self.robots)
        codes = np.frombuffer(letters.encode(), np.uint8)
        return change[codes].reshape(len(self.robots), end - start)

    def cells(self, start: int, end: int) -> Ints:
        """(robots, end - start + 1): where each robot is, from tick `start` to tick `end`."""
        first = np.array([position_at(robot, start) for robot in self.robots]).reshape(-1, 2)
        steps = np.column_stack([first @ (self.width, 1), self._steps(start, end)])
        return steps.cumsum(axis=1, dtype=np.int32)

    @cached_property
    def charge(self) -> Array:
        """(robots, ticks + 1): the percentage left in each battery, rounded up."""
        config = self.trace.get("config", {})

        def thousandths(name: str) -> Array:
            values = [[robot.get(name, config.get(name, 0))] for robot in self.robots]
            return np.asarray(np.rint(np.array(values, float) * 1000), np.int64)

        capacity = np.maximum(thousandths("battery"), 1)
        gain = np.rint(term(self.trace, "charge_rate") * capacity).astype(np.int64)
        cells = self.cells(0, self.ticks)
        chargers = np.frombuffer("".join(self.ground).encode(), "S1") == b"c"
        change = np.zeros(cells.shape, np.int64)
        change[:, 1:] = np.where(
            np.diff(cells) != 0,
            -thousandths("move_cost"),
            np.where(chargers[cells[:, 1:]], gain, -thousandths("wait_cost")),
        )
        for down in self.marks[self.marks["kind"] == Mark.DOWN]:
            change[down["robot"], down["start"] + 1 :] = 0
        balance = change.cumsum(axis=1)
        level = capacity + balance - np.maximum.accumulate(balance, axis=1)  # less the overflow
        return np.array(np.ceil(100 * level / capacity).clip(0, 100), np.int8)

    def heat(self, name: Heat) -> Array:
        """(cells,): a count over the whole episode, in the units of HEAT_UNITS."""
        if name not in HEAT_UNITS:
            raise unknown("heat map", str(name), get_args(Heat))
        cells = self.cells(0, self.ticks)
        counted = np.diff(cells) != 0
        if name == "congestion":
            held = np.zeros_like(counted)
            for kind in (Mark.CARGO, Mark.HANDLING, Mark.TURNING):
                spans = self.marks[self.marks["kind"] == kind][["robot", "start", "end"]]
                for robot, start, end in spans.tolist():
                    held[robot, start:end] = kind == Mark.CARGO  # the others explain a stop
            for robot, start, end in chain(self.holds, self._slow_actions()):
                held[robot, start:end] = False
            counted = held & ~counted
        visits: Ints = cells[:, 1:][counted]
        return np.bincount(visits, minlength=self.height * self.width)

    def _slow_actions(self) -> Iterator[tuple[int, int, int]]:
        """Yield the robot, start and end of each turn, and of each move that outlasts a tick."""
        turn_ticks = term(self.trace, "turn_ticks")
        for number, robot in enumerate(self.robots):
            move_ticks = robot.get("move_ticks", 1)
            for act in re.finditer("[RCNESW]" if move_ticks > 1 else "[RC]", robot["moves"]):
                lasts = turn_ticks if act[0] in "RC" else move_ticks
                yield number, act.start(), act.start() + lasts

    def busiest_tick(self) -> int:
        """Return a tick worth a still: the one with most items, helpers and handovers in sight."""
        weights = np.zeros(len(Mark), np.int64)
        weights[[Mark.NEWS if self.has_orders else Mark.CARGO, Mark.HANDLING]] = 1
        weights[[Mark.HELPER, Mark.HANDOVER]] = 3
        change = np.zeros(self.ticks + 2, np.int64)
        for edge, sign in (("start", 1), ("end", -1)):
            ticks = np.minimum(self.marks[edge], self.ticks + 1)
            np.add.at(change, ticks, sign * weights[self.marks["kind"]])
        score = change.cumsum()[:-1]
        score[: self.ticks // 10] = -1  # an episode's opening rush is not typical of it
        best = np.flatnonzero(score == score.max())
        return int(best[len(best) // 2])
