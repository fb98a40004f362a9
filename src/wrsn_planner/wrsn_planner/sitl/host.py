"""The process that runs a fleet. It ends when its launcher hangs up, however that came about."""

import contextlib
import itertools
import select
import signal
import sys
import time
from multiprocessing.connection import Connection
from typing import Any

from wrsn_planner.model import FlightError, WrsnError
from wrsn_planner.packets import Framer, mavlink, message_id
from wrsn_planner.sitl.backend import Backend
from wrsn_planner.sitl.ports import Port, TcpPort, UdpPort, UsbSerialPort, free_udp_ports
from wrsn_planner.sitl.radio import Airtime, Radio
from wrsn_planner.sitl.settings import STANDARD_PORT, Settings
from wrsn_planner.sitl.simulators import SIMULATORS
from wrsn_planner.sitl.vehicle import World

_TICK_WALL_S = 0.02
_LONGEST_TICK_WALL_S = 0.1
"""After a longer stall the clock slips, so that the ground station gets no burst."""
_PX4_OWN_PORT = 14580
_PX4_LAST_OFFSET = 9


class Channel:
    """One vehicle, its ports, and the faults of the way between them."""

    def __init__(self, backend: Backend, ports: list[Port], seed: str) -> None:
        self.backend = backend
        self.ports = ports
        self._time_s = backend.time_s
        self._up = Radio(backend.faults, f"{seed} up", uplink=True)
        self._down = Radio(backend.faults, f"{seed} down", uplink=False)

    def serve(self, incoming: list[bytes], fleet_s: float, wall_s: float) -> list[bytes]:
        """Returns what the vehicle sends."""
        backend = self.backend
        # Catch up first, or a command would take effect in the past.
        sent = backend.run(fleet_s, wall_s)
        if arrived := self._up.carry(incoming, backend.time_s, wall_s):
            for packet in arrived:
                backend.receive(packet, wall_s)
            sent += backend.run(fleet_s, wall_s)
        return sent

    def lap_s(self) -> float:
        """How far the vehicle's clock has moved since the last call."""
        before_s, self._time_s = self._time_s, self.backend.time_s
        return self._time_s - before_s

    def deliver(self, packets: list[bytes], wall_s: float) -> None:
        if outgoing := self._down.carry(packets, self.backend.time_s, wall_s):
            for port in self.ports:
                port.write(outgoing)

    def introduce(self, heard: dict[Port, list[bytes]]) -> None:
        """Ground stations that share a vehicle hear each other's heartbeats, as behind a router."""
        for source, target in itertools.permutations(self.ports, 2):
            packets = heard.get(source, [])
            if beats := [p for p in packets if message_id(p) == mavlink.MAVLINK_MSG_ID_HEARTBEAT]:
                target.write(beats)


class Host:
    def __init__(self, settings: Settings, stack: contextlib.ExitStack) -> None:
        self._speed = settings.speed
        self._channels: dict[str, Channel] = {}
        self._fleet_s, self._ticked_s = 0.0, time.monotonic()
        self._uplink: Airtime[Port] = Airtime()
        self._downlink: Airtime[Channel] = Airtime()
        world = World(settings.site, settings.seed)
        self._receivers = world.receivers
        radio_port = None
        with free_udp_ports(len(settings.indices)) as free:
            for index, free_port in zip(settings.indices, free, strict=True):
                drone_id = settings.site.drones[index].id
                if settings.transport == "serial" and settings.on_radio(index):
                    port = radio_port = radio_port or _open_port(settings, index, free_port, stack)
                else:
                    port = _open_port(settings, index, free_port, stack)
                ports = [port] if settings.mirror is None else [port, UdpPort(settings.mirror)]
                backend = _start_vehicle(settings, world, index)
                stack.callback(backend.close)
                self._channels[drone_id] = Channel(backend, ports, f"{settings.seed} {index}")
        self._framers = {port: Framer() for each in self._channels.values() for port in each.ports}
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
        channels = {channel: channel.backend.descriptors() for channel in self._channels.values()}
        watched = [control, *(port.fileno() for port in self._framers)]
        watched += itertools.chain(*channels.values())
        wait_s = max(0.0, self._ticked_s + _TICK_WALL_S - time.monotonic())
        readable, _, _ = select.select(watched, [], [], wait_s)
        wall_s = time.monotonic()
        ticks = wall_s >= self._ticked_s + _TICK_WALL_S
        if ticks:
            waiting = any(channel.backend.waits(wall_s) for channel in channels)
            speed = min(1.0, self._speed) if waiting else self._speed
            self._fleet_s += speed * min(wall_s - self._ticked_s, _LONGEST_TICK_WALL_S)
            self._ticked_s = wall_s
        on_radio = [channel for channel in channels if channel.backend.faults.has("radio")]
        heard = {p: f.feed(p.read()) for p, f in self._framers.items() if p.fileno() in readable}
        heard = self._uplink.carry(heard, {channel.ports[0] for channel in on_radio})
        sent = {}
        for channel, descriptors in channels.items():
            incoming = [packet for port in channel.ports for packet in heard.get(port, [])]
            if ticks or incoming or any(descriptor in readable for descriptor in descriptors):
                channel.introduce(heard)
                sent[channel] = channel.serve(incoming, self._fleet_s, wall_s)
        self._pass_airtime(on_radio)
        through = self._downlink.carry(sent, on_radio)
        for channel in sent | through:
            channel.deliver(through.get(channel, []), wall_s)
        self._plug()
        return control in readable

    def _pass_airtime(self, on_radio: list[Channel]) -> None:
        """The radio runs on the mean of its vehicles' clocks, at the lowest rate given for them."""
        laps_s = {channel: channel.lap_s() for channel in self._channels.values()}
        if on_radio:
            seconds = sum(laps_s[channel] for channel in on_radio) / len(on_radio)
            baud = min(channel.backend.faults.number("radio", 0.0) for channel in on_radio)
            self._uplink.pass_time(seconds, baud)
            self._downlink.pass_time(seconds, baud)

    def _plug(self) -> None:
        pulled = {c.ports[0] for c in self._channels.values() if c.backend.faults.has("unplug")}
        for port in self._framers:
            if isinstance(port, UsbSerialPort):
                port.plug(plugged=port not in pulled)

    def _answer(self, method: str, drone_id: str | None, *arguments: Any) -> list[object]:
        if method in ("set_energy", "set_sensors"):
            return [getattr(self._receivers, method)(*arguments)]
        if method == "received_j":
            return [self._receivers.received_j]
        return [
            getattr(channel.backend, method)(*arguments)
            for name, channel in self._channels.items()
            if drone_id in (None, name)
        ]


def _start_vehicle(settings: Settings, world: World, index: int) -> Backend:
    simulators = SIMULATORS[settings.site.drones[index].airframe.firmware]
    return (simulators.real if settings.programs else simulators.built_in)(settings, world, index)


def udp_ports(base: int, index: int) -> tuple[int, int]:
    """The port that a vehicle sends to, and its own. The standard ones are as PX4 has them."""
    if base == STANDARD_PORT:
        return base + min(index, _PX4_LAST_OFFSET), _PX4_OWN_PORT + index
    return base + index, 0


def _open_port(settings: Settings, index: int, free_port: int, stack: contextlib.ExitStack) -> Port:
    base = settings.port
    try:
        if settings.transport == "serial":
            return UsbSerialPort(stack)
        if settings.transport == "tcp":
            return TcpPort(0 if base is None else base + index)
        return UdpPort(free_port) if base is None else UdpPort(*udp_ports(base, index))
    except OSError as error:
        raise FlightError(
            f"cannot open the port of {settings.site.drones[index].id}: {error.strerror}. "
            "Another simulator may be running; stop it, or choose other ports with --port"
        ) from None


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
