"""Plans a site, flies it through MAVSDK, and prints the figures of docs/benchmarks/flight.md.

python -m benchmarks.flight_sites farm|porotomo|orchard [--px4 PATH | --ardupilot PATH]
    [--speed N] [--data DIR] [--fault FAULT]...

The vehicles run apart from `wrsn fly`, and record their true tracks. A drone that a fault
gives to its pilot is handed back once it has landed.
"""

import argparse
import json
import subprocess
import sys
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from wrsn_planner import api
from wrsn_planner.checking import check_flown, least_separation
from wrsn_planner.examples import ORCHARD
from wrsn_planner.formats import load_site
from wrsn_planner.model import FlownSortie, Site, TrackPoint
from wrsn_planner.sitl import Fleet, start_fleet
from wrsn_planner.sitl.ardupilot.install import flown_by_arducopter

ITERATIONS = 3000
POROTOMO = {
    "version": 1,
    "name": "PoroTomo",
    "base": {"lat": 39.8030, "lon": -119.0075},
    "sensor_defaults": {"capacity_j": 1000, "energy_j": 400, "drain_w": 0.005},
    "no_fly": [{"name": "plant", "lat": 39.80408, "lon": -119.00032, "radius_m": 70}],
    "wind": {"speed_mps": 6, "from_deg": 270},
    "fleet": {"count": 5, "battery_wh": 100, "charger_w": 120, "recharge_w": 400},
}


def site_of(name: str, data: Path, out: Path) -> Site:
    if name == "orchard":
        return load_site(ORCHARD).site
    if name == "farm":
        return load_site(data / "sites/cook-farm.yaml").site
    sensors = str((data / "sites/porotomo_brady_nodal.csv").resolve())
    (out / "site.yaml").write_text(yaml.safe_dump(POROTOMO | {"sensors": sensors}))
    return load_site(out / "site.yaml").site


def true_flights(site: Site, folder: Path) -> Iterator[FlownSortie]:
    """Each vehicle's own record of where it was, cut at every disarming."""
    blank = FlownSortie("", 0, 0.0, 0.0, 0.0, "completed", (), (), "telemetry", "built-in")
    for drone in site.drones:
        table = np.genfromtxt(folder / f"{drone.id}.csv", delimiter=",", names=True, dtype=None)
        table = np.atleast_1d(table)
        for number, rows in enumerate(np.split(table, np.flatnonzero(np.diff(table["armed"])) + 1)):
            if rows["armed"][0]:
                columns = ["time_s", "x_m", "y_m", "altitude_m", "energy_j"]
                track = tuple(TrackPoint(*row) for row in rows[columns].tolist())
                yield replace(blank, drone_id=drone.id, number=number, track=track)


def figures(result: dict[str, Any]) -> Iterator[str]:
    sorties = result["sorties"]
    errors = [s["flown_s"] / s["planned_s"] - 1 for s in sorties if s["outcome"] == "completed"]
    yield f"served {len(result['served'])}, unserved {len(result['unserved'])}"
    yield f"sorties {len(sorties)}, completed {len(errors)}, makespan {result['makespan_s']:.0f} s"
    yield f"flown against planned: {min(errors):+.1%} to {max(errors):+.1%}"
    yield f"least battery {min(s['least_battery'] for s in sorties):.1%}"
    yield f"violations {result['violations']}, unseen {result['unseen_s']:.0f} s"
    yield f"nearest {result['least_separation']}"
    for s in sorties[:12]:
        yield (
            f"| {s['drone']} | {s['number']} | {len(s['served'])} | {s['planned_s']:.0f} | "
            f"{s['flown_s']:.0f} | {s['flown_s'] / s['planned_s'] - 1:+.1%} | "
            f"{s['least_battery']:.1%} |"
        )


def fly(folder: Path, fleet: Fleet) -> tuple[int, dict[str, Any]]:
    wrsn = [sys.executable, "-m", "wrsn_planner"]
    links = [word for url in fleet.urls for word in ("--connect", url)]
    command = [*wrsn, "fly", str(folder), "--json", "--again", "--timeout", "60", *links]
    returning: set[str] = set()
    with (
        (folder / "flown.json").open("w") as output,
        subprocess.Popen(command, stdout=output) as flight,
    ):
        while flight.poll() is None:
            time.sleep(0.2)
            for drone_id, truth in zip(fleet.drone_ids, fleet.truth(), strict=True):
                if truth.armed and truth.mode == "return":
                    returning.add(drone_id)
                elif not truth.armed and drone_id in returning:
                    returning.remove(drone_id)
                    print(f"{drone_id} returned to {truth.x_m:.1f}, {truth.y_m:.1f}", flush=True)
                    resume = [*wrsn, "control", str(folder), "resume", "--drone", drone_id]
                    subprocess.run(resume, check=True)
    return flight.returncode, json.loads((folder / "flown.json").read_text())


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("site", choices=["farm", "porotomo", "orchard"])
    parser.add_argument("--px4", type=Path)
    parser.add_argument("--ardupilot", type=Path)
    parser.add_argument("--speed", type=float, default=50.0)
    parser.add_argument("--data", type=Path, default=Path("../shared/data"))
    parser.add_argument("--out", type=Path, default=Path("out/flight"))
    parser.add_argument("--fault", action="append", default=[])
    options = parser.parse_args()
    out = options.out / options.site
    out.mkdir(parents=True, exist_ok=True)
    site = site_of(options.site, options.data, out)
    site = flown_by_arducopter(site) if options.ardupilot else site
    planned = api.plan(site, iterations=ITERATIONS)
    api.save(planned, out)
    site, plan = planned.site, planned.plan
    print(f"planned {len(plan.served)} of {len(plan.requests)} in {plan.makespan_s:.0f} s")
    record, began_s = out / "truth", time.monotonic()
    with start_fleet(
        site,
        px4=options.px4,
        ardupilot=options.ardupilot,
        speed=options.speed,
        record=record,
        faults=options.fault,
    ) as fleet:
        status, result = fly(out, fleet)
    print(f"exit status {status} after {time.monotonic() - began_s:.0f} s")
    print("\n".join(figures(result)))
    truth = list(true_flights(site, record))
    least = min(
        point.energy_j / site.drone_by_id[sortie.drone_id].airframe.battery_j
        for sortie in truth
        for point in sortie.track
    )
    print(f"true tracks: {len(truth)} flights for {len(plan.sorties)} planned")
    if np.isfinite(least):  # PX4 has a true energy only with the fault `gauge`.
        print(f"true tracks: least battery {least:.1%}")
    print(f"true tracks: violations {check_flown(site, truth)}")
    print(f"true tracks: nearest {least_separation(site, truth)}")
    return status


if __name__ == "__main__":
    sys.exit(main())
