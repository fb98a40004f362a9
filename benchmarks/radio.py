"""Positions received from drones that fly on one serial radio with 10% loss.

python -m benchmarks.radio [--drones 5] [--baud 57600] [--speed 1] [--px4 PATH]
python -m benchmarks.radio --ros     through `ros2 launch`, counted on the drones' state topics

Rates are per second of the vehicles' clock, from each take-off to its landing.
"""

import argparse
import math
import os
import tempfile
from collections import defaultdict
from pathlib import Path

from tests.flight.live import flying
from tests.flight.sites import plan_of, quick_site
from wrsn_planner.sitl import start_fleet

LEAST_HZ = 2.0
STRETCH_S = 10.0


def in_one_process(site, fleet, _speed):
    """As `wrsn fly` flies. Gives the sensors served, and each drone's times of positions."""
    times_s = defaultdict(set)

    def count(drone_id, listener):
        tell = listener.on_telemetry

        def counting(telemetry):
            if telemetry.airborne:
                times_s[drone_id].add(telemetry.boot_s)
            tell(telemetry)

        listener.on_telemetry = counting

    with flying(site, plan_of(site), fleet) as flight:
        for drone_id, link in flight.links.items():
            count(drone_id, link.listener)
        return flight.finish().served, times_s


def through_ros(site, fleet, speed):
    from tests.ros.domains import own_domain
    from tests.ros.rig import Rig
    from wrsn_planner.ros import topics

    times_s = defaultdict(set)

    def count(state):
        if state.airborne:
            times_s[state.drone_id].add(state.time_s)

    with tempfile.TemporaryDirectory() as name, own_domain() as domain:
        os.environ |= {"ROS_DOMAIN_ID": domain, "ROS_HOME": name}
        parameters = Path(name, "nodes.yaml")
        parameters.write_text(
            f"/**/planner: {{ros__parameters: {{speed: {speed}}}}}\n"
            f"/**/drone: {{ros__parameters: {{state_rate_hz: {20 * speed}}}}}\n"
        )
        arguments = {"connect": fleet.urls[0], "params_file": parameters, "fly_plan": "true"}
        with Rig(site, Path(name), plan_of(site)) as rig:
            for drone in site.drones:
                topics.STATE.subscribe(rig.node, count, drone.id)
            with rig.launched("real.launch.py", confirm_arming="true", **arguments):
                rig.wait(lambda: len(rig.seen.charges) == len(site.sensors), "the charges", 900)
                rig.wait_parked()
            return [charge.sensor_id for charge in rig.seen.charges], times_s


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--drones", type=int, default=5)
    parser.add_argument("--baud", type=int, default=57600)
    parser.add_argument("--speed", type=float, default=1.0)
    parser.add_argument("--px4", type=Path)
    parser.add_argument("--ros", action="store_true")
    given = parser.parse_args()
    angles = [2 * math.pi * n / given.drones for n in range(given.drones)]
    site = quick_site([(300 * math.cos(a), 300 * math.sin(a)) for a in angles], given.drones)
    options = {"px4": given.px4, "speed": given.speed, "transport": "serial"}
    with start_fleet(site, faults=[f"radio={given.baud}", "loss=0.1"], **options) as fleet:
        served, heard = (through_ros if given.ros else in_one_process)(site, fleet, given.speed)
    print(f"{len(served)} of {len(site.sensors)} sensors served.")
    print(f"| Drone | Seconds flown | Positions a second | In the worst {STRETCH_S:g} s |")
    print("|---|--:|--:|--:|")
    worst_hz = {}
    for drone_id, times_s in sorted(heard.items()):
        span_s, last_s = max(times_s) - min(times_s), max(times_s) - STRETCH_S
        counts = [sum(t < u <= t + STRETCH_S for u in times_s) for t in times_s if t <= last_s]
        worst_hz[drone_id] = least_hz = min(counts) / STRETCH_S
        print(f"| {drone_id} | {span_s:.0f} | {len(times_s) / span_s:.1f} | {least_hz:.1f} |")
    enough = len(worst_hz) == given.drones and min(worst_hz.values()) >= LEAST_HZ
    raise SystemExit(0 if enough and len(served) == len(site.sensors) else 1)


if __name__ == "__main__":
    main()
