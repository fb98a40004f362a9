"""Calibrated energy against real flights, through `wrsn calibrate` and `wrsn estimate`.

    python -m benchmarks.energy [--data DIR] [--choices N] [--mass-kg KG]

Each choice draws whole days until they hold 15 flights of the Matrice 100 without a payload, and
calibrates on 15 of those. Every circuit of the other days, with up to 500 g, is then written as a
mission from its programmed speed and height and the corners of its track, and estimated.
"""

import argparse
import contextlib
import csv
import io
import json
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from pyulog import ULog

from wrsn_planner.cli.main import run
from wrsn_planner.model import Floats

MASS_KG = 3.68
"""Assumed for the Matrice with its battery and instruments. The recordings do not give it."""
CALIBRATION_FLIGHTS = 15
MOTORS_ON_W = 30.0
SITE = "version: 1\nsensors: [{id: a, lat: 40.459, lon: -79.783}]\nfleet: airframe.yaml\n"


@dataclass(frozen=True)
class Circuit:
    log: Path
    day: str
    payload_kg: float
    mission: str
    energy_j: float


def wrsn(*arguments: object) -> Any:
    out, said = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(said):
        status = run([*map(str, arguments), "--json"])
    if status:
        raise SystemExit(said.getvalue())
    return json.loads(out.getvalue())


def circuit(folder: Path, row: dict[str, str]) -> Circuit:
    """Read without wrsn's own readers, so that a fault in them shows as an error."""
    log = folder / "flights" / f"{row['flight']}.csv.gz"
    columns = np.loadtxt(log, delimiter=",", skiprows=1, usecols=(0, 3, 4, 5, 6)).T
    time_s, volts, amperes, lon, lat = columns
    power_w = volts * amperes
    running = power_w > MOTORS_ON_W
    energy_j = float((power_w * running)[:-1] @ np.diff(time_s))
    lat, lon = lat[running], lon[running]
    x, y = (lon - lon[0]) * np.cos(np.radians(lat[0])), lat - lat[0]
    # The circuit is a triangle: the point farthest from the start, and the farthest from that line.
    far = int(np.argmax(np.hypot(x, y)))
    wide = int(np.argmax(np.abs(x * y[far] - y * x[far])))
    height_m, places = float(row["altitude"]), [*sorted((far, wide)), -1]
    items = [
        (0, 16, 0, 0, lat[0], lon[0], 0),
        (3, 22, 0, 0, lat[0], lon[0], height_m),
        (2, 178, 1, float(row["speed"]), 0, 0, 0),
        *((3, 16, 0, 0, lat[n], lon[n], height_m) for n in places),
        (3, 21, 0, 0, lat[-1], lon[-1], 0),
    ]
    lines = (
        "\t".join(map(str, (number, 0, *item[:4], 0, 0, *item[4:], 1)))
        for number, item in enumerate(items)
    )
    mission = "\n".join(("QGC WPL 110", *lines))
    return Circuit(log, row["date"], float(row["payload"]) / 1000, mission, energy_j)


def held_out(circuits: list[Circuit], seed: int, mass_kg: float) -> tuple[int, float, Floats]:
    """The days used, the margin, and each other flight's payload, error, excess and number."""
    random = np.random.default_rng(seed)
    days, empty = set(), list[Circuit]()
    for day in random.permutation(sorted({each.day for each in circuits})):
        if len(empty) < CALIBRATION_FLIGHTS:
            days.add(day)
            empty += [each for each in circuits if each.day == day and not each.payload_kg]
    logs = [empty[n].log for n in random.permutation(len(empty))[:CALIBRATION_FLIGHTS]]
    rows = []
    with tempfile.TemporaryDirectory() as name:
        site, mission = Path(name) / "site.yaml", Path(name) / "flight.waypoints"
        site.write_text(SITE)
        fit = wrsn("calibrate", *logs, "--mass-kg", mass_kg, "--out", site.with_stem("airframe"))
        for each in (each for each in circuits if each.day not in days):
            mission.write_text(each.mission)
            found = wrsn("estimate", mission, "--site", site, "--payload-kg", each.payload_kg)
            error = found["energy_j"] / each.energy_j - 1
            exceeded = each.energy_j > found["energy_high_j"]
            rows.append((each.payload_kg, error, exceeded, int(each.log.name.split(".")[0])))
    return len(days), fit["fleet"]["energy_margin"], np.array(rows)


def figures(rows: Floats) -> str:
    _, errors, exceeded, _ = rows.T
    return (
        f"{np.abs(errors).mean():.1%} | {errors.mean():+.1%} | {exceeded.sum():.0f} of {len(rows)}"
    )


def circuits_in(folder: Path) -> list[Circuit]:
    with (folder / "parameters.csv").open() as file:
        rows = [r for r in csv.DictReader(file) if r["route"] != "H" and float(r["payload"]) <= 500]
    return [circuit(folder, row) for row in rows]


def matrice(circuits: list[Circuit], choices: int, mass_kg: float) -> None:
    print(
        "| Held out | Mean error | Bias | Above the high estimate | Margin |\n|---|---|---|---|---|"
    )
    results = []
    for seed in range(choices):
        days, margin, result = held_out(circuits, seed, mass_kg)
        results.append(result)
        print(f"| Choice {seed}, from {days} days | {figures(result)} | {margin:.1%} |", flush=True)
    pooled = np.vstack(results)
    for payload_kg in np.unique(pooled[:, 0]):
        print(f"| {payload_kg * 1000:.0f} g | {figures(pooled[pooled[:, 0] == payload_kg])} | |")
    print(f"| All | {figures(pooled)} | |")
    print("\nAbove the high estimate: flights", np.unique(pooled[pooled[:, 2] > 0, 3]).astype(int))


def px4(folder: Path) -> None:
    print("\n| PX4 log | Own mean power | hover_w | Error | Margin |\n|---|---|---|---|---|")
    for path in sorted(folder.glob("*.ulg")):
        log = ULog(str(path), ["battery_status", "vehicle_land_detected"])
        battery, land = (
            log.get_dataset(n).data for n in ("battery_status", "vehicle_land_detected")
        )
        aloft = np.interp(battery["timestamp"], land["timestamp"], land["landed"]) == 0
        own_w = float((battery["voltage_v"] * battery["current_a"])[aloft].mean())
        fleet = wrsn("calibrate", path)["fleet"]
        print(
            f"| {path.name} | {own_w:.0f} W | {fleet['hover_w']:.0f} W | "
            f"{fleet['hover_w'] / own_w - 1:+.1%} | {fleet['energy_margin']:.0%} |"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=Path("../shared/data"))
    parser.add_argument("--choices", type=int, default=10)
    parser.add_argument("--mass-kg", type=float, default=MASS_KG)
    options = parser.parse_args()
    flights = options.data / "flights"
    if not (flights / "cmu-m100/parameters.csv").is_file() or not any(flights.glob("ulog/*.ulg")):
        parser.error(
            f"{flights} lacks cmu-m100/ or ulog/. These real flights belong to their publishers "
            "and are not in the repository: see docs/benchmarks/energy.md, and give --data."
        )
    matrice(circuits_in(flights / "cmu-m100"), options.choices, options.mass_kg)
    px4(flights / "ulog")


if __name__ == "__main__":
    main()
