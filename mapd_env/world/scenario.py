"""What an episode is drawn from: a problem, its settings, and perhaps a floor and tasks."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from mapd_env.errors import InputError
from mapd_env.world.instance import Binding
from mapd_env.world.layout import Layout
from mapd_env.world.limits import MAX_ROBOTS, MAX_TICKS, require_at_most
from mapd_env.world.tasks import Tasks, cell_at, tasks_from_entries

CELLS_PER_ROBOT = 4  # of the default fleet, on a floor too small for the usual one


@dataclass(frozen=True, eq=False)
class Scenario:
    """A preset, a file's contents, or a user's own. What it leaves out, the problem generates."""

    name: str
    problem: str = "lifelong"
    settings: Mapping[str, Any] = field(default_factory=dict)
    layout: Layout | None = None
    tasks: Tasks | None = None
    binding: Binding = Binding.FREE
    notes: tuple[str, ...] = ()  # what the user should be told when it is loaded
    definition: Any = None  # a user's own Problem; `problem` then names the one that it extends

    @classmethod
    def from_map(
        cls,
        drawing: str | Sequence[str],
        tasks: Iterable[Any] | None = None,
        robots: Iterable[Sequence[int]] | None = None,
        *,
        name: str = "scenario",
        problem: str = "lifelong",
        **settings: Any,
    ) -> "Scenario":
        """Build a scenario from a drawn map.

        The letters are `.` free, `@` wall, `p` pickup, `d` delivery, `e` both, `r` robot,
        `n` parking and `c` charger. A task is (release, pickup, delivery), and every position is
        (row, column). `robots` lists start positions, in place of the map's `r` cells.
        """
        rows = drawing.split() if isinstance(drawing, str) else list(drawing)
        layout = Layout.from_rows(rows, name)
        if robots is not None:
            layout = with_robots(layout, robots, name)
        listed = None if tasks is None else tasks_from_entries(layout.grid, tasks, name)
        return cls(name, problem.replace("-", "_"), settings, layout, listed)

    def with_settings(self, **settings: Any) -> "Scenario":
        """Return a copy with some settings changed."""
        return replace(self, settings={**self.settings, **settings})

    def fitted(self, usual_robots: int, usual_ticks: int) -> dict[str, Any]:
        """Return the defaults that follow from its own map and tasks, given a problem's usual."""
        defaults = {}
        if self.layout is not None:
            if len(self.layout.starts):
                defaults["num_robots"] = len(self.layout.starts)
            elif (room := int(self.layout.grid.free.sum())) < usual_robots:
                defaults["num_robots"] = max(1, room // CELLS_PER_ROBOT)
        if self.tasks is not None and not self.settings.get("task_rate"):
            last = max(int(self.tasks.terms[key].max(initial=0)) for key in ("release", "earliest"))
            if 2 * last > usual_ticks:
                defaults["max_ticks"] = min(last + usual_ticks, MAX_TICKS)
        return defaults


def with_robots(layout: Layout, positions: Iterable[Any], source: str) -> Layout:
    """Start the robots on the given (row, column) positions, which also serve as parking."""
    first_on: dict[int, int] = {}
    for robot, position in enumerate(positions):
        require_at_most(robot + 1, MAX_ROBOTS, "robots", source)
        place = f"{source}, robot {robot}"
        cell = cell_at(layout.grid, position, place, "its start")
        where = layout.grid.position(cell)
        if not layout.grid.free[where]:
            raise InputError(f"{place}: its start {where} is on a wall; choose a free cell.")
        if first_on.setdefault(cell, robot) != robot:
            raise InputError(
                f"{place}: robot {first_on[cell]} starts on {where} too; give each its own cell."
            )
    starts = np.array(list(first_on), np.int32)
    return replace(layout, starts=starts, parking=np.union1d(layout.parking, starts))
