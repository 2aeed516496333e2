"""Files that we do not read: what each seems to be, and what we read instead."""

import re
from typing import Any

from mapd_env.errors import InputError
from mapd_env.formats.text import Text

READ = (
    "The formats read are: scenario files (TOML); maps drawn in our letters or POGEMA's; kiva "
    "maps (.map, JSON) and tasks; MovingAI .map and .scen; League of Robot Runners problems "
    "(JSON); pickup and delivery layouts, POGEMA's named maps and ROS occupancy maps (YAML); "
    "pictures; and tasks in CSV."
)

_NUMBER = r"-?[\d.]+"
_OPENINGS = {
    "an instance of pibt2": r"(#.*\n\s*)*(\w+=.*\n\s*){0,9}map_file=",
    "a Li and Lim vehicle routing instance": (
        rf"({_NUMBER}[ \t]+){{2}}{_NUMBER}[ \t]*\n\s*({_NUMBER}[ \t]+){{8}}{_NUMBER}[ \t]*$"
    ),
    "a weighted grid of RHCR": r"Grid size",
    "a TSPLIB or VRPLIB instance": r"NAME[ \t]*:(.*\n){1,9}DIMENSION",
    "XML or HTML": r"<[?!]?\w",
    "a PDF": r"%PDF",
}
_RWARE = re.compile(r"[.xg\s]*", re.IGNORECASE)


def not_read(text: Text, kind: str) -> InputError:
    """Make the error for a file of a kind that we know and do not read."""
    return InputError(f"{text.path}: this seems to be {kind}, which is not read. {READ}")


def refuse_foreign(text: Text) -> None:
    """Refuse text that begins as one of the formats that people bring and we do not read."""
    opening = text.content[:2000].lstrip()
    for kind, pattern in _OPENINGS.items():
        if re.match(pattern, opening, re.MULTILINE):
            raise not_read(text, kind)
    if _RWARE.fullmatch(text.content) and all(
        letter in text.content or letter.upper() in text.content for letter in "xg"
    ):
        raise not_read(text, "an RWARE layout")


def refuse_foreign_document(text: Text, document: dict[str, Any]) -> None:
    """Refuse JSON or YAML whose keys are another tool's."""
    if "actualPaths" in document:
        raise not_read(text, "a run for PlanViz")
    floor, agents = document.get("map"), document.get("agents")
    if "tasks" in document or (isinstance(floor, dict) and "start_locations" in floor):
        return
    for agent in agents if isinstance(agents, list) else ():
        if isinstance(agent, dict) and agent.keys() & {"goal", "potentialGoals"}:
            raise not_read(text, "a path finding (MAPF) instance, with a goal for each agent")
