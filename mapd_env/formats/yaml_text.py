"""YAML as plain data, within limits. PyYAML's own builder takes five times the time and memory."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import yaml

from mapd_env.errors import InputError
from mapd_env.formats.json_size import too_deep
from mapd_env.formats.text import Text, no_collecting
from mapd_env.world.limits import MAX_NESTING, require_at_most

MAX_YAML_CHARACTERS = 16_000_000
MAX_YAML_VALUES = 4_000_000  # with each alias counted as what it stands for

_Loader: Any = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_TAGS = {None, "!", *(f"tag:yaml.org,2002:{kind}" for kind in ("seq", "map", "python/tuple"))}
_LONGEST_NUMBER = 100  # characters; 1:2:3:... is a number in base 60, and takes quadratic time


def parse_yaml(text: Text) -> Any:
    """Parse one document. Keys stay text, and Python's tuples become lists."""
    require_at_most(len(text.content), MAX_YAML_CHARACTERS, "characters of YAML", str(text.path))
    content = "\n".join(map(str.rstrip, text.content.split("\n")))  # YAML minds tabs
    content = content.replace("\u00a0", " ")  # as text pasted from a web page has
    try:
        with no_collecting():
            return _Builder(text, content).document()
    except InputError:
        raise
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        raise text.error(line, f"this is not valid YAML: {error.problem}.") from None
    except (yaml.YAMLError, ValueError, LookupError, AttributeError) as error:
        # PyYAML lets the built-in errors through for a value such as 2024-13-01 or `!!bool x`.
        cause = " ".join(str(error).split())[:200]
        raise InputError(f"{text.path}: this is not valid YAML: {cause}.") from None


@dataclass
class _Anchor:
    value: Any
    size: int  # the values that it stands for


class _Builder:
    """Turns the parser's events into lists, tables and scalars."""

    def __init__(self, text: Text, content: str) -> None:
        self.text, self.loader = text, _Loader(content)
        self.values = 0
        self.anchors: dict[str, _Anchor] = {}
        self.repeated: dict[str, None] = {}
        self.scalar = lru_cache(maxsize=1 << 14)(self._scalar)

    def document(self) -> Any:
        self.loader.get_event()
        if isinstance(self.loader.get_event(), yaml.StreamEndEvent):
            return None
        value = self._value(self.loader.get_event(), 0)
        self.loader.get_event()
        while not isinstance(event := self.loader.get_event(), yaml.StreamEndEvent):
            if not isinstance(event, yaml.DocumentStartEvent | yaml.DocumentEndEvent):
                self.text.note("only the first document is read.", event.start_mark.line + 1)
                break
        self.text.note_repeated(self.repeated)
        return value

    def _value(self, event: Any, depth: int) -> Any:
        kind, before = type(event), self.values
        self.values += 1
        if kind is yaml.ScalarEvent:
            value = self.scalar(event.value, event.tag, event.implicit)
        elif kind is yaml.AliasEvent:
            if event.anchor not in self.anchors:
                raise self._invalid(event, f"no anchor {event.anchor[:40]!r} is complete here")
            value = self.anchors[event.anchor].value
            self.values += self.anchors[event.anchor].size
        elif depth >= MAX_NESTING:
            raise too_deep(self.text.path)
        elif event.tag not in _TAGS:
            raise self._invalid(event, f"the tag {event.tag[:60]!r} is not for plain data")
        elif kind is yaml.MappingStartEvent:
            value = self._table(depth + 1)
        else:
            value = []
            while type(entry := self.loader.get_event()) is not yaml.SequenceEndEvent:
                value.append(self._value(entry, depth + 1))
        if self.values > MAX_YAML_VALUES:
            require_at_most(self.values, MAX_YAML_VALUES, "values", str(self.text.path))
        if event.anchor is not None:
            self.anchors[event.anchor] = _Anchor(value, self.values - before)
        return value

    def _table(self, depth: int) -> dict[str, Any]:
        table: dict[str, Any] = {}
        while type(key := self.loader.get_event()) is not yaml.MappingEndEvent:
            if type(key) is not yaml.ScalarEvent:
                raise self._invalid(key, "a key must be plain text")
            if key.value in table:
                self.repeated[key.value] = None
            self.values += 1
            table[key.value] = self._value(self.loader.get_event(), depth)
        if "<<" not in table:
            return table
        bases = table.pop("<<")  # YAML's way to merge tables; the earlier ones win
        merged: dict[str, Any] = {}
        for base in reversed(bases if isinstance(bases, list) else [bases]):
            if not isinstance(base, dict):
                raise self._invalid(key, "only tables can be merged with <<")
            merged |= base
        return merged | table

    def _scalar(self, value: str, tag: str | None, implicit: tuple[bool, bool]) -> Any:
        if len(value) > _LONGEST_NUMBER:
            return value
        if tag in (None, "!"):
            tag = self.loader.resolve(yaml.ScalarNode, value, implicit)
        if tag == "tag:yaml.org,2002:str":
            return value
        if tag == "tag:yaml.org,2002:int" and value.isdigit():
            return int(value)  # 010 is ten, as people mean it, and not eight
        return self.loader.construct_document(yaml.ScalarNode(str(tag), value))

    def _invalid(self, event: Any, cause: str) -> InputError:
        return self.text.error(event.start_mark.line + 1, f"this is not valid YAML: {cause}.")
