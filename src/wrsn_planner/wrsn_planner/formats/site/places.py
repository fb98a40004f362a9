"""The ways in which the site file gives places: inline, or by naming a file."""

import re
from collections import Counter
from dataclasses import replace
from pathlib import Path

from wrsn_planner.formats.geo.crs import LOCAL, WGS84, is_planar, look_like_degrees, parse_crs
from wrsn_planner.formats.listings.histories import latest_rows
from wrsn_planner.formats.listings.opening import open_source
from wrsn_planner.formats.listings.reader import Cells, Listing, layer_listing, table_listing
from wrsn_planner.formats.listings.records import Record, blaming, read_amount, read_angle
from wrsn_planner.formats.listings.source import Layer, Source
from wrsn_planner.formats.site.batteries import inline_tags
from wrsn_planner.formats.site.schema import FileBlock, validated
from wrsn_planner.formats.tables.quantities import DATED, QUANTITIES, Amount, Role, keys_of
from wrsn_planner.formats.tables.vocabulary import TAG_HEADERS
from wrsn_planner.formats.text import limits
from wrsn_planner.formats.text.cells import amount, pair, text_of
from wrsn_planner.formats.text.wording import quoted, suggestion
from wrsn_planner.formats.text.yaml_text import Node
from wrsn_planner.model import InputError
from wrsn_planner.wording import count

_POSITION_KEYS = ("lat", "lon", "x", "y")


def names_file(node: Node) -> bool:
    return isinstance(node.value, str) or (isinstance(node.value, dict) and "file" in node.value)


def source_of(node: Node, crs: str | None, kind: type[FileBlock] = FileBlock) -> Source:
    if isinstance(node.value, str):
        return Source(node.file(node.value), crs)
    block = validated(kind, node)
    if block.crs is not None:
        crs = parse_crs(block.crs, node["crs"].where)
    return Source(node.file(block.file), crs, block.columns, block.layer, block.encoding)


def file_listing(source: Source, role: Role, notes: list[str]) -> Listing:
    opened = open_source(source, role, notes)
    if isinstance(opened, Layer):
        return layer_listing(opened, source, role, notes)
    cells = Cells(opened, source, role, notes, with_position=True)
    listing = table_listing(cells)
    return latest_rows(listing, cells, source, notes) if role == "sensor" else listing


def listing_of(
    node: Node, role: Role, crs: str | None, notes: list[str], columns: dict[str, str] | None = None
) -> Listing:
    """A file, or a list of places and files."""
    records: list[Record] = []
    headers: dict[str, str] = {}
    unused: list[str] = []
    histories: list[Path] = []
    for item in node.each():
        if names_file(item):
            source = source_of(item, crs)
            source = replace(source, columns=_overridden(dict(source.columns), columns or {}))
            listing = file_listing(source, role, notes)
            records += listing.records
            headers |= listing.columns
            unused += listing.unused
            histories += listing.histories
        else:
            others = ("id", *{"pad": ("layout",), "sensor": TAG_HEADERS}.get(role, ()))
            record = inline_record(item, crs, QUANTITIES[role], others)
            records.append(replace(record, tags=inline_tags(item)))
        limits.require_at_most(limits.ROWS, len(records), "places", node.where)
    if columns and not headers:
        raise InputError(f"{node.where} is a list, not a file, so --column has nothing to choose.")
    return Listing(records, headers, unused, tuple(histories))


def _overridden(own: dict[str, str], given: dict[str, str]) -> dict[str, str]:
    if given.keys() & _POSITION_KEYS and not given.keys() & own.keys() & set(_POSITION_KEYS):
        own = {key: name for key, name in own.items() if key not in _POSITION_KEYS}
    return own | given


def inline_amounts(
    node: Node, quantities: tuple[str, ...], others: tuple[str, ...]
) -> dict[str, Amount]:
    """The keys that are quantities. Any that is not among `others` either is refused."""
    keys: dict[str, tuple[str, str | None]] = {q: (q, None) for q in DATED if q in quantities}
    keys |= keys_of(quantities)
    amounts = {}
    for key in node.value or ():
        child = node[key]
        if key not in keys and key not in others:
            hint = suggestion(key, [*others, *keys])
            raise InputError(f"{child.line}: unknown key {quoted(key)}{node.inside}. {hint}")
        if key in keys and child.value is not None:
            quantity, unit = keys[key]
            if quantity in amounts:
                raise InputError(f"{child.where}: the {quantity} is given twice. Keep one.")
            with blaming(node.where, key, text := _scalar(child)):
                amounts[quantity] = read_amount(text, quantity, unit, _mark(text))
    return amounts


def _scalar(node: Node) -> str:
    if not isinstance(node.value, str):
        raise InputError(f"{node.where} must be one value, not {quoted(node.value)}.")
    return node.value


def _mark(text: str) -> str | None:
    return None if "," in text else "."


def inline_record(
    node: Node,
    crs: str | None,
    quantities: tuple[str, ...] = ("elevation",),
    others: tuple[str, ...] = (),
) -> Record:
    """{lat, lon}, {x, y}, or a pair such as --base takes."""
    if not isinstance(node.value, dict):
        parts = node.each() if isinstance(node.value, list) else [node]
        return pair_record("; ".join(map(_scalar, parts)), node.where, crs)
    amounts = inline_amounts(node, quantities, (*others, *_POSITION_KEYS))
    given = tuple(key for key in _POSITION_KEYS if node[key].value is not None)
    if given not in (("lat", "lon"), ("x", "y")):
        raise InputError(f"{node.where} needs one position: lat and lon, or x and y.")
    if given == ("x", "y") and crs is None:
        raise InputError(f"{node.where} has x and y, but no `crs` says in which system. Give one.")
    system = crs if crs and given == ("x", "y") else WGS84
    values = {}
    for key in given:
        with blaming(node.where, key, text := _scalar(node[key])):
            axis = "lon" if key in ("x", "lon") else "lat"
            values[axis] = _metres(text) if is_planar(system) else read_angle(text, axis)
    name = "" if node["id"].value is None else text_of(_scalar(node["id"]))
    return Record(node.where, "", system, values["lon"], values["lat"], name, amounts)


def _metres(text: str) -> float:
    value, unit = amount(text, _mark(text))
    if unit not in ("", "m"):
        raise ValueError("is not a number")
    return value


def pair_record(text: str, where: str, crs: str | None) -> Record:
    """LAT,LON, or X,Y where the crs is projected or local; then perhaps an elevation."""
    with blaming(where, "the position", text):
        first, second, *up = pair(text)
        amounts = {"elevation": read_amount(up[0], "elevation", "m", _mark(up[0]))} if up else {}
        if crs and is_planar(crs) and not re.search("[NS°]", text.upper()):
            x, y = _metres(first), _metres(second)
            # No site lies this near to the zero of a map projection.
            if crs == LOCAL or not look_like_degrees([y], [x]):
                return Record(where, "", crs, x, y, "", amounts)
        return Record(
            where, "", WGS84, read_angle(second, "lon"), read_angle(first, "lat"), "", amounts
        )


def with_ids(records: list[Record], noun: str, prefix: str, notes: list[str]) -> list[Record]:
    """Numbers those without an id by their place in the list, and refuses duplicates."""
    unnamed, given = 0, Counter(record.id for record in records)
    seen: dict[str, Record] = {}
    for number, record in enumerate(records, 1):
        limits.require_at_most(
            limits.ID_CHARACTERS, len(record.id), "characters in an id", record.where
        )
        if not record.id:
            name, unnamed = f"{prefix}{number}", unnamed + 1
            record = replace(record, id=f"unnamed-{number}" if name in given else name)
        if (first := seen.setdefault(record.id, record)) is not record:
            raise InputError(
                f"{record.where}: duplicate id {quoted(record.id)}, which "
                f"{first.place or first.label} has too. Give each {noun} its own, or choose "
                "another column with --column id=HEADER (`none` numbers them)."
            )
    if unnamed:
        notes.append(f"No id is given for {count(unnamed, noun)}: numbered in the order listed.")
    return list(seen.values())
