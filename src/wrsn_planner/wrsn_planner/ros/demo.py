"""`make ros-demo`: sensors ask on a topic, and the nodes fly simulated vehicles to them."""

import argparse
import signal
import subprocess
import sys
import time
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from wrsn_planner.model import FlightError, InputError, Site, WrsnError
from wrsn_planner.ros import topics
from wrsn_planner.ros.field_node import sensor_of
from wrsn_planner.ros.node import open_node
from wrsn_planner.ros.processes import NodeProcess
from wrsn_planner.ros.sites import read_site
from wrsn_planner.ros.staging import Staged, stage
from wrsn_planner.ros.watcher import Watcher
from wrsn_planner.sitl import start_fleet

PATIENCE_S = 3600.0


def run(site_path: str, out: Path, px4: Path | None, speed: float, policy: str) -> int:
    staged = stage(site_path, str(out / time.strftime("%Y%m%d-%H%M%S")), simulated=True)
    site = read_site(staged.site).site
    if not site.requests():
        raise InputError(f"No sensor of {site.name} is low enough to ask for charge.")
    print(f"Starting the vehicles and the nodes for {site.name}; logs in {staged.state_dir}/logs")
    with ExitStack() as stack:
        watcher = Watcher(stack.enter_context(open_node("demo")))
        fleet = stack.enter_context(
            start_fleet(site, px4=px4, speed=speed, faults=() if px4 else ["gauge=sag"])
        )
        urls = dict(zip(fleet.drone_ids, fleet.urls, strict=True))
        planner = {"policy": policy, "speed": speed, "skip_idle": True}
        for process in _start_nodes(staged, planner, urls):
            stack.callback(process.stop)
            watcher.processes.append(process)
        missed = _follow(watcher, site)
    report = [sys.executable, "-m", "wrsn_planner", "report", staged.state_dir]
    status = subprocess.run(report, check=False).returncode
    if missed:
        raise FlightError(f"Not charged: {', '.join(sorted(missed))}.")
    return status


def _start_nodes(
    staged: Staged, planner: Mapping[str, object], urls: Mapping[str, str]
) -> list[NodeProcess]:
    logs = Path(staged.state_dir, "logs")
    shared = {"site": staged.site, "state_dir": staged.state_dir}
    return [
        NodeProcess("planner", {**shared, **planner}, logs),
        *(
            NodeProcess("drone", shared | {"drone_id": drone_id, "connect": url}, logs)
            for drone_id, url in urls.items()
        ),
        NodeProcess("field", {"site": staged.site}, logs),
    ]


def _follow(watcher: Watcher, site: Site) -> set[str]:
    """Until each sensor that was low at the start has had its answer, and the drones are at rest.

    Gives those that were not charged.
    """
    waiting = {request.sensor_id for request in site.requests()}
    refused: set[str] = set()

    def show(charge: Any) -> None:
        waiting.discard(charge.sensor_id)
        line = f"{charge.start_s:6.0f} s  {charge.sensor_id} received {charge.delivered_j:.0f} J"
        print(f"{line}; {len(waiting)} to go", flush=True)

    def note(ack: Any) -> None:
        if not ack.accepted:
            refused.add(sensor_of(ack.request_id))
            print(f"Refused {sensor_of(ack.request_id)}: {ack.reason}", flush=True)

    def busy() -> bool:
        return bool(watcher.fleet and not watcher.fleet.idle)

    def at_rest() -> bool:
        heard = refused | {status.sensor_id for status in watcher.statuses.values()}
        return bool(waiting <= heard and watcher.fleet) and not busy()

    topics.CHARGES.subscribe(watcher.node, show)
    topics.ACKS.subscribe(watcher.node, note)
    watcher.wait(lambda: waiting <= refused or busy(), PATIENCE_S, "a request")
    watcher.wait(lambda: waiting <= refused or at_rest(), PATIENCE_S, "the sensors to be charged")
    watcher.processes.pop().stop()  # The field, which would go on asking.
    watcher.wait(at_rest, PATIENCE_S, "the drones to land")
    return waiting


def main() -> None:
    parser = argparse.ArgumentParser(prog="make ros-demo ARGS=", description=__doc__)
    parser.add_argument("site", nargs="?", default="", help="a site file; default: the example")
    parser.add_argument("--out", type=Path, default=Path("out/ros-demo"))
    parser.add_argument("--px4", type=Path, help="PX4 SITL, in place of the built-in vehicles")
    parser.add_argument("--speed", type=float, help="times real time; default: 30, or 3 on PX4")
    parser.add_argument("--policy", default="auto")
    given = parser.parse_args()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        speed = given.speed or (3.0 if given.px4 else 30.0)
        sys.exit(run(given.site, given.out, given.px4, speed, given.policy))
    except KeyboardInterrupt:
        sys.exit("Stopped, and the simulated vehicles with it.")
    except WrsnError as error:
        print(error, file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)


if __name__ == "__main__":
    main()
