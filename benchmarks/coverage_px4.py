"""Flies one sortie of a coverage plan on PX4 SITL, and compares the photos that PX4 triggers with
those that the checker expects.

    python benchmarks/coverage_px4.py DIR --px4 PATH [--speed 10]
"""

import argparse
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
from pyulog import ULog

from wrsn_planner import api
from wrsn_planner.airspace import airspace_of
from wrsn_planner.checking.coverage import disks, measure_coverage, photo_places
from wrsn_planner.cli.fly import fly
from wrsn_planner.missions import compile_sortie
from wrsn_planner.model import Unserved
from wrsn_planner.sitl import start_fleet


def first_sortie(whole: api.Planned) -> api.Planned:
    """The first drone alone, with its first sortie, which must come back to the base."""
    drone = whole.site.drones[0]
    sortie = whole.plan.sorties_of(drone.id)[0]
    base = replace(whole.site.base, layout=(sortie.origin.position,))
    served = {charge.request_id for charge in sortie.charges}
    plan = replace(
        whole.plan,
        sorties=(sortie,),
        requests=tuple(request for request in whole.plan.requests if request.id in served),
        unserved=(Unserved("area", "only one sortie is flown"),),
    )
    return api.Planned(replace(whole.site, base=base, drones=(drone,)), plan)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--px4", type=Path, required=True)
    parser.add_argument("--speed", type=float, default=10.0)
    arguments = parser.parse_args()
    planned = first_sortie(api.load_plan(arguments.folder))
    site, [sortie] = planned.site, planned.plan.sorties
    with tempfile.TemporaryDirectory() as name:
        folder, logs = Path(name) / "plan", Path(name) / "logs"
        api.save(planned, folder)
        with start_fleet(site, px4=arguments.px4, speed=arguments.speed, record=logs) as fleet:
            fly(folder, connect=list(fleet.urls))
        log = max(logs.rglob("*.ulg"), key=lambda path: path.stat().st_size)
        photos = ULog(str(log), ["camera_capture"]).get_dataset("camera_capture").data

    taken = np.column_stack(airspace_of(site).projection.to_local(photos["lat"], photos["lon"]))
    mission = compile_sortie(site, sortie)
    expected = photo_places(site, mission)[:, :2]
    offsets_m = np.linalg.norm(expected[:, None] - taken, axis=2).min(axis=1)
    print(f"{len(mission.items)} items. Photos: {len(expected)} expected, {len(taken)} taken.")
    print(
        f"To the nearest taken: median {np.median(offsets_m):.1f} m, most {offsets_m.max():.1f} m."
    )
    credited = measure_coverage(site, [(sortie, mission)]).footprints
    shown = disks(taken, site.drones[0].airframe.sensing_radius_m, sides=128)
    lacking_m2 = credited.difference(shown).area
    print(f"Of the {credited.area:,.0f} m² credited, {lacking_m2:.1f} m² are in no photo taken.")


if __name__ == "__main__":
    main()
