"""Lands at sensors that stand 3 m from where the site has them, with and without a beacon, and
compares the energy that they receive, by the true position, with the plan's.

    python -m benchmarks.coils [--px4 PATH] [--charges 20] [--reach-m 0.3] [--only beacon]
"""

import argparse
import csv
import math
import os
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from tests.builders import make_site
from tests.flight.live import flying
from tests.flight.sites import QUICK, plan_of
from wrsn_planner.model import Airframe
from wrsn_planner.model.coils import POSITIONINGS
from wrsn_planner.sitl import Fault, World, start_fleet
from wrsn_planner.sitl.faults import Faults

MISPLACED = Fault("misplaced", 3.0)
COLUMNS, APART_M = 5, 20


def places(count: int) -> list[tuple[int, int]]:
    """Row by row, back and forth."""
    cells = (divmod(index, COLUMNS) for index in range(count))
    return [(APART_M * (COLUMNS - x if y % 2 else x + 1), APART_M * y) for y, x in cells]


def offsets_m(site, track: Path) -> list[float]:
    """From each place where the charger came on to the nearest sensor."""
    faults, receivers = Faults(), World(site).receivers
    faults.add(MISPLACED)
    faults.update(0.0, None)
    rows = [row for row in csv.DictReader(track.open()) if row["charger_on"] == "True"]
    stands = {(float(row["x_m"]), float(row["y_m"])) for row in rows}
    points = [replace(site.base.position, x_m=x_m, y_m=y_m) for x_m, y_m in stands]
    return [min(map(here.distance_m, receivers.beacons(here, faults))) for here in points]


def fly(name: str, real: Airframe, told: Airframe, arguments: argparse.Namespace) -> None:
    """The vehicle is `real`, and the plan is made for the airframe that the planner is `told`."""
    points, cell = places(arguments.charges), {"capacity_j": 2000.0, "energy_j": 800.0}
    site = make_site(points, airframe=told, sensor=cell)
    # The true cells have room to spare, so that no surplus is cut off.
    world = make_site(points, airframe=real, sensor=cell | {"capacity_j": 1e6})
    plan, began_s = plan_of(site), time.monotonic()
    options = {"px4": arguments.px4, "speed": arguments.speed, "seed": arguments.seed}
    with tempfile.TemporaryDirectory() as folder:
        quiet = {"SDLOG_MODE": -1} if arguments.px4 else {}
        options |= {"faults": [MISPLACED], "record": Path(folder), "parameters": quiet}
        with start_fleet(world, **options) as fleet, flying(site, plan, fleet) as flight:
            for sensor in site.sensors:
                flight.until(lambda s=sensor: flight.controller.status(s.id).status != "assigned")
            review, received_j = flight.finish(), fleet.received_j()
        aside_m = np.array(offsets_m(world, Path(folder, "d1.csv")))
    planned_j = {charge.sensor_id: charge.delivered_j for charge in plan.charges}
    shares = [received_j[sensor_id] / joules for sensor_id, joules in planned_j.items()]
    usable = np.minimum(shares, 1.0).mean()
    planned_s = {(s.drone_id, s.number): s.duration_s for s in plan.sorties}
    late_s = [
        s.flown_s - planned_s.get((s.drone_id, s.number), s.planned_s) for s in review.record.flown
    ]
    print(
        f"{name}: {len(review.record.charges)} of {len(shares)} charges counted. Received "
        f"{sum(received_j.values()) / sum(planned_j.values()):.1%} of the planned energy, "
        f"{min(shares):.0%} to {max(shares):.0%} a charge; {usable:.1%} without any surplus.\n"
        f"  Off by {np.median(aside_m):.2f} m at the median and {aside_m.max():.2f} m at most: "
        f"landing_error_m {math.sqrt(np.mean(aside_m**2) / 2):.3f}. Sorties took "
        f"{np.median(late_s):+.1f} s at the median, {max(late_s):+.1f} s at most, over the plan.\n"
        f"  {time.monotonic() - began_s:.0f} s of wall time; load {os.getloadavg()[0]:.1f}.",
        *(f"\n  {note}" for note in review.notes),
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--px4", type=Path)
    parser.add_argument("--speed", type=float, default=10.0)
    parser.add_argument("--charges", type=int, default=20)
    parser.add_argument("--reach-m", type=float, default=0.3)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--only", choices=("beacon", "gnss"))
    arguments = parser.parse_args()
    blind = replace(QUICK, battery_j=200 * 3600.0, charge_mode="land")
    coil = replace(blind, charger_reach_m=arguments.reach_m)
    guided = replace(coil, positioning=POSITIONINGS["beacon"])
    if arguments.only != "gnss":
        fly("With the beacon", guided, guided, arguments)
    if arguments.only != "beacon":
        # Told the reach, the planner would refuse these landings.
        fly("Without it", coil, blind, arguments)


if __name__ == "__main__":
    main()
