"""One address, kept open: the packets between its port and MAVSDK.

wrsn opens the port itself, because MAVSDK does not reopen a serial device, cannot share one, and
does not show whether a packet was signed.
"""

import errno
import math
import select
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from mavsdk import Mavsdk

from wrsn_planner.flight.link.address import Address
from wrsn_planner.flight.link.ports import Port, open_port
from wrsn_planner.flight.link.sharing import open_shared
from wrsn_planner.model import FlightError
from wrsn_planner.packets import decode, mavlink, message_id, sender

_POLL_S = 0.1
_REOPEN_S = 0.25
_LISTEN_S = 2.2
"""Time for two heartbeats of a ground station that is there from the start."""
_STATION_GONE_S = 10.0
_PASSING = threading.Lock()
"""A MAVSDK has one parser for all its lines."""


class Line:
    def __init__(
        self,
        address: Address,
        sdk: Mavsdk,
        tell: Callable[[str], None],
        *,
        system_id: int | None,
        shared: bool,
    ) -> None:
        """With `system_id`, MAVSDK hears no other vehicle, and so asks nothing of them."""
        self.address = address
        self.tell = tell
        self.taps: dict[tuple[int, int], Callable[[bytes], None]] = {}
        """Who else gets the packets of a system and component."""
        self.sdk, self._system_id = sdk, system_id
        self.heard: set[int] = set()
        """The system ids on this line. Other lines may share its MAVSDK."""
        self._open = open_shared if shared else open_port
        self._port: Port | None = None
        self._lock = threading.Lock()
        self._closing = threading.Event()
        self._opened_s = math.inf
        self._station_s = -math.inf
        # A companion computer that is heard over a serial radio has a port of its own on board.
        self._station_types = {mavlink.MAV_TYPE_GCS}
        if not address.serial:
            self._station_types.add(mavlink.MAV_TYPE_ONBOARD_CONTROLLER)

    @property
    def alone(self) -> bool | None:
        """Whether no other station is here. None until wrsn has listened for long enough."""
        now_s = time.monotonic()
        if now_s < self._station_s + _STATION_GONE_S:
            return False
        return True if now_s > self._opened_s + _LISTEN_S else None

    @contextmanager
    def running(self) -> Iterator[None]:
        try:
            self._port = self._open(self.address)
        except OSError as error:
            if self.address.parts[0] != "tcpout":  # That one is called until it answers.
                raise FlightError(_cannot_open(self.address, error)) from None
        self._opened_s = time.monotonic()
        subscription = self.sdk.subscribe_raw_bytes_to_be_sent(self._send)
        thread = threading.Thread(target=self._run, name="wrsn-line", daemon=True)
        thread.start()
        try:
            yield
        finally:
            self.sdk.unsubscribe_raw_bytes_to_be_sent(subscription)
            self._closing.set()
            thread.join()
            self._close()

    def _send(self, packet: bytes) -> None:
        """MAVSDK's pings are dropped. It sends one for each vehicle, and each answers them all."""
        target = getattr(decode(packet), "target_system", 0)
        if message_id(packet) != mavlink.MAVLINK_MSG_ID_PING and (
            not target or target in self.heard
        ):
            with self._lock, suppress(OSError):
                if self._port is not None:
                    self._port.write(packet)

    def _run(self) -> None:
        lost = False
        while not self._closing.is_set():
            if self._port is not None:
                try:
                    self._receive(self._port)
                except BlockingIOError:
                    pass
                except OSError as error:
                    lost = True
                    self._close()
                    self.tell(f"Lost {self.address.url} ({_cause(error)}). Trying to reopen it.")
            elif not self._closing.wait(_REOPEN_S):
                with suppress(OSError):
                    self._port = self._open(self.address)
                    if lost:
                        self.tell(f"{self.address.url} is open again.")

    def _receive(self, port: Port) -> None:
        readable, _, _ = select.select(port.descriptors(), [], [], _POLL_S)
        with self._lock:
            packets = port.read(readable)
        wanted = []
        for packet in packets:
            source = sender(packet)
            if tap := self.taps.get(source):
                tap(packet)
            elif message_id(packet) == mavlink.MAVLINK_MSG_ID_HEARTBEAT:
                self._look_for_station(packet)
            if self._system_id in (None, source[0]):
                self.heard.add(source[0])
                wanted.append(packet)
        if wanted:
            with _PASSING:
                self.sdk.pass_received_raw_bytes(b"".join(wanted))

    def _look_for_station(self, packet: bytes) -> None:
        heartbeat = decode(packet)
        if heartbeat is None or heartbeat.type not in self._station_types:
            return
        before_s, self._station_s = self._station_s, time.monotonic()
        if self._station_s > before_s + _STATION_GONE_S:
            self.tell(
                f"Another ground station (system {sender(packet)[0]}) shares {self.address.url}, "
                "so the vehicles keep all their streams. A radio then carries fewer positions."
            )

    def _close(self) -> None:
        with self._lock, suppress(OSError):
            port, self._port = self._port, None
            if port is not None:
                port.close()


def _cause(error: OSError) -> str:
    return (error.strerror or str(error)).lower()


def _cannot_open(address: Address, error: OSError) -> str:
    if address.parts[0] in ("udpin", "tcpin"):
        return (
            f"Cannot listen on {address.url}. Another program has that port (a ground station, "
            "or another wrsn), or the address is not one of this machine's."
        )
    advice = {
        errno.EBUSY: "Another program has it: a ground station, or another wrsn.",
        errno.EACCES: "Join the group that owns the device, which is usually dialout.",
    }.get(error.errno or 0, "Check the address, and that the vehicle or its radio is on.")
    return f"Cannot open {address.url} ({_cause(error)}). {advice}"
