"""YAML as mappings, lists and plain text, with the line of every key.

Scalars stay text for the schema to convert. YAML's own guesses would turn the id 007 into 7, the
id NO into false and 46:46:46 into a count of seconds.
"""

import json
import os
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import yaml

from wrsn_planner.formats.text import limits
from wrsn_planner.formats.text.decoding import decode, read_bytes
from wrsn_planner.formats.text.wording import quoted
from wrsn_planner.model import InputError

_NULLS = ("", "~", "null", "Null", "NULL")
_PLAIN_TAGS = ("str", "int", "float", "bool", "null", "map", "seq")
_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_JSON_PAIR = re.compile(r"(?<!\\)\\u[dD][89abAB][0-9a-fA-F]{2}\\u[dD][c-fC-F][0-9a-fA-F]{2}")
"""How JSON escapes a rare character or an emoji. YAML parsers refuse it."""


class _Mapping(dict[str, Any]):
    __slots__ = ("lines",)
    lines: dict[str, int]


class _List(list[Any]):
    __slots__ = ("lines",)
    lines: list[int]


@dataclass(frozen=True)
class Node:
    """A value, and where it stands. Indexing a key that is absent gives a node of None."""

    value: Any
    path: Path
    line_number: int | None = None
    name: str = ""

    def __getitem__(self, key: str | int) -> "Node":
        name = f"{self.name}[{key + 1}]" if isinstance(key, int) else f"{self.name}.{key}"
        value, line_number = None, self.line_number
        with suppress(AttributeError, LookupError, TypeError):
            value = self.value[key]
            line_number = self.value.lines[key]
        return Node(value, self.path, line_number, name.lstrip("."))

    def each(self) -> list["Node"]:
        """The items of a list, or else the value as the only item."""
        if isinstance(self.value, list):
            return [self[index] for index in range(len(self.value))]
        return [] if self.value is None else [self]

    def laid_over(self, other: "Node", without: str, meaning: Callable[[str], str] = str) -> "Node":
        """This mapping's keys, and the other's where it has none of the same meaning."""
        own = {key: value for key, value in self.value.items() if key != without}
        meant = set(map(meaning, own))
        merged = _Mapping({k: v for k, v in other.value.items() if meaning(k) not in meant} | own)
        merged.lines = self.value.lines
        return replace(self, value=merged)

    def file(self, name: str) -> Path:
        """A path is relative to the file that names it, and may have been typed on Windows."""
        path = self.path.parent / os.path.expanduser(name.replace("\\", "/"))  # noqa: PTH111
        if not name.isprintable() or not os.path.lexists(path):
            raise InputError(
                f"{self.where}: no such file as {str(path)!r}. Paths count from this file's folder."
            )
        return path

    @property
    def line(self) -> str:
        return f"{self.path}, line {self.line_number}" if self.line_number else str(self.path)

    @property
    def where(self) -> str:
        return f"{self.line}, {self.name}" if self.name else self.line

    @property
    def inside(self) -> str:
        return f" in {self.name}" if self.name else ""


def read_yaml(path: Path, notes: list[str]) -> Node:
    text = decode(read_bytes(path, limits.SITE_FILE_BYTES), path, notes)
    text = text.replace("\N{NO-BREAK SPACE}", " ")
    text = _JSON_PAIR.sub(lambda pair: json.loads(f'"{pair[0]}"'), text)
    try:
        return Node(_Builder(text, path).document(), path)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line if error.problem_mark else 0
        source = "".join(text.split("\n")[line : line + 1])
        advice = (
            "Indent with spaces, not tabs." if "\t" in source else "Check its indent and quotes."
        )
        raise InputError(
            f"{path}, line {line + 1} is not valid YAML ({error.problem}): {quoted(source)}. "
            f"{advice}"
        ) from None
    except yaml.YAMLError:
        raise InputError(f"{path} holds characters that YAML forbids. Save it as UTF-8.") from None


def _line(event: Any) -> int:
    return int(event.start_mark.line) + 1


class _Builder:
    """Builds from the parser's events, so that the limits apply before anything has expanded."""

    def __init__(self, text: str, path: Path) -> None:
        self._events = yaml.parse(text, Loader=_LOADER)
        self._path = path
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._values = 0

    def document(self) -> Any:
        starts = (event for event in self._events if isinstance(event, yaml.DocumentStartEvent))
        roots = (self._value(next(self._events), 0) for _ in starts)
        filled = (root for root in roots if root is not None)
        root = next(filled, None)
        if next(filled, None) is not None:
            raise InputError(
                f"{self._path} holds several YAML documents. Remove the `---` between."
            )
        return root

    def _at(self, event: Any) -> str:
        return f"{self._path}, line {_line(event)}"

    def _count(self, values: int) -> None:
        self._values += values
        what = "values, with aliases expanded"
        limits.require_at_most(limits.YAML_VALUES, self._values, what, self._path)

    def _value(self, event: Any, depth: int) -> Any:
        limits.require_at_most(limits.NESTING, depth, "levels of nesting", self._path)
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise InputError(f"{self._at(event)}: no anchor {quoted(event.anchor)} ends above.")
            value, size = self._anchors[event.anchor]
            self._count(size)
            return value
        if event.tag and event.tag.removeprefix("tag:yaml.org,2002:") not in _PLAIN_TAGS:
            raise InputError(f"{self._at(event)}: the tag {quoted(event.tag)} has no meaning here.")
        before = self._values
        if isinstance(event, yaml.ScalarEvent):
            self._count(1 + len(event.value) // 100)
            value = None if not event.style and event.value in _NULLS else event.value.strip()
        else:
            self._count(1)
            is_list = isinstance(event, yaml.SequenceStartEvent)
            value = self._list(depth) if is_list else self._mapping(depth)
        if event.anchor:
            self._anchors[event.anchor] = (value, self._values - before)
        return value

    def _list(self, depth: int) -> _List:
        items = _List()
        items.lines = []
        while not isinstance(event := next(self._events), yaml.SequenceEndEvent):
            items.lines.append(_line(event))
            items.append(self._value(event, depth + 1))
        return items

    def _mapping(self, depth: int) -> _Mapping:
        mapping = _Mapping()
        mapping.lines = {}
        while not isinstance(event := next(self._events), yaml.MappingEndEvent):
            key = self._value(event, depth + 1)
            if not isinstance(key, str):
                raise InputError(f"{self._at(event)}: a key must be a word.")
            if key in mapping:
                raise InputError(
                    f"{self._at(event)}: duplicate key {quoted(key)}; it stands on line "
                    f"{mapping.lines[key]} too. Keep one."
                )
            mapping[key] = self._value(next(self._events), depth + 1)
            mapping.lines[key] = _line(event)
        merged = mapping.pop("<<", [])
        for other in merged if isinstance(merged, list) else [merged]:
            if not isinstance(other, dict):
                raise InputError(f"{self._at(event)}: `<<` must merge a mapping.")
            mapping |= {key: value for key, value in other.items() if key not in mapping}
        return mapping
