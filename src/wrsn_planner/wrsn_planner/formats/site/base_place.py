"""A place for the base, where the user names none."""

import numpy as np
import shapely

from wrsn_planner.airspace import TRACKING_M, grown, polygon
from wrsn_planner.formats.site.zones import SiteZones
from wrsn_planner.model import Floats, InputError, Limits

_SPARE_M = 5.0


def default_base(sensors: Floats, pads: Floats, zones: SiteZones, bounds: Limits) -> Floats:
    """As near to the middle of the sensors as a drone may stand, on their side of any zone."""
    room_m = bounds.zone_margin_m + _SPARE_M
    if zones.fence is None:
        shapes = [shapely.multipoints(sensors), *map(polygon, (*zones.no_fly, *zones.no_pad))]
        free = shapely.GeometryCollection(shapes).envelope.buffer(1000 + 2 * room_m)
    else:
        free = grown(polygon(zones.fence), -room_m)
    free -= shapely.union_all([grown(polygon(zone), room_m) for zone in zones.no_fly])
    free = max(
        shapely.get_parts(free),
        key=lambda part: shapely.contains_xy(part.buffer(_SPARE_M), *sensors.T).sum(),
        default=free,
    )
    free -= shapely.union_all([grown(polygon(zone), _SPARE_M) for zone in zones.no_pad])
    middle = np.median(sensors, axis=0)
    # A parked drone must not keep others from a sensor. Only the nearest can be in the way.
    things = np.vstack([sensors, pads])
    nearest = things[np.argsort(np.hypot(*(things - middle).T))[:500]]
    apart_m = (bounds.separation.horizontal_m if bounds.separation else 0) + 2 * TRACKING_M + 1
    clear = free - shapely.multipoints(nearest).buffer(apart_m)
    if free.is_empty:
        raise InputError(
            "The zones leave no room for a base. Give `base` or --base, or change them."
        )
    line = shapely.shortest_line(free if clear.is_empty else clear, shapely.Point(middle))
    return np.array(line.coords[0]).round(1)
