"""What the map draws of a site, in degrees."""

from collections.abc import Iterable, Sequence

import numpy as np

from wrsn_planner.airspace import Projection, zone_text
from wrsn_planner.model import Site, Sortie, Zone

_DECIMALS = 7
"""Of a degree, which is about a centimetre."""


def degrees(projection: Projection, points: Iterable[Sequence[float]]) -> list[list[float]]:
    """Latitude and longitude for each pair of metres east and north."""
    x_m, y_m = np.array(list(points), dtype=float).reshape(-1, 2).T
    places: list[list[float]] = (
        np.column_stack(projection.to_geo(x_m, y_m)).round(_DECIMALS).tolist()
    )
    return places


def route(projection: Projection, sortie: Sortie) -> list[list[float]]:
    return degrees(projection, ((point.x_m, point.y_m) for point in sortie.waypoints))


def site_shapes(site: Site, projection: Projection) -> dict[str, object]:
    points = np.array([(point.x_m, point.y_m) for point in site.positions])
    places = degrees(projection, points)
    zones = {
        "area": site.area,
        "no_pad": site.no_pad,
        "advisory": site.advisory,
        "no_fly": site.no_fly,
        "fence": (site.fence,) if site.fence else (),
    }
    return {
        "name": site.name,
        "time_zone": site.time_zone,
        "bounds": degrees(projection, (points.min(axis=0), points.max(axis=0))),
        "drones": [drone.id for drone in site.drones],
        "stations": [
            {
                "id": station.id,
                "lat": lat,
                "lon": lon,
                "spots": len(site.drones) if station is site.base else station.spots,
            }
            for station, (lat, lon) in zip(site.stations, places, strict=False)
        ],
        "sensors": {"ids": list(site.sensor_by_id), "places": places[len(site.stations) :]},
        "zones": [_zone(projection, kind, zone) for kind in zones for zone in zones[kind]],
    }


def _zone(projection: Projection, kind: str, zone: Zone) -> dict[str, object]:
    return {
        "kind": kind,
        "name": zone.name,
        "text": zone_text(zone) if kind in ("no_fly", "advisory") else "",
        "rings": [degrees(projection, ring) for ring in (zone.shell, *zone.holes)],
    }
