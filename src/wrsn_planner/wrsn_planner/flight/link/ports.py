"""The device or socket behind an address. No call blocks, and an OSError means that it is gone."""

import errno
import os
import socket
from collections.abc import Collection
from contextlib import suppress
from typing import Protocol

import serial

from wrsn_planner.flight.link.address import Address
from wrsn_planner.packets import Framer, sender

_MOST_BYTES = 65536
_CONNECT_S = 2.0


class Port(Protocol):
    def descriptors(self) -> list[int]:
        """What to wait on."""

    def read(self, readable: Collection[int]) -> list[bytes]:
        """The packets that have come. It is also called when nothing is readable."""

    def write(self, packet: bytes) -> None:
        """A packet for which there is no room is dropped, as a radio would drop it."""

    def close(self) -> None: ...


def open_port(address: Address) -> Port:
    scheme, place, number = address.parts
    if address.serial:
        return _Serial(place, number, flow_control=scheme == "serial_flowcontrol")
    if scheme == "udpin":
        return _Udp((place, number), None)
    if scheme == "udpout":
        local = "127.0.0.1" if address.loopback else ""
        return _Udp((local, 0), (socket.gethostbyname(place), number))
    if scheme == "tcpin":
        return Server(socket.create_server((place, number)))
    return Stream(socket.create_connection((place, number), _CONNECT_S))


class _Serial:
    def __init__(self, path: str, baud: int, *, flow_control: bool) -> None:
        self._path, self._framer = path, Framer()
        try:
            self._device = serial.Serial(path, baud, rtscts=flow_control, exclusive=True)
        except (ValueError, OverflowError):
            raise OSError(f"it cannot run at {baud} baud") from None
        except serial.SerialException as error:
            number = errno.EBUSY if error.errno == errno.EAGAIN else error.errno or errno.ENOTTY
            raise OSError(number, os.strerror(number)) from None

    def descriptors(self) -> list[int]:
        return [self._device.fileno()]

    def read(self, readable: Collection[int]) -> list[bytes]:
        descriptor = self._device.fileno()
        if descriptor in readable:
            if data := os.read(descriptor, _MOST_BYTES):
                return self._framer.feed(data)
        # A name such as /dev/serial/by-id/... may have come to mean another device.
        elif os.path.samestat(os.stat(self._path), os.fstat(descriptor)):  # noqa: PTH116
            return []
        raise OSError(errno.ENODEV, os.strerror(errno.ENODEV))

    def write(self, packet: bytes) -> None:
        os.write(self._device.fileno(), packet)

    def close(self) -> None:
        self._device.close()


class _Udp:
    """Calls `remote`, or else answers wherever each component last spoke from."""

    def __init__(self, local: tuple[str, int], remote: tuple[str, int] | None) -> None:
        self._socket = socket.socket(type=socket.SOCK_DGRAM)
        self._remote = remote
        self._framers: dict[tuple[str, int], Framer] = {}
        self._callers: dict[tuple[int, int], tuple[str, int]] = {}
        try:
            self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
            self._socket.bind(local)
        except OSError:
            self._socket.close()
            raise
        self._socket.setblocking(False)

    def descriptors(self) -> list[int]:
        return [self._socket.fileno()]

    def read(self, readable: Collection[int]) -> list[bytes]:
        if self._socket.fileno() not in readable:
            return []
        datagram, caller = self._socket.recvfrom(_MOST_BYTES)
        packets = self._framers.setdefault(caller, Framer()).feed(datagram)
        self._callers |= {sender(packet): caller for packet in packets}
        return packets

    def write(self, packet: bytes) -> None:
        for remote in [self._remote] if self._remote else set(self._callers.values()):
            with suppress(OSError):
                self._socket.sendto(packet, remote)

    def close(self) -> None:
        self._socket.close()


class Stream:
    """A connected socket."""

    def __init__(self, connection: socket.socket) -> None:
        self._socket, self._framer = connection, Framer()
        connection.setblocking(False)
        if connection.family == socket.AF_INET:
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def descriptors(self) -> list[int]:
        return [self._socket.fileno()]

    def read(self, readable: Collection[int]) -> list[bytes]:
        if self._socket.fileno() not in readable:
            return []
        if data := self._socket.recv(_MOST_BYTES):
            return self._framer.feed(data)
        raise OSError("the other end hung up")

    def write(self, packet: bytes) -> None:
        self._socket.send(packet)

    def close(self) -> None:
        self._socket.close()


class Server:
    """A listening socket and those who have called it. What is written goes to them all."""

    def __init__(self, listener: socket.socket) -> None:
        self._listener = listener
        self._clients: list[Stream] = []
        listener.setblocking(False)

    def admits(self, connection: socket.socket) -> bool:
        return True

    def descriptors(self) -> list[int]:
        return [self._listener.fileno(), *(d for c in self._clients for d in c.descriptors())]

    def read(self, readable: Collection[int]) -> list[bytes]:
        packets = []
        for client in list(self._clients):
            try:
                packets += client.read(readable)
            except OSError:
                self._clients.remove(client)
                client.close()
        if self._listener.fileno() in readable:
            connection, _ = self._listener.accept()
            if self.admits(connection):
                self._clients.append(Stream(connection))
            else:
                connection.close()
        return packets

    def write(self, packet: bytes) -> None:
        for client in self._clients:
            with suppress(OSError):
                client.write(packet)

    def close(self) -> None:
        self._listener.close()
        for client in self._clients:
            client.close()
