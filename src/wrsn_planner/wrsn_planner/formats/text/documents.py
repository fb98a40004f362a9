"""JSON and XML, parsed within the limits."""

import io
import json
import math
import re
from collections import Counter
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

from wrsn_planner.formats.text import limits
from wrsn_planner.formats.text.wording import quoted
from wrsn_planner.model import InputError

_DIGITS = bytes.maketrans(b"123456789E", b"000000000e")
_HUGE = (b"0e000", b"0e+000", b"0" * 100)


def parse_json(text: str, path: Path) -> Any:
    """NaN, which some programs write for a missing value, becomes None."""
    values = text.count(",") + 2 * (text.count("[") + text.count("{"))
    limits.require_at_most(limits.JSON_VALUES, values, "values", path)
    try:
        document = json.loads(
            text,
            object_pairs_hook=_without_repeats,
            parse_float=_finite if _may_overflow(text) else float,
            parse_int=lambda digits: int(digits) if len(digits) < 100 else _finite(digits),
            parse_constant=lambda word: None if word == "NaN" else _finite(word),
        )
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path}, line {error.lineno}, column {error.colno}: not valid JSON ({error.msg}). "
            "Mend it there, or save the file again."
        ) from None
    except RecursionError:
        raise InputError(f"{path}: more than {limits.NESTING} levels of nesting.") from None
    except ValueError as error:
        raise InputError(f"{path}: {error}.") from None
    limits.require_at_most(limits.NESTING, _depth(document), "levels of nesting", path)
    return document


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members = dict(pairs)
    if len(members) < len(pairs):
        key = Counter(key for key, _ in pairs).most_common(1)[0][0]
        raise ValueError(f"the key {quoted(key)} stands twice in one object. Keep one")
    return members


def _may_overflow(text: str) -> bool:
    """Checking each number takes longer than all the rest of the parsing."""
    shapes = text.encode(errors="replace").translate(_DIGITS)
    return any(huge in shapes for huge in _HUGE)


def _finite(text: str) -> float:
    number = float(text)
    if not math.isfinite(number):
        raise ValueError(f"{quoted(text)} is not a finite number")
    return number


def _depth(document: Any) -> int:
    depth, level, nests = 0, [[document]], {dict, list}
    while level := [
        child
        for node in level
        for child in (node.values() if isinstance(node, dict) else node)
        if type(child) in nests
    ]:
        depth += 1
    return depth


def xml_nodes(data: bytes) -> int:
    """No fewer than its tags and attributes, counted without parsing."""
    return data.count(b"<") + data.count(b"=")


def parse_xml(text: str, path: Path) -> Element:
    """The root, with namespaces taken off the tags, since writers disagree on them."""
    data = re.sub(r"\A\s*<\?xml[^>]*\?>", "", text).encode()
    limits.require_at_most(limits.XML_NODES, xml_nodes(data), "XML tags and attributes", path)
    depth = 0
    try:
        for event, element in iterparse(io.BytesIO(data), events=("start", "end")):
            depth += 1 if event == "start" else -1
            limits.require_at_most(limits.NESTING, depth, "levels of nesting", path)
            element.tag = element.tag.rpartition("}")[2]
    except DefusedXmlException:
        raise InputError(
            f"{path} defines XML entities, which can expand without limit. "
            "Remove its DOCTYPE, or export it again."
        ) from None
    except ParseError as error:
        raise InputError(f"{path} is not valid XML ({error}). Export it again.") from None
    root: Element = element
    return root
