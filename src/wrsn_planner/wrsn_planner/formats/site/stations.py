"""The base and the pads of a site file."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

from wrsn_planner.airspace import airspace_of
from wrsn_planner.formats.listings.records import Record
from wrsn_planner.formats.site.places import inline_record, listing_of, pair_record, with_ids
from wrsn_planner.formats.site.schema import SiteBlock
from wrsn_planner.formats.text import limits
from wrsn_planner.formats.text.yaml_text import Node
from wrsn_planner.model import BASE_ID, InputError, Point, Separation, Site, Station

_TAKEOFF_M = 2.5  # the least height to which PX4 takes off
_MOST_SPOTS = limits.DRONES


class Landing(NamedTuple):
    """A station, before its places are known in metres."""

    record: Record
    layout: list[Record]


def read_base(node: Node, text: str | None, crs: str | None) -> Landing | None:
    if text is not None:
        return Landing(replace(pair_record(text, "--base", crs), id=BASE_ID), [])
    if node.value is None:
        return None
    record = inline_record(node, crs, others=("layout",))
    return Landing(replace(record, id=BASE_ID), _layout(node, crs))


def _layout(station: Node, crs: str | None) -> list[Record]:
    spots = station["layout"].each()
    limits.require_at_most(_MOST_SPOTS, len(spots), "spots", station.where)
    return [inline_record(spot, crs) for spot in spots]


def read_pads(
    root: Node, block: SiteBlock, crs: str | None, notes: list[str]
) -> tuple[list[Landing], bool]:
    """The pads that are built, and whether planning may add more."""
    node, word = root["pads"], str(block.pads).lower()
    word = "none" if word in ("no", "false", "off") else word
    if block.pads is None and block.add_pads is not None:
        word = "auto" if block.add_pads else "none"
    elif block.pads is None:
        word = "auto"
        notes.append("Assumed pads: auto, so planning adds a pad wherever one is needed.")
    pads = []
    if word in ("auto", "none"):
        auto = word == "auto"
        if block.add_pads not in (None, auto):
            raise InputError(f"{root['add_pads'].where} contradicts `pads: {word}`. Remove it.")
    else:
        auto = bool(block.add_pads)
        records = with_ids(listing_of(node, "pad", crs, notes).records, "pad", "pad-", notes)
        layouts = {item.where: _layout(item, crs) for item in node.each()}
        pads = [Landing(record, layouts.get(record.label, [])) for record in records]
    for record, _ in pads:
        if record.id == BASE_ID:
            raise InputError(
                f"{record.where}: that id is the base's. Rename the pad, or remove it."
            )
    return pads, auto


def make_station(landing: Landing, point_of: Mapping[Record, Point]) -> Station:
    record, layout = landing
    spots = record.amounts["spots"].value if "spots" in record.amounts else len(layout) or 1
    if spots not in range(1, _MOST_SPOTS + 1) or (layout and spots != len(layout)):
        raise InputError(
            f"{record.where}: spots is {spots:g}, but must be a whole number from 1 to "
            f"{_MOST_SPOTS}, and match any layout."
        )
    return Station(
        record.id, point_of[record], int(spots), tuple(point_of[spot] for spot in layout)
    )


def require_room(
    site: Site, landings: Sequence[Record], point_of: Mapping[Record, Point], layout: Node
) -> None:
    for record in landings:
        airspace, point = airspace_of(site), point_of[record]
        if refusal := airspace.zones.refusal(point) or airspace.floors.refusal(point, _TAKEOFF_M):
            raise InputError(f"{record.where} {refusal}.")
    spots = site.base.layout
    if spots and len(spots) < len(site.drones):
        raise InputError(f"{layout.where} has {len(spots)} spots for {len(site.drones)} drones.")
    apart_m = (site.limits.separation or Separation()).horizontal_m
    for a, b in combinations(spots[: len(site.drones)], 2):
        if a.distance_m(b) < apart_m:
            raise InputError(
                f"{layout.where} has spots {a.distance_m(b):.1f} m apart, less than "
                f"limits.separation.horizontal_m, which is {apart_m:g}."
            )
