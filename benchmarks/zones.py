"""What a national file of zones adds to `wrsn plan`.

    python -m benchmarks.zones [--zones N] [--corners N] [--repeats N]

A site of 60 sensors and three drones is read, planned and saved with no zones, and then with a
file of zones that are spread over squares of several sizes round it. A third of them are circles,
and a third have a floor. The least processor time of the repeats is given.
"""

import argparse
import json
import os
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

from wrsn_planner import api
from wrsn_planner.airspace import Projection
from wrsn_planner.formats import load_site
from wrsn_planner.model import Floats, GeoPoint

PROJECTION = Projection(GeoPoint(47.0, 8.0))
SQUARES_KM = (300, 50, 15)
ITERATIONS = 2000


def degrees(xy: Floats) -> list[list[float]]:
    lat, lon = PROJECTION.to_geo(xy[:, 0], xy[:, 1])
    return np.column_stack([lon, lat]).round(7).tolist()


def zone_file(count: int, corners: int, side_m: float) -> str:
    """As ED-318. None lies on the base."""
    random, features = np.random.default_rng(0), list[dict[str, Any]]()
    angles = np.arange(corners + 1) % corners * 2 * np.pi / corners
    while len(features) < count:
        middle, radius_m = random.uniform(-side_m / 2, side_m / 2, 2), random.uniform(20, 80)
        if np.hypot(*middle) < radius_m + 60:
            continue
        radii_m = radius_m * (1 + 0.2 * np.sin(3 * angles + random.uniform(0, 6)))
        ring = middle + radii_m[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])
        geometry: dict[str, Any] = {"type": "Polygon", "coordinates": [degrees(ring)]}
        if len(features) % 3 == 1:
            circle = {"subType": "Circle", "radius": radius_m}
            geometry = {"type": "Point", "coordinates": degrees(ring)[0], "extent": circle}
        floor_m = 20 * (len(features) % 3 == 2)
        geometry["layer"] = {"lower": floor_m, "lowerReference": "AGL"}
        properties = {"identifier": f"Z{len(features)}", "type": "PROHIBITED"}
        features.append({"type": "Feature", "geometry": geometry, "properties": properties})
    return json.dumps({"type": "FeatureCollection", "features": features})


def measure(folder: Path, keys: str, repeats: int) -> tuple[float, int, int]:
    """The seconds, the zones that were kept, and the sensors served."""
    places = degrees(np.random.default_rng(1).uniform(-600, 600, (60, 2)))
    sensors = json.dumps([{"lat": lat, "lon": lon} for lon, lat in places])
    path, seconds = folder / "site.yaml", []
    path.write_text(f"version: 1\nbase: [47, 8]\nfleet: {{count: 3}}\nsensors: {sensors}\n{keys}")
    for _ in range(repeats):
        start_s = time.process_time()
        planned = api.plan(load_site(path).site, iterations=ITERATIONS)
        api.save(planned, folder / "plan")
        seconds.append(time.process_time() - start_s)
    return min(seconds), len(planned.site.no_fly), len(planned.plan.served)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--zones", type=int, default=5000)
    parser.add_argument("--corners", type=int, default=32)
    parser.add_argument("--repeats", type=int, default=2)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        plain_s, _, served = measure(folder, "", options.repeats + 1)
        print(f"No zones: {plain_s:.1f} s, {served} served")
        for side_km in SQUARES_KM:
            text = zone_file(options.zones, options.corners, 1000 * side_km)
            (folder / "zones.json").write_text(text)
            seconds, kept, served = measure(folder, "no_fly: zones.json", options.repeats)
            print(f"Over {side_km} km: {seconds - plain_s:+.1f} s, {kept} kept, {served} served")
    print(f"Load: {os.getloadavg()[0]:.1f}")


if __name__ == "__main__":
    main()
