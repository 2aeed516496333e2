"""The robots, live items, chargers and candidates of a batch, as named arrays."""

from typing import TypeAlias

import numpy as np

from mapd_env.arrays import NONE, Array
from mapd_env.envs.batch import ALL, Batch
from mapd_env.envs.controls.desk import DeskControl, Kind
from mapd_env.sim.state import CARRIED, OPEN

Entities: TypeAlias = dict[str, dict[str, Array]]


def _looked_up(table: Array, keys: Array) -> Array:
    """Index each env's row of a table by its keys. NONE gives NONE."""
    if not table.shape[1]:
        return np.full(keys.shape, NONE, np.int32)
    found = np.take_along_axis(table, keys.reshape(len(keys), -1), axis=1).reshape(keys.shape)
    return np.where(keys == NONE, NONE, found)


def list_entities(batch: Batch) -> Entities:
    """Return new arrays with the envs first. Items are padded to the most that any env has."""
    board, batteries = batch.sim.world.board, batch.sim.mechanics.energy.batteries
    position, chargers = batch.sim.grid.rows_and_columns, batch.setup.layout.chargers
    robots, status = board.robots, board.items["status"]
    is_live = (status == OPEN) | (status == CARRIED)
    index_of = np.where(is_live, is_live.cumsum(axis=1) - 1, NONE)
    slots = np.argsort(~is_live, axis=1, kind="stable")[:, : is_live.sum(axis=1).max()]
    live = np.take_along_axis(is_live, slots, axis=1)

    def field(name: str) -> Array:
        return np.where(live, np.take_along_axis(board.items[name], slots, axis=1), NONE)

    carried = field("status") == CARRIED
    charge = batteries["level"] / np.maximum(batteries["capacity"], 1)
    on_charger = robots["cell"][:, None] == chargers[:, None]
    entities = {
        "robots": {
            "position": position(robots["cell"]),
            "target": position(robots["target"]),
            "job": _looked_up(index_of, robots["job"]),
            **{name: robots[name].copy() for name in ("load", "capacity", "busy", "down")},
            "heading": robots["heading"].copy(),
            "charge": charge if batteries.size else np.ones(robots.shape),
        },
        "items": {
            "live": live,
            "id": field("id"),
            "slot": np.where(live, slots, NONE),
            "position": position(
                np.where(carried, _looked_up(robots["cell"], field("robot")), field("cell"))
            ),
            "next_stop": position(field("cell")),
            "destination": position(field("destination")),
            "carried": carried,
            **{
                name: field(name)
                for name in ("robot", "order", "release", "earliest", "deadline", "trip")
            },
        },
        "chargers": {
            "position": position(np.tile(chargers, (batch.copies, 1))),
            "robot": np.where(on_charger.any(axis=2), on_charger.argmax(axis=2), NONE),
        },
    }
    if isinstance(batch.control, DeskControl):
        who = batch.control.identities(ALL)
        charger_on = np.full(batch.sim.grid.size + 1, NONE)
        charger_on[chargers] = np.arange(len(chargers))
        entities["candidates"] = {
            "asked": batch.control.asked().copy(),
            "kind": who["kind"].copy(),
            "item": _looked_up(index_of, who["item"]),
            "order": who["order"].copy(),
            "robot": who["robot"].copy(),
            "charger": np.where(who["kind"] == Kind.CHARGER, charger_on[who["cell"]], NONE),
            "position": position(who["cell"]),
        }
    return entities
