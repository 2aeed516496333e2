"""What a picture's legend lists. It depends on the floor and the problem, never on the tick."""

from typing import TypeAlias

from mapd_env.render.looks import GREEN, GREY, GROUND, LOOKS, TINT, Layer, Mark
from mapd_env.render.scene import TRAIL_TICKS, Scene

Entry: TypeAlias = tuple[str, tuple[Layer, ...]]

_TRAIL = (Layer("bar", 0.9, "#d9dde1"),)
_CHARGE = Layer("bar", 0.9, "#d5dae0"), Layer("bar", 0.7, GREEN, x=-0.1)


def tinted(kind: int, tint: str) -> tuple[Layer, ...]:
    """Return a mark's layers with TINT replaced."""
    return tuple(
        layer._replace(
            fill=tint if layer.fill == TINT else layer.fill,
            edge=tint if layer.edge == TINT else layer.edge,
        )
        for layer in LOOKS[Mark(kind)].layers
    )


def kinds_of(scene: Scene) -> list[Mark]:
    """List the marks that this problem can show."""
    kinds = [Mark.ROBOT, Mark.CARGO, Mark.GOAL, Mark.WAITING]
    if scene.has_orders:
        kinds = [Mark.ROBOT, Mark.BUSY, Mark.CARGO, Mark.HELPER, Mark.WAITING]
        kinds += [Mark.ADDED, Mark.NEWS, Mark.STATION]
    if scene.has_turning:
        kinds.insert(1, Mark.FACES_EAST)
    if scene.shows_lines:
        kinds += [Mark.FETCH] if scene.has_orders else [Mark.FETCH, Mark.BRING]
    if scene.has_rails:
        kinds += [Mark.ARRIVED, Mark.HANDLING, Mark.TURNING, Mark.ACROSS, Mark.TURNTABLE]
    if scene.has_windows:
        kinds += [Mark.MEET, Mark.HANDOVER, Mark.EARLY, Mark.OVERDUE, Mark.WITHDRAWN, Mark.DELAYED]
    for kind, shown in (
        (Mark.SERVING, scene.has_handling),
        (Mark.HANDOVER, scene.has_handovers),
        (Mark.WITHDRAWN, scene.has_cancellations),
        (Mark.DELAYED, scene.has_delays),
    ):
        kinds += [kind] * (shown and kind not in kinds)
    if any(robot.get("end") for robot in scene.robots):
        kinds.append(Mark.END)
    if scene.has_windows or scene.has_energy:
        kinds.append(Mark.DOWN)
    if scene.has_energy:
        kinds.append(Mark.CHARGER)
    return kinds


def ground_entries(letters: str) -> tuple[Entry, ...]:
    """List the kinds of cell that are among `letters`."""
    return tuple(
        (label, (Layer("square", 0.8, colour, GREY, 0.03),))
        for letter, (colour, label) in GROUND.items()
        if label and letter in letters
    )


def mark_entries(scene: Scene) -> tuple[Entry, ...]:
    """List each label with its glyph."""
    entries = []
    for kind in kinds_of(scene):
        label, layers = LOOKS[kind].label, tinted(kind, scene.tint(kind))
        if kind == Mark.CARGO:
            body = Mark.BUSY if scene.has_orders else Mark.LOADED
            layers = tinted(body, scene.tint(body)) + layers
        elif kind == Mark.FACES_EAST:
            layers = tinted(Mark.ROBOT, scene.tint(Mark.ROBOT)) + layers
        elif kind == Mark.ROBOT and scene.has_orders:
            label = "idle robot"
        elif kind == Mark.WAITING and scene.has_orders:
            label, layers = "item of an order", tinted(kind, scene.tint(Mark.BUSY))
        elif kind == Mark.FETCH and scene.has_orders:
            label = "line to its next stop"
        elif kind == Mark.ADDED:
            layers = tinted(kind, scene.tint(Mark.BUSY))
        entries.append((label, layers))
    if scene.shows_trails:
        entries.append((f"last {TRAIL_TICKS} ticks' trail", _TRAIL))
    if scene.has_energy:
        entries.append(("charge left", _CHARGE))
    return tuple(entries)
