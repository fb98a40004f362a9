"""One real ArduCopter SITL process. It speaks over pseudo-terminals, and listens on no port."""

import socket
import tempfile
from pathlib import Path

from wrsn_planner.airspace import airspace_of
from wrsn_planner.packets import Framer
from wrsn_planner.sitl.ardupilot.crew import PATIENT, Crew
from wrsn_planner.sitl.ardupilot.install import starting_parameters
from wrsn_planner.sitl.faults import Fault, Faults
from wrsn_planner.sitl.ports import SerialPort
from wrsn_planner.sitl.program import Program
from wrsn_planner.sitl.settings import Settings
from wrsn_planner.sitl.track import TrackFile
from wrsn_planner.sitl.vehicle import Truth, World

_UNUSED_SERIALS = (2, 5, 6, 7, 8)
"""Each would listen on a TCP port of every interface."""


class ArduCopter:
    def __init__(self, settings: Settings, world: World, index: int) -> None:
        site, drone = settings.site, settings.site.drones[index]
        self.faults = Faults()
        self._record = settings.record and settings.record / drone.id
        self._track = settings.record and TrackFile(settings.record / f"{drone.id}.csv")
        parameters = PATIENT | starting_parameters(site, drone, settings.parameters)
        parameters = {"LOG_BACKEND_TYPE": 1 if self._record else 0} | parameters
        self._crew = Crew(world, drone.airframe, index + 1, self.faults, parameters)
        self._terminal, self._framer = SerialPort(), Framer()
        # It would listen for a transmitter on every interface, unless that port is taken.
        self._taken = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._taken.bind(("127.0.0.1", 0))
        folder = Path(tempfile.mkdtemp(prefix="wrsn-ardupilot-"))
        defaults = folder / "defaults.parm"
        defaults.write_text("".join(f"{name} {value:.9g}\n" for name, value in parameters.items()))
        start = world.start_of(drone)
        place = airspace_of(site).projection.geo(start)
        options = {
            "model": "+",
            "home": f"{place.lat:.7f},{place.lon:.7f},{start.elevation_m:.2f},0",
            "speedup": f"{settings.speed:g}",
            "sysid": index + 1,
            "defaults": defaults,
            "rc-in-port": self._taken.getsockname()[1],
            "serial0": f"uart:{self._terminal.device}",
            "serial1": f"uart:{self._crew.terminal.device}",
        } | {f"serial{number}": "none:0" for number in _UNUSED_SERIALS}
        words = [word for name, value in options.items() for word in (f"--{name}", str(value))]
        command = [str(settings.programs["ardupilot"]), *words]
        self._program = Program(f"ArduCopter for {drone.id}", command, folder, {}, index)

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
        self._crew.run()
        if self._track and self.ready:
            self._track.add(self.truth())
        return self._framer.feed(self._terminal.read())

    def receive(self, packet: bytes, wall_s: float) -> None:
        self._terminal.write([packet])

    def inject(self, fault: Fault) -> None:
        self.faults.add(fault)

    def clear(self, kind: str) -> None:
        self.faults.clear(kind)

    def truth(self) -> Truth:
        return self._crew.truth

    def close(self) -> None:
        self._program.close(self._record, "*.BIN")
        self._taken.close()
        if self._track:
            self._track.close()
