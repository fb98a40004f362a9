"""Sortie times of the built-in vehicle and of the planner's physics, against PX4 recordings.

python benchmarks/px4_timing.py
"""

import json
from pathlib import Path
from statistics import fmean

from wrsn_planner.airspace import Projection
from wrsn_planner.model import (
    BASE_ID,
    Airframe,
    Command,
    Drone,
    Frame,
    GeoPoint,
    Mission,
    MissionItem,
    Place,
    Point,
    Site,
    Station,
    Waypoint,
)
from wrsn_planner.physics import Physics, fly
from wrsn_planner.sitl import Mode, Vehicle, World

RECORDINGS = Path(__file__).resolve().parents[1] / "tests" / "data" / "px4"
SETS = ("sorties", "holdout")
SHORT, REPEATS = "short", "repeats"
ORIGIN = GeoPoint(47.0, 8.0)


def recordings(name):
    return [json.loads(line) for line in (RECORDINGS / f"{name}.jsonl").read_text().splitlines()]


def empty_site(start=None):
    drone = Drone("drone1", start=start)
    return Site("recording", ORIGIN, Station(BASE_ID, Point(0.0, 0.0)), (), (drone,))


def ground(item):
    return Point(float(item["east_m"]), float(item["north_m"]))


def mission_items(recorded_items):
    projection = Projection(ORIGIN)
    for item in recorded_items:
        command = item["command"]
        if command == Command.CHANGE_SPEED:
            yield MissionItem(command, Frame.MISSION, (1, item["speed_mps"], -1, 0, 0, 0, 0))
        elif command == Command.SET_ACTUATOR:
            yield MissionItem(command, Frame.MISSION, (item["value"], *[None] * 5, 0))
        else:
            place = projection.geo(ground(item))
            params = (item.get("hold_s", 0), 0, 0, None, place.lat, place.lon, item["up_m"])
            yield MissionItem(command, Frame.RELATIVE, params)


def vehicle_times_s(recording):
    """When the built-in vehicle finishes each item, and when it disarms."""
    site = empty_site(ground(recording["items"][0]))
    vehicle = Vehicle(World(site), site.drones[0])
    vehicle.upload(Mission(tuple(mission_items(recording["items"]))))
    vehicle.arm()
    vehicle.set_mode(Mode.MISSION)
    done_s = []
    while vehicle.armed and vehicle.time_s < 2 * recording["arm_to_disarm_s"]:
        vehicle.advance(vehicle.time_s + 0.1)
        done_s += [vehicle.time_s] * (vehicle.navigator.reached + 1 - len(done_s))
    return done_s, vehicle.time_s


def physics_s(recording):
    *items, landing = recording["items"]
    speed_mps, waypoints = 5.0, []
    for item in items:
        speed_mps = item.get("speed_mps", speed_mps)
        if "up_m" in item:
            place = (item["east_m"], item["north_m"], item["up_m"])
            waypoints.append(Waypoint(*place, speed_mps, item.get("hold_s", 0.0)))
    origin = Place("station", ground(items[0]), BASE_ID)
    return sum(leg.time_s for leg in fly(Physics(Airframe()), origin, waypoints, ground(landing)))


def repeated_s():
    """The times of one sortie that was flown many times."""
    return [recording["arm_to_disarm_s"] for recording in recordings(REPEATS)]


def main():
    for name in (*SETS, SHORT, REPEATS):
        print(f"\n{name}.jsonl\n\n| Sortie | PX4, s | Built-in vehicle | Physics |")
        print("|---|--:|--:|--:|")
        errors = []
        for recording in recordings(name):
            px4_s = recording["arm_to_disarm_s"]
            times_s = (vehicle_times_s(recording)[1], physics_s(recording))
            errors.append([seconds / px4_s - 1 for seconds in times_s])
            cells = " | ".join(f"{error:+.1%}" for error in errors[-1])
            print(f"| {recording.get('name', recording['id'])} | {px4_s:.1f} | {cells} |")
        sizes = [[abs(error) for error in column] for column in zip(*errors, strict=True)]
        print("| Mean size | |", " | ".join(f"{sum(each) / len(each):.1%}" for each in sizes), "|")
        print("| Worst | |", " | ".join(f"{max(each):.1%}" for each in sizes), "|")
    times_s = repeated_s()
    least = min(fmean(abs(guess_s / time_s - 1) for time_s in times_s) for guess_s in times_s)
    spread = (max(times_s) - min(times_s)) / (max(times_s) + min(times_s))
    print(f"\nOn the repeats no model can do better than {least:.1%} mean and {spread:.1%} worst.")


if __name__ == "__main__":
    main()
