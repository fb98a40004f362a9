"""A pad placement as JSON, as a list that a site file accepts, and as GeoJSON."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

from wrsn_planner.airspace import airspace_of
from wrsn_planner.formats.geo.crs import LOCAL, input_xy
from wrsn_planner.formats.geo.locator import STAND_IN_ORIGIN
from wrsn_planner.formats.plan.exports import EXPORT_VERSION
from wrsn_planner.formats.text.output import csv_text, json_text, write_atomically

if TYPE_CHECKING:
    from wrsn_planner.pads.placement import Placement

LIST_NAME, GEOJSON_NAME, PAGE_NAME = "pads.csv", "pads.geojson", "pads.html"


def pads_summary(placement: "Placement") -> dict[str, Any]:
    """`pads` and `lower_bound` both count the pads that were built already."""
    site, new = placement.site, {pad.id for pad in placement.new_pads}
    links = {link.station_id: link for link in placement.links}
    pads = []
    for pad in site.pads:
        geo, (x, y) = airspace_of(site).projection.geo(pad.position), input_xy(site, pad.position)
        link = links.get(pad.id)
        pads.append(
            {
                **{"id": pad.id, "lat": geo.lat, "lon": geo.lon, "x": float(x), "y": float(y)},
                "elevation_m": None if site.ground == "flat" else pad.position.elevation_m,
                "new": pad.id in new,
                "sensors": link.sensors if link else 0,
                "hops_to": link.toward_id if link else None,
                "hop_m": link.length_m if link else None,
            }
        )
    return {
        "algorithm": placement.algorithm,
        "pads": pads,
        "new_pads": len(new),
        "lower_bound": placement.lower_bound + len(pads) - len(new),
        "proved_least": placement.proved_least,
        "cover_radius_m": placement.cover_radius_m,
        "hop_range_m": placement.hop_range_m,
        "margin": placement.margin,
        "round_energy_j": placement.round_energy_j,
        "unserved": [{"id": e.request_id, "reason": e.reason} for e in placement.left_out],
        "curve": [asdict(point) for point in placement.curve],
        "notes": list(placement.notes),
    }


def write_pads(folder: Path, placement: "Placement", page: str) -> None:
    files = {LIST_NAME: _list_text(placement), GEOJSON_NAME: _geojson_text(placement)}
    for name, text in (files | {PAGE_NAME: page}).items():
        write_atomically(folder / name, text)


def _kept_pads(placement: "Placement") -> list[dict[str, Any]]:
    """A new pad's elevation is left out: read back, an estimate would pass for a measurement."""
    spots = {pad.id: pad.spots for pad in placement.site.pads}
    return [
        pad | {"spots": spots[pad["id"]], "elevation_m": None if pad["new"] else pad["elevation_m"]}
        for pad in pads_summary(placement)["pads"]
    ]


def _list_text(placement: "Placement") -> str:
    # A local site with no origin can hold nothing that is given on the map.
    off_the_map = placement.site.crs == LOCAL and placement.site.origin == STAND_IN_ORIGIN
    header = ("id", *(("x", "y") if off_the_map else ("lat", "lon")), "spots", "elevation_m")
    return csv_text(header, ([pad[key] for key in header] for pad in _kept_pads(placement)))


def _geojson_text(placement: "Placement") -> str:
    """Only the pads, so that this too can stand under `pads:`."""
    features = [
        {
            "type": "Feature",
            "geometry": {"type": "Point", "coordinates": [pad["lon"], pad["lat"]]},
            "properties": {k: v for k, v in pad.items() if k not in ("lat", "lon", "x", "y")},
        }
        for pad in _kept_pads(placement)
    ]
    head = {"type": "FeatureCollection", "wrsn_version": EXPORT_VERSION}
    return json_text({**head, "features": features}, 2)
