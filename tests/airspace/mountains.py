"""Mountain sites under zones with floors and ceilings."""

from dataclasses import replace

import numpy as np

from tests.builders import AIRFRAME, box, make_site
from wrsn_planner.airspace import terrain_elevations
from wrsn_planner.model import BASE_ID, Level, Point, Station, Terrain


def roofed(zone, floor_m, above="ground", ceiling=None):
    return replace(zone, floor=Level(floor_m, above), ceiling=ceiling)


def mountain_site(points, zones, hills, drones=1, airframe=AIRFRAME, **fields):
    """On a plain at 1,000 m. A hill is its x, y, height and radius."""
    x_m, y_m = np.meshgrid(*[np.arange(-700.0, 701.0, 10.0)] * 2)
    grid_m = 1000 + sum(
        h * np.exp(-((x_m - x) ** 2 + (y_m - y) ** 2) / r**2) for x, y, h, r in hills
    )
    terrain = Terrain(-700.0, -700.0, 10.0, grid_m)
    base, *points = [(x, y, float(terrain_elevations(terrain, x, y))) for x, y in [(0, 0), *points]]
    fields |= {"terrain": terrain, "ground": "terrain", "base": Station(BASE_ID, Point(*base))}
    return make_site(points, drones, airframe, no_fly=tuple(zones), **fields)


def random_mountain_site(seed, drones=2, airframe=AIRFRAME):
    rng = np.random.default_rng(seed)
    hills = rng.uniform((-400, -400, 15, 120), (400, 400, 60, 250), (4, 4))
    site = mountain_site(rng.uniform(-450, 450, (8, 2)).tolist(), (), hills, drones, airframe)
    zones, base_m = [], site.base.position.elevation_m
    for number, (x, y, size) in enumerate(rng.uniform((-400, -400, 60), (400, 400, 200), (5, 3))):
        zone = box(x - size, y - size, x + size, y + size, f"z{number}")
        above_the_sea = roofed(zone, base_m + rng.uniform(25, 50), "sea", Level(2000, "sea"))
        zones.append(above_the_sea if number % 2 else roofed(zone, rng.uniform(21, 40)))
    return replace(site, no_fly=tuple(zones))
