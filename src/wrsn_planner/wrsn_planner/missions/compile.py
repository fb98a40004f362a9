"""One sortie as one autopilot mission."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from wrsn_planner.airspace import Airspace, airspace_of
from wrsn_planner.missions.fences.choice import sortie_fences
from wrsn_planner.missions.items import local_items
from wrsn_planner.missions.returns.rally import rally_points
from wrsn_planner.model import Frame, GeoPoint, Mission, MissionItem, RallyPoint, Site, Sortie
from wrsn_planner.model.places import xyz_table


def compile_sortie(site: Site, sortie: Sortie, home_elevation_m: float | None = None) -> Mission:
    """Heights count from where the sortie takes off, since PX4 sets its home on arming.

    A sortie that starts in the air needs the elevation at which its drone was armed.
    """
    route = compile_route(site, sortie, home_elevation_m)
    x_m, y_m, elevation_m = xyz_table(rally_points(site, sortie)).T
    lat, lon = airspace_of(site).projection.to_geo(x_m, y_m)
    rows = np.column_stack([lat, lon, elevation_m - route.home_elevation_m]).tolist()
    points = (RallyPoint(GeoPoint(round(n, 7), round(e, 7)), round(up, 2)) for n, e, up in rows)
    return replace(route, rally_points=tuple(points))


def compile_route(site: Site, sortie: Sortie, home_elevation_m: float | None = None) -> Mission:
    """The mission without its rally points, which can take longer to choose than all the rest."""
    airspace = airspace_of(site)
    airframe = site.drone_by_id[sortie.drone_id].airframe
    origin = sortie.origin.position
    home_m = origin.elevation_m if home_elevation_m is None else home_elevation_m
    polygons, circles = sortie_fences(site, sortie)
    return Mission(
        items=tuple(_placed(airspace, local_items(airframe, sortie), home_m)),
        home=_geo(airspace, origin.x_m, origin.y_m),
        home_elevation_m=home_m,
        speed_mps=airframe.cruise_speed_mps,
        fence_polygons=polygons,
        fence_circles=circles,
    )


def _geo(airspace: Airspace, x_m: float, y_m: float) -> GeoPoint:
    """To the 1e-7 degree that MAVLink carries."""
    lat, lon = airspace.projection.to_geo(x_m, y_m)
    return GeoPoint(round(lat, 7), round(lon, 7))


def _placed(airspace: Airspace, items: list[MissionItem], home_m: float) -> Iterator[MissionItem]:
    x_m, y_m, altitude_m = np.array(
        [item.params[4:] for item in items if item.frame == Frame.RELATIVE], dtype=float
    ).T
    lat, lon = airspace.projection.to_geo(x_m, y_m)
    places = iter(zip(lat.tolist(), lon.tolist(), (altitude_m - home_m).tolist(), strict=True))
    for item in items:
        if item.frame == Frame.RELATIVE:
            north, east, up_m = next(places)
            params = (*item.params[:4], round(north, 7), round(east, 7), round(up_m, 2))
            item = MissionItem(item.command, item.frame, params)
        yield item
