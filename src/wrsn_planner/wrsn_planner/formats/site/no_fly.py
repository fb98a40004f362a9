"""The no-fly zones of a site with their heights, less those that its file waives."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from wrsn_planner.formats.site.schema import AuthorisationBlock, validated
from wrsn_planner.formats.text.cells import text_of
from wrsn_planner.formats.text.wording import listed, quoted, suggestion
from wrsn_planner.formats.text.yaml_text import Node
from wrsn_planner.formats.zones.datum import Datum, Stated
from wrsn_planner.formats.zones.terms import Limit, Terms
from wrsn_planner.model import InputError, Site, Zone
from wrsn_planner.wording import count

_NAMED = 3


@dataclass(frozen=True)
class Published:
    """A zone whose limits are not yet on the site's datum."""

    zone: Zone
    terms: Terms
    names: frozenset[str]
    """By which the site file may name it, in lower case."""

    @property
    def binds(self) -> bool:
        return self.terms.kind != "information" and self.zone.waived is None


def waive(zones: Sequence[Published], site: Node, known: Sequence[str]) -> list[Published]:
    """`known` are the names and identifiers of all zones, far ones too."""
    zones = list(zones)

    def named(node: Node, name: object) -> Iterator[int]:
        if not isinstance(name, str):
            raise InputError(f"{node.where} must be the name or the identifier of a zone.")
        if (key := text_of(name).casefold()) not in {each.casefold() for each in known}:
            hint = suggestion(name, dict.fromkeys(known)) if known else "There are none."
            raise InputError(f"{node.where}: no no-fly zone is called {quoted(name)}. {hint}")
        return (index for index, zone in enumerate(zones) if key in zone.names)

    for node in site["authorisations"].each():
        block = validated(AuthorisationBlock, node) if isinstance(node.value, dict) else None
        matches = list(named(node, block.zone if block else node.value))
        if matches and all(zones[index].terms.kind == "prohibited" for index in matches):
            raise InputError(
                f"{node.where}: {quoted(zones[matches[0]].zone.name)} is prohibited, and no "
                "authorisation opens it. If it does not apply, change its kind or remove it."
            )
        for index in (i for i in matches if zones[i].terms.kind == "authorisation"):
            zones[index] = _authorised(zones[index], block.up_to_m if block else None)
    for node in site["inactive_zones"].each():
        for index in named(node, node.value):
            zone = zones[index].zone
            if zones[index].terms.permanent:
                raise InputError(f"{node.where}: {quoted(zone.name)} is published as permanent.")
            zones[index] = replace(zones[index], zone=replace(zone, waived="inactive"))
    return zones


def _authorised(published: Published, up_to_m: float | None) -> Published:
    if up_to_m is None:
        return replace(published, zone=replace(published.zone, waived="authorised"))
    floor = published.terms.floor
    if floor is not None and floor.reference == "ground" and floor.height_m >= up_to_m:
        return published
    raised = Limit(up_to_m, "ground", f"{up_to_m:g} m AGL (authorised below that)")
    return replace(published, terms=replace(published.terms, floor=raised))


def with_no_fly(
    site: Site, zones: Sequence[Published], stated: Stated | None, shift_m: float, notes: list[str]
) -> Site:
    # Elevations that count from the base, or go with local metres, say nothing of the sea.
    from_base = site.base.position.elevation_m == 0
    if stated is None and (from_base or (site.crs == "local" and site.terrain is None)):
        stated = "local"
    datum = Datum(stated, site.origin, shift_m)
    binding, advisory = list[Zone](), list[Zone]()
    for published in zones:
        terms = published.terms
        zone = replace(
            published.zone,
            floor=datum.floor(terms.floor),
            ceiling=datum.ceiling(terms.ceiling),
            kind=terms.kind,
            part_time=terms.permanent is False,
        )
        (binding if published.binds else advisory).append(zone)
    notes += _datum_notes(site, [zone for zone in zones if zone.binds], datum)
    if timed := _names([zone for zone in binding if zone.part_time]):
        notes.append(f"Taken as active, though published for certain times only: {timed}.")
    if free := _names(advisory):
        notes.append(f"Drones may enter these authorised, inactive or information zones: {free}.")
    return replace(site, no_fly=tuple(dict.fromkeys(binding)), advisory=tuple(advisory))


def _datum_notes(site: Site, zones: Sequence[Published], datum: Datum) -> Iterator[str]:
    floors = [z for z in zones if z.terms.floor and z.terms.floor.reference != "ground"]
    which = f"{count(len(floors), 'zone')} with a floor above the sea"
    if floors and datum.stated == "local":
        yield (
            f"The site's height above the sea is unknown, so from the ground up it keeps out of "
            f"{which}. Give the base an elevation above the sea, and `elevation_datum: sea`."
        )
    elif floors and datum.stated is None:
        lowered = f", which is taken {datum.doubt_m:.0f} m lower" * (datum.doubt_m >= 1)
        yield (
            f"Assumed elevations above the sea or the ellipsoid, whichever is safer, for {which}"
            f"{lowered}. Set elevation_datum to sea, ellipsoid or local."
        )
    lowest_m = min(point.elevation_m for point in site.positions)
    ceilings = ((each.zone, datum.ceiling(each.terms.ceiling)) for each in zones)
    if buried := [
        z for z, top in ceilings if top and top.above == "sea" and top.height_m < lowest_m
    ]:
        yield f"The site lies above the ceiling of {_names(buried)}. Check its elevations."


def _names(zones: Sequence[Zone]) -> str:
    return listed(list(dict.fromkeys(zone.name for zone in zones)), _NAMED)
