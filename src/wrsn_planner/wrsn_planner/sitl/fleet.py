"""Starts and stops a site's vehicles."""

import contextlib
import math
import os
import signal
import socket
import subprocess
import sys
import threading
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from wrsn_planner.firmware import FIRMWARES
from wrsn_planner.model import Drone, FlightError, InputError, Sensor, Site
from wrsn_planner.sitl.faults import EVERYWHERE, KINDS, Fault
from wrsn_planner.sitl.parameters import require_known
from wrsn_planner.sitl.settings import Settings, Transport
from wrsn_planner.sitl.simulators import SIMULATORS
from wrsn_planner.sitl.vehicle import Truth

_MOST_VEHICLES = 250
_MOST_NAMED = 20
_FASTEST = 1000.0
_START_S = 120.0
_ANSWER_S = 30.0
_STOP_S = 10.0


class Fleet:
    """Running vehicles. The tuples are in the order of the site's drones."""

    def __init__(self, settings: Settings, control: Connection) -> None:
        self._settings = settings
        self._control = control
        self._lock = threading.Lock()
        site, real = settings.site, settings.programs
        self.kind = "+".join(sorted(FIRMWARES[name].simulator.kind for name in real)) or "built-in"
        self.drone_ids = tuple(site.drones[index].id for index in settings.indices)
        self.system_ids = tuple(index + 1 for index in settings.indices)
        self.notes = tuple(note for name in real for note in SIMULATORS[name].notes(site))
        """What these vehicles cannot show of the site."""
        # PX4 needs some seconds of its own time to settle, however slowly that runs.
        self.urls: tuple[str, ...] = tuple(self._ask(settings, _START_S / min(1.0, settings.speed)))

    def inject(self, fault: Fault | str) -> None:
        fault = _checked(fault, self._settings)
        self._ask(("inject", fault.drone, fault))

    def clear(self, kind: str, drone: str | None = None) -> None:
        """End the faults of one kind, and drop those that have not begun."""
        _checked(Fault(kind, 1 if kind == "system-id" else None, drone), self._settings)
        self._ask(("clear", drone, kind))

    def truth(self) -> tuple[Truth, ...]:
        """The true state of each vehicle."""
        return tuple(self._ask(("truth", None)))

    def received_j(self) -> dict[str, float]:
        """What each sensor has truly received from all the vehicles, since they were started."""
        return dict(self._ask(("received_j", None))[0])

    def set_sensor_energy(self, energies_j: Mapping[str, float]) -> None:
        """What sensors hold now, so that they stop taking power when they are full."""
        self._ask(("set_energy", None, dict(energies_j)))

    def set_sensors(self, sensors: Sequence[Sensor]) -> None:
        """The sensors have changed. What each has received so far stands."""
        self._ask(("set_sensors", None, tuple(sensors)))

    def wait(self) -> None:
        """Block for as long as the vehicles run, and raise FlightError if they stop."""
        self._control.poll(None)
        self._answer(0.0)

    def _ask(self, request: object, timeout_s: float = _ANSWER_S) -> Any:
        with self._lock:
            # A host that has failed has left its reason to be read.
            with contextlib.suppress(OSError):
                self._control.send(request)
            return self._answer(timeout_s)

    def _answer(self, timeout_s: float) -> Any:
        try:
            if not self._control.poll(timeout_s):
                raise FlightError(f"the simulated vehicles gave no answer in {timeout_s:g} s")
            answer = self._control.recv()
        except (EOFError, OSError):
            raise FlightError("the simulated vehicles have stopped") from None
        if isinstance(answer, Exception):
            raise answer
        return answer


@contextlib.contextmanager
def start_fleet(
    site: Site,
    *,
    px4: Path | None = None,
    speed: float = 1.0,
    port: int | None = None,
    transport: Transport = "udp",
    faults: Iterable[Fault | str] = (),
    seed: int = 0,
    drones: Sequence[str] | None = None,
    record: Path | None = None,
    mirror: int | None = None,
    parameters: Mapping[str, float] | None = None,
    ardupilot: Path | None = None,
) -> Iterator[Fleet]:
    """Run a site's vehicles, built-in or real SITL, until the block or its process ends.

    Vehicle i uses `port` + i, or a free port. `mirror` is a UDP port that also gets every vehicle,
    for a second ground station. `record` is a folder for true tracks, and the autopilots' logs."""
    _check_numbers(site, speed, port, mirror)
    indices = _indices(site, drones)
    running = [site.drones[index] for index in indices]
    programs = programs_for(running, px4, ardupilot)
    _check_parameters(site, running, programs, parameters or {})
    record = _made(record)
    settings = Settings(
        site,
        indices,
        programs,
        speed,
        port,
        transport,
        mirror,
        (),
        seed,
        record,
        dict(parameters or {}),
    )
    parsed = (Fault.parse(fault) if isinstance(fault, str) else fault for fault in faults)
    settings = replace(settings, faults=tuple(parsed))
    for fault in settings.faults:
        _checked(fault, settings)
    ours, theirs = socket.socketpair()
    with theirs:
        # A session of its own keeps the terminal's Ctrl-C from the vehicles: their controller
        # must still be able to talk to them while it stops.
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", "wrsn_planner.sitl.host", str(theirs.fileno())],
            pass_fds=[theirs.fileno()],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
            start_new_session=True,
        )
    try:
        with Connection(ours.detach()) as control:
            yield Fleet(settings, control)
    finally:
        try:
            process.wait(_STOP_S + len(indices))
        except subprocess.TimeoutExpired:
            os.killpg(process.pid, signal.SIGKILL)
            process.wait()


def _check_numbers(site: Site, speed: float, port: int | None, mirror: int | None) -> None:
    if not (math.isfinite(speed) and 0 < speed <= _FASTEST):
        raise InputError(f"--speed {speed:g} must be above 0 and at most {_FASTEST:g}")
    if len(site.drones) > _MOST_VEHICLES:
        raise InputError(
            f"{len(site.drones)} drones are too many: MAVLink has ids for {_MOST_VEHICLES}"
        )
    for name, first, count in (("port", port, len(site.drones)), ("mirror", mirror, 1)):
        if first is not None and not 1024 <= first <= 65536 - count:
            raise InputError(f"--{name} {first} must be from 1024 to {65536 - count}")


def programs_for(
    drones: Sequence[Drone], px4: Path | None, ardupilot: Path | None
) -> dict[str, Path]:
    """The real simulator of each of these drones' firmwares, or none at all if none is given."""
    given = {name: path for name, path in (("px4", px4), ("ardupilot", ardupilot)) if path}
    for drone in drones if given else ():
        if (name := drone.airframe.firmware) not in given:
            other = next(iter(given))
            raise InputError(
                f"{drone.id} has `firmware: {name}`, which --{other} cannot simulate. Give "
                f"--{name} too, or for built-in vehicles neither --{other} nor WRSN_{other.upper()}"
            )
    wanted = {drone.airframe.firmware for drone in drones}
    return {name: SIMULATORS[name].find(path) for name, path in given.items() if name in wanted}


def _check_parameters(
    site: Site,
    drones: Sequence[Drone],
    programs: Mapping[str, Path],
    parameters: Mapping[str, float],
) -> None:
    for name, drone in {drone.airframe.firmware: drone for drone in drones}.items():
        if parameters and not programs:
            held = SIMULATORS[name].built_in_parameters(site, drone)
            require_known(parameters, {n: type(v) for n, v in held.items()}, "the built-in vehicle")
        elif parameters and (types := SIMULATORS[name].parameter_types(programs[name])):
            require_known(parameters, types, f"this {FIRMWARES[name].title}")


def _made(folder: Path | None) -> Path | None:
    if folder is None:
        return None
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot record into {folder}: {error.strerror}") from None
    return folder.resolve()


def _indices(site: Site, drones: Sequence[str] | None) -> tuple[int, ...]:
    for drone_id in drones or ():
        if drone_id not in site.drone_by_id:
            known = ", ".join(site.drone_by_id)
            raise InputError(f"the site has no drone {drone_id!r}; its drones are {known}")
    return tuple(i for i, drone in enumerate(site.drones) if not drones or drone.id in drones)


def _checked(fault: Fault | str, settings: Settings) -> Fault:
    fault = Fault.parse(fault) if isinstance(fault, str) else fault
    site = settings.site
    running = [site.drones[index].id for index in settings.indices]
    if fault.drone is not None and fault.drone not in running:
        raise InputError(
            f"fault {fault.kind}: no drone {fault.drone!r} is running; use {', '.join(running)}"
        )
    ids = {"station": list(site.station_by_id), "sensor": list(site.sensor_by_id)}
    places = KINDS[fault.kind].places
    known = [place_id for place in places for place_id in ids[place]]
    if places and fault.setting not in (EVERYWHERE, *known):
        raise InputError(
            f"fault {fault.kind}: the site has no {' or '.join(places)} {fault.value!r}; "
            f"use {', '.join(known[:_MOST_NAMED])}{'...' * (len(known) > _MOST_NAMED)}"
        )
    if fault.kind == "unplug" and settings.transport != "serial":
        raise InputError("fault unplug needs a serial device: use wrsn sitl --transport serial")
    for name in settings.programs:
        if fault.kind not in (possible := SIMULATORS[name].faults):
            raise InputError(
                f"fault {fault.kind} needs the built-in vehicle; {FIRMWARES[name].title} takes "
                f"{', '.join(possible)}"
            )
    fitted = any(f.kind == "gauge" and f.drone in (None, fault.drone) for f in settings.faults)
    if settings.programs and fault.kind in ("gauge", "weak-pack", "current-error") and not fitted:
        raise InputError(f"fault {fault.kind} needs a PX4 that was started with the fault gauge")
    return fault
