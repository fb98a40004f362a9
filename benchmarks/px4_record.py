"""Fly random sorties on real PX4 SITL, and write them as the files in tests/data/px4 are.

python -m benchmarks.px4_record --px4 PATH --out FILE --logs DIR --seed N
"""

import argparse
import cmath
import json
import math
import random
import time
from pathlib import Path

from pyulog import ULog

from benchmarks.px4_timing import ORIGIN, empty_site, ground, mission_items
from tests.sitl.station import connect
from wrsn_planner.airspace import Projection
from wrsn_planner.model import Command
from wrsn_planner.sitl import start_fleet

ARMED = 2


def item(command, east_m, north_m, up_m, **more):
    return {"command": int(command), "north_m": north_m, "east_m": east_m, "up_m": up_m, **more}


def via(east_m, north_m, up_m):
    return [item(Command.WAYPOINT, east_m, north_m, up_m)]


def charge(east_m, north_m, up_m, low_m, hold_s):
    """The shape that wrsn writes."""
    above = via(east_m, north_m, up_m)
    loiter = item(Command.LOITER_TIME, east_m, north_m, low_m, hold_s=hold_s)
    on, off = ({"command": int(Command.SET_ACTUATOR), "value": value} for value in (1, -1))
    return [*above, *via(east_m, north_m, low_m), on, loiter, off, *above]


def drawn(rng, short):
    """A name, the height, the speed, and the items after the take-off, in metres from there."""
    height_m = rng.randint(10, 15) if short else rng.randint(16, 40)
    speed_mps, stops = rng.randint(5, 12), rng.randint(0, 1) if short else rng.randint(1, 2)
    place, body = 0j, []
    for charges in [True] * stops + [False] * rng.randint(1, 2):
        place += cmath.rect(rng.uniform(15, 80 if short else 200), rng.uniform(0, math.tau))
        above = (round(place.real), round(place.imag), height_m)
        body += charge(*above, rng.randint(2, 3), rng.randint(5, 20)) if charges else via(*above)
    return f"{stops} charges from {height_m} m", height_m, speed_mps, body


def designs(seed, count, repeat):
    """Three in four are short and low. Each begins where the one before it landed."""
    rng = random.Random(seed)
    east_m = north_m = 0
    for number in range(count):
        if number == 0 or not repeat:
            name, height_m, speed_mps, body = drawn(rng, short=number % 4 < 3)
        items = [
            item(Command.TAKEOFF, 0, 0, height_m),
            {"command": int(Command.CHANGE_SPEED), "speed_mps": speed_mps},
            *body,
            item(Command.LAND, body[-1]["east_m"], body[-1]["north_m"], 0),
        ]
        items = [dict(each) for each in items]
        for each in items:
            if "up_m" in each:
                each["east_m"] += east_m
                each["north_m"] += north_m
        east_m, north_m = items[-1]["east_m"], items[-1]["north_m"]
        yield name, items


def measured(log_path, items):
    """Times come from PX4's own log, so the link's delay is not in them."""
    log = ULog(str(log_path), ["vehicle_status", "mission_result", "vehicle_global_position"])
    status, result, position = (
        log.get_dataset(name).data
        for name in ("vehicle_status", "mission_result", "vehicle_global_position")
    )
    armed_us = int(status["armed_time"].max())
    later = status["timestamp"] > armed_us
    disarmed_us = int(status["timestamp"][later & (status["arming_state"] != ARMED)][0])
    for seq, each in enumerate(items):
        done = (result["seq_reached"] >= seq) & (result["timestamp"] > armed_us)
        each["done_s"] = round((int(result["timestamp"][done][0]) - armed_us) / 1e6, 1)
    landed = Projection(ORIGIN).to_local(position["lat"][-1], position["lon"][-1])
    target = ground(items[-1])
    return {
        "arm_to_disarm_s": round((disarmed_us - armed_us) / 1e6, 1),
        "landing_error_m": round(math.dist(landed, (target.x_m, target.y_m)), 2),
        "items": items,
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--px4", type=Path, required=True)
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--logs", type=Path, required=True, help="a new folder for PX4's logs")
    parser.add_argument("--seed", type=int, required=True)
    parser.add_argument("--count", type=int, default=24)
    parser.add_argument("--repeat", action="store_true", help="fly the first sortie every time")
    parser.add_argument("--speed", type=float, default=10)
    options = parser.parse_args()
    sorties = list(designs(options.seed, options.count, options.repeat))
    with (
        start_fleet(
            empty_site(), px4=options.px4, speed=options.speed, record=options.logs
        ) as fleet,
        connect(*fleet.urls) as (station,),
    ):
        for name, items in sorties:
            print(name, flush=True)
            station.launch(list(mission_items(items)))
            station.finish()
            time.sleep(5 / options.speed)  # PX4 closes the log a moment after disarming
    logs = sorted(options.logs.rglob("*.ulg"))
    lines = [
        json.dumps({"id": number, "name": name, **measured(log, items)})
        for number, ((name, items), log) in enumerate(zip(sorties, logs, strict=True), start=100)
    ]
    options.out.write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    main()
