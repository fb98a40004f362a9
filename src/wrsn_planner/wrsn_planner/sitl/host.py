"""The process that runs a fleet. It ends when its launcher hangs up, however that came about."""

import contextlib
import select
import signal
import sys
import time
from multiprocessing.connection import Connection

from wrsn_planner.model import FlightError, WrsnError
from wrsn_planner.sitl.backend import Backend, BuiltIn
from wrsn_planner.sitl.mavlink.wire import Framer
from wrsn_planner.sitl.ports import Port, SerialPort, TcpPort, UdpPort, free_udp_ports
from wrsn_planner.sitl.px4.process import Px4
from wrsn_planner.sitl.radio import Radio
from wrsn_planner.sitl.settings import STANDARD_PORT, Settings
from wrsn_planner.sitl.vehicle import Vehicle, World

_TICK_WALL_S = 0.02
_LONGEST_TICK_WALL_S = 0.1
"""After a longer stall the clock slips, so that the ground station gets no burst."""
_PX4_OWN_PORT = 14580
_PX4_LAST_OFFSET = 9


class Channel:
    """One vehicle, its radio and its ports."""

    def __init__(self, backend: Backend, ports: list[Port], seed: str) -> None:
        self.backend = backend
        self.ports = ports
        self._framers = [Framer() for _ in ports]
        self._up = Radio(backend.faults, f"{seed} up", uplink=True)
        self._down = Radio(backend.faults, f"{seed} down", uplink=False)

    def descriptors(self) -> list[int]:
        return [port.fileno() for port in self.ports] + self.backend.descriptors()

    def serve(self, readable: list[int], fleet_s: float, wall_s: float) -> None:
        backend, incoming = self.backend, []
        for port, framer in zip(self.ports, self._framers, strict=True):
            if port.fileno() in readable:
                incoming += framer.feed(port.read())
        # Catch up first, or a command would take effect in the past.
        sent = backend.run(fleet_s, wall_s)
        if arrived := self._up.carry(incoming, backend.time_s, wall_s):
            for packet in arrived:
                backend.receive(packet, wall_s)
            sent += backend.run(fleet_s, wall_s)
        if outgoing := self._down.carry(sent, backend.time_s, wall_s):
            for port in self.ports:
                port.write(outgoing)


class Host:
    def __init__(self, settings: Settings, stack: contextlib.ExitStack) -> None:
        self._speed = settings.speed
        self._channels: dict[str, Channel] = {}
        self._fleet_s, self._ticked_s = 0.0, time.monotonic()
        world = World(settings.site)
        with free_udp_ports(len(settings.indices)) as free:
            for index, free_port in zip(settings.indices, free, strict=True):
                drone_id = settings.site.drones[index].id
                ports = _open_ports(settings, index, free_port)
                backend = _start_vehicle(settings, world, index)
                stack.callback(backend.close)
                self._channels[drone_id] = Channel(backend, ports, f"{settings.seed} {index}")
        for fault in settings.faults:
            self._answer("inject", fault.drone, fault)

    def run(self, control: Connection) -> None:
        announced = False
        while True:
            called = self._turn(control.fileno())
            if not announced and all(each.backend.ready for each in self._channels.values()):
                control.send([each.ports[0].url for each in self._channels.values()])
                announced = True
            if called:
                try:
                    control.send(self._answer(*control.recv()))
                except WrsnError as error:
                    control.send(error)

    def _turn(self, control: int) -> bool:
        """Serve whoever has spoken, and everyone once a tick. True if the launcher has spoken."""
        channels = {channel: channel.descriptors() for channel in self._channels.values()}
        watched = [control, *(each for group in channels.values() for each in group)]
        wait_s = max(0.0, self._ticked_s + _TICK_WALL_S - time.monotonic())
        readable, _, _ = select.select(watched, [], [], wait_s)
        wall_s = time.monotonic()
        ticks = wall_s >= self._ticked_s + _TICK_WALL_S
        if ticks:
            waiting = any(channel.backend.waits(wall_s) for channel in channels)
            speed = min(1.0, self._speed) if waiting else self._speed
            self._fleet_s += speed * min(wall_s - self._ticked_s, _LONGEST_TICK_WALL_S)
            self._ticked_s = wall_s
        for channel, descriptors in channels.items():
            if ticks or any(descriptor in readable for descriptor in descriptors):
                channel.serve(readable, self._fleet_s, wall_s)
        return control in readable

    def _answer(self, method: str, drone_id: str | None, *arguments: object) -> list[object]:
        return [
            getattr(channel.backend, method)(*arguments)
            for name, channel in self._channels.items()
            if drone_id in (None, name)
        ]


def _start_vehicle(settings: Settings, world: World, index: int) -> Backend:
    if settings.px4 is not None:
        return Px4(settings, world, index)
    drone = settings.site.drones[index]
    track = settings.record and settings.record / f"{drone.id}.csv"
    return BuiltIn(Vehicle(world, drone, settings.parameters), index + 1, track)


def udp_ports(base: int, index: int) -> tuple[int, int]:
    """The port that a vehicle sends to, and its own. The standard ones are as PX4 has them."""
    if base == STANDARD_PORT:
        return base + min(index, _PX4_LAST_OFFSET), _PX4_OWN_PORT + index
    return base + index, 0


def _open_ports(settings: Settings, index: int, free_port: int) -> list[Port]:
    base = settings.port
    try:
        port: Port
        if settings.transport == "serial":
            port = SerialPort()
        elif settings.transport == "tcp":
            port = TcpPort(0 if base is None else base + index)
        else:
            port = UdpPort(free_port) if base is None else UdpPort(*udp_ports(base, index))
    except OSError as error:
        raise FlightError(
            f"cannot open the port of {settings.site.drones[index].id}: {error.strerror}. "
            "Another simulator may be running; stop it, or choose other ports with --port"
        ) from None
    return [port] if settings.mirror is None else [port, UdpPort(settings.mirror)]


def main() -> None:
    control = Connection(int(sys.argv[1]))
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())
    with contextlib.suppress(EOFError, ConnectionError), contextlib.ExitStack() as stack:
        try:
            Host(control.recv(), stack).run(control)
        except WrsnError as error:
            control.send(error)
        except OSError as error:
            control.send(FlightError(f"the simulated vehicles cannot run: {error}"))


if __name__ == "__main__":
    main()
