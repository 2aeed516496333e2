"""POGEMA's files of named maps (Skrynnik and others): YAML from each name to a drawing."""

from typing import Any

from mapd_env.errors import InputError
from mapd_env.formats.drawings import Drawing, drawn_map
from mapd_env.formats.text import Text, listing
from mapd_env.world.layout import Layout


def _is_drawing(value: object) -> bool:
    cells = "".join(value[:1000].split()) if isinstance(value, str) else ""
    return 3 * sum(map(cells.count, ".#@$!")) > len(cells)


def named_maps(document: dict[str, Any]) -> dict[str, str]:
    """Return the entries that are drawings."""
    return {name: value for name, value in document.items() if _is_drawing(value)}


def read_map(text: Text, document: dict[str, Any], chosen: object) -> Layout:
    """Read the map that the option `map_name` names, or the only one."""
    maps = named_maps(document)
    text.note_unused(document, maps)
    name = next(iter(maps)) if chosen is None else str(chosen)
    if name not in maps or (chosen is None and len(maps) > 1):
        fault = f"it holds {len(maps):,} maps" if chosen is None else f"it has no map {name[:60]!r}"
        raise InputError(
            f"{text.path}: {fault}. Choose one with --set map_name=NAME, from {listing(maps)}."
        )
    drawing = Drawing(maps[name].split(), f"{text.path}, map {name[:60]!r}")
    return drawn_map(text, drawing, pogema=True)
