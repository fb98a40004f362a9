"""One real PX4 SITL process."""

import fcntl
import math
import os
import random
import tempfile
from pathlib import Path

from wrsn_planner.model import FlightError
from wrsn_planner.sitl.faults import Fault, Faults
from wrsn_planner.sitl.mavlink.wire import Framer, Writer, mavlink
from wrsn_planner.sitl.ports import SerialPort
from wrsn_planner.sitl.program import Program
from wrsn_planner.sitl.px4 import startup
from wrsn_planner.sitl.px4.battery import FittedBattery, battery_parameters
from wrsn_planner.sitl.px4.crew import Crew
from wrsn_planner.sitl.px4.equipment import Equipment
from wrsn_planner.sitl.px4.install import px4_environment
from wrsn_planner.sitl.settings import Settings
from wrsn_planner.sitl.track import TrackFile
from wrsn_planner.sitl.vehicle import Truth, World

_RELAY_SYSTEM_ID = 254
_QUIET_S = 2.5


class Px4:
    def __init__(self, settings: Settings, world: World, index: int) -> None:
        root, drone = settings.programs["px4"], settings.site.drones[index]
        self.faults = Faults()
        gauge = next(
            (f for f in settings.faults if f.kind == "gauge" and f.drone in (None, drone.id)), None
        )
        battery = FittedBattery(world, drone, index + 1, self.faults) if gauge else None
        self._equipment = Equipment(world, drone.airframe, index + 1, self.faults)
        self._crew = Crew(world, index + 1, self.faults, battery, self._equipment)
        self._terminal, self._framer = SerialPort(), Framer()
        self._relay = Writer(_RELAY_SYSTEM_ID, mavlink.MAV_COMP_ID_MISSIONPLANNER)
        self._heard_wall_s = self._repeated_s = -math.inf
        self._record = settings.record and settings.record / drone.id
        self._track = settings.record and TrackFile(settings.record / f"{drone.id}.csv")
        folder = Path(tempfile.mkdtemp(prefix="wrsn-px4-"))
        environment = px4_environment(settings.site, drone, settings.speed, settings.parameters)
        # Older PX4 ignores these variables, and its airframe file overrides some of them.
        prefix = "PX4_PARAM_"
        parameters: dict[str, object] = {
            name.removeprefix(prefix): value
            for name, value in environment.items()
            if prefix in name
        }
        # A log for each flight if they are kept, and otherwise none.
        parameters = {"SDLOG_MODE": 0 if self._record else -1, "SDLOG_PROFILE": 1} | parameters
        parameters.update(battery_parameters(gauge) if gauge else {})
        parameters["MAV_SYS_ID"] = index + 1
        # PX4 looks for these two scripts on the PATH before it takes its own.
        (folder / "px4-rc.simulator").write_text(startup.parameter_script(parameters))
        (folder / "px4-rc.mavlink").write_text(
            startup.link_script(self._terminal.device, radio=settings.on_radio(index))
            + startup.crew_script(
                self._crew.terminal.device, beacon=drone.airframe.positions_by("beacon")
            )
        )
        environment["PATH"] = f"{folder}{os.pathsep}{os.environ.get('PATH', os.defpath)}"
        self._instance = _free_instance()
        options = ["-d", "-i", str(self._instance), "-w", str(folder)]
        others = {k: v for k, v in os.environ.items() if not k.startswith("PX4_")}
        command: list[str | Path] = [root / "bin/px4", *options, root / "etc"]
        self._program = Program(f"PX4 for {drone.id}", command, folder, others | environment, index)

    @property
    def time_s(self) -> float:
        return self._crew.truth.time_s

    @property
    def ready(self) -> bool:
        return self._crew.ready

    def descriptors(self) -> list[int]:
        return [self._terminal.fileno()]

    def waits(self, wall_s: float) -> bool:
        return False

    def run(self, fleet_s: float, wall_s: float) -> list[bytes]:
        self._program.require_running()
        self._crew.run(wall_s)
        if self._track and self.ready:
            self._track.add(self.truth())
        self._repeat_heartbeat(wall_s)
        return list(map(self._equipment.mark_fix, self._framer.feed(self._terminal.read())))

    def receive(self, packet: bytes, wall_s: float) -> None:
        self._terminal.write([packet])
        self._heard_wall_s = wall_s

    def inject(self, fault: Fault) -> None:
        self.faults.add(fault)

    def clear(self, kind: str) -> None:
        self.faults.clear(kind)

    def truth(self) -> Truth:
        return self._crew.truth

    def close(self) -> None:
        self._program.close(self._record, "*.ulg")
        if self._track:
            self._track.close()
        for leftover in (f"px4_lock-{self._instance}", f"px4-sock-{self._instance}"):
            Path("/tmp", leftover).unlink(missing_ok=True)

    def _repeat_heartbeat(self, wall_s: float) -> None:
        """PX4 withholds its status texts once a ground station has been quiet for 2.5 s of its
        own time. At speed, that is less than the gap between two heartbeats."""
        heard = wall_s - self._heard_wall_s < _QUIET_S and not self.faults.has("link-down")
        # With NAV_DLL_ACT set, it is not ready to arm until it has heard a ground station.
        if (heard or not self.ready) and self.time_s >= self._repeated_s + 1:
            self._repeated_s = self.time_s
            kind, no_autopilot = mavlink.MAV_TYPE_GCS, mavlink.MAV_AUTOPILOT_INVALID
            self._relay.mav.heartbeat_send(kind, no_autopilot, 0, 0, 0)
            self._terminal.write(self._relay.take())


_used_instances: set[int] = set()


def _free_instance() -> int:
    """PX4 names its lock and its console socket after this number; low ones are the user's."""
    for instance in random.sample(range(32, 250), 218):
        if instance not in _used_instances and not _locked(Path(f"/tmp/px4_lock-{instance}")):
            _used_instances.add(instance)
            return instance
    raise FlightError("too many PX4 instances are running on this machine; stop some")


def _locked(path: Path) -> bool:
    try:
        with path.open("r+") as file:
            fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except FileNotFoundError:
        return False
    except OSError:
        return True
    return False
