"""One link for several processes, each of which commands a vehicle of its own.

Only one process can have a serial device or a UDP port. The first to come opens it, and carries
the others' packets through a Unix socket that is named after the address. When that process ends
the others lose their port, and the first of them to reopen it takes its place. The socket cannot
be reached from another machine, and each end makes sure that the other is the same user.
"""

import errno
import hashlib
import os
import socket
import struct
import time
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager

from wrsn_planner.flight.link.address import Address
from wrsn_planner.flight.link.ports import Port, Server, Stream, open_port
from wrsn_planner.model import FlightError

_OPENING_S = 3.0
"""How long another process may take to open the link, once it has the socket's name."""


@contextmanager
def claim(address: Address, system_id: int) -> Iterator[None]:
    """Keeps other processes from commanding this vehicle through the shared link."""
    with socket.socket(socket.AF_UNIX) as token:
        try:
            token.bind(f"{_name(address)}-{system_id}")
        except OSError:
            raise FlightError(
                f"Another wrsn process commands system {system_id} on {address.url}."
            ) from None
        yield


def open_shared(address: Address) -> Port:
    deadline_s = time.monotonic() + _OPENING_S
    while time.monotonic() < deadline_s:
        with ExitStack() as on_failure:
            end = on_failure.enter_context(socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET))
            if port := _join(end, address) or _lead(end, address):
                on_failure.pop_all()
                return port
        time.sleep(0.05)
    raise OSError(errno.EBUSY, os.strerror(errno.EBUSY))


def _join(end: socket.socket, address: Address) -> Port | None:
    end.setblocking(False)
    return Stream(end) if end.connect_ex(_name(address)) == 0 and _is_ours(end) else None


def _lead(end: socket.socket, address: Address) -> Port | None:
    try:
        end.bind(_name(address))
    except OSError:
        return None
    port = open_port(address)
    end.listen()
    return _Hub(port, _Guests(end))


def _name(address: Address) -> str:
    """In Linux's abstract namespace, where a name goes with the process that holds it."""
    return f"\0wrsn-{os.getuid()}-{hashlib.sha256(address.url.encode()).hexdigest()[:32]}"


def _is_ours(connection: socket.socket) -> bool:
    credentials = connection.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, 12)
    _, user, _ = struct.unpack("iII", credentials)
    return bool(user == os.getuid())


class _Guests(Server):
    def admits(self, connection: socket.socket) -> bool:
        return _is_ours(connection)


class _Hub:
    """The link itself, in the process that has it."""

    def __init__(self, port: Port, guests: Server) -> None:
        self._port, self._guests = port, guests

    def descriptors(self) -> list[int]:
        return self._port.descriptors() + self._guests.descriptors()

    def read(self, readable: Collection[int]) -> list[bytes]:
        for packet in self._guests.read(readable):
            self._port.write(packet)
        if packets := self._port.read(readable):
            self._guests.write(b"".join(packets))
        return packets

    def write(self, packet: bytes) -> None:
        self._port.write(packet)

    def close(self) -> None:
        self._port.close()
        self._guests.close()
