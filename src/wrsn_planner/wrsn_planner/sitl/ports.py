"""Where a ground station meets a vehicle: UDP or TCP on loopback, or a pseudo-terminal."""

import contextlib
import os
import socket
import tempfile
import termios
import tty
from collections.abc import Iterator
from pathlib import Path
from typing import Protocol

LOOPBACK = "127.0.0.1"
_DATAGRAM_BYTES = 1400
_MOST_READS = 64


class Port(Protocol):
    """None of these calls blocks. What nobody takes is dropped, as on a radio."""

    url: str
    """What the ground station opens, as MAVSDK writes it."""

    def fileno(self) -> int: ...
    def read(self) -> bytes: ...
    def write(self, packets: list[bytes]) -> None: ...


class UdpPort:
    """Sends to a port on which the ground station listens, as PX4 SITL does."""

    def __init__(self, remote: int, local: int = 0) -> None:
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.bind((LOOPBACK, local))
        self._socket.setblocking(False)
        self._remote = (LOOPBACK, remote)
        self.url = f"udpin://{LOOPBACK}:{remote}"

    def fileno(self) -> int:
        return self._socket.fileno()

    def read(self) -> bytes:
        datagrams = []
        with contextlib.suppress(BlockingIOError, ConnectionError):
            for _ in range(_MOST_READS):
                datagrams.append(self._socket.recv(65536))
        return b"".join(datagrams)

    def write(self, packets: list[bytes]) -> None:
        with contextlib.suppress(BlockingIOError, ConnectionError):
            for datagram in _bundles(packets):
                self._socket.sendto(datagram, self._remote)


class TcpPort:
    """Serves one ground station at a time."""

    def __init__(self, local: int) -> None:
        self._listener = socket.create_server((LOOPBACK, local))
        self._listener.setblocking(False)
        self._client: socket.socket | None = None
        self.url = f"tcpout://{LOOPBACK}:{self._listener.getsockname()[1]}"

    def fileno(self) -> int:
        return (self._client or self._listener).fileno()

    def read(self) -> bytes:
        try:
            if self._client is None:
                self._client, _ = self._listener.accept()
                self._client.setblocking(False)
                self._client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            if data := self._client.recv(65536):
                return data
        except BlockingIOError:
            return b""
        except ConnectionError:
            pass
        self._hang_up()
        return b""

    def write(self, packets: list[bytes]) -> None:
        try:
            if self._client:
                self._client.send(b"".join(packets))
        except BlockingIOError:
            pass
        except ConnectionError:
            self._hang_up()

    def _hang_up(self) -> None:
        if self._client:
            self._client.close()
        self._client = None


class SerialPort:
    """A pseudo-terminal. Its far end stays open here too, so that others may come and go."""

    def __init__(self) -> None:
        self._near, self._far = os.openpty()
        tty.setraw(self._far)
        os.set_blocking(self._near, False)
        self.device = os.ttyname(self._far)

    def fileno(self) -> int:
        return self._near

    def read(self) -> bytes:
        chunks = []
        with contextlib.suppress(BlockingIOError):
            for _ in range(_MOST_READS):
                chunks.append(os.read(self._near, 65536))
        return b"".join(chunks)

    def write(self, packets: list[bytes]) -> None:
        try:
            os.write(self._near, b"".join(packets))
        except BlockingIOError:
            # Nobody is reading. Empty the terminal, or a late reader would start in the past.
            termios.tcflush(self._far, termios.TCIFLUSH)

    def close(self) -> None:
        os.close(self._near)
        os.close(self._far)


class UsbSerialPort:
    """A pseudo-terminal under a name that stays, as in /dev/serial/by-id. It can be unplugged, and
    is then another terminal when it comes back."""

    def __init__(self, stack: contextlib.ExitStack) -> None:
        self._name = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="wrsn-")), "radio")
        self._terminal, self._plugged = SerialPort(), False
        self.url = f"serial://{self._name}:57600"
        self.plug(plugged=True)

    def plug(self, *, plugged: bool) -> None:
        if plugged and not self._plugged:
            self._name.symlink_to(self._terminal.device)
        elif self._plugged and not plugged:
            self._name.unlink()
            old, self._terminal = self._terminal, SerialPort()
            old.close()
        self._plugged = plugged

    def fileno(self) -> int:
        return self._terminal.fileno()

    def read(self) -> bytes:
        return self._terminal.read()

    def write(self, packets: list[bytes]) -> None:
        if self._plugged:
            self._terminal.write(packets)


@contextlib.contextmanager
def free_udp_ports(count: int) -> Iterator[list[int]]:
    """Ports that stay reserved inside the block, so that nothing opened there takes them."""
    with contextlib.ExitStack() as stack:
        probes = [stack.enter_context(socket.socket(type=socket.SOCK_DGRAM)) for _ in range(count)]
        for probe in probes:
            probe.bind((LOOPBACK, 0))
        yield [probe.getsockname()[1] for probe in probes]


def _bundles(packets: list[bytes]) -> Iterator[bytes]:
    bundle = b""
    for packet in packets:
        if len(bundle) + len(packet) > _DATAGRAM_BYTES:
            yield bundle
            bundle = b""
        bundle += packet
    if bundle:
        yield bundle
