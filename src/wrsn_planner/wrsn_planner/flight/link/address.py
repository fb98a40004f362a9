"""Link addresses, in MAVSDK's form."""

import ipaddress
import re
from dataclasses import dataclass

from wrsn_planner.model import InputError

_NETWORK = re.compile(r"(udp|udpin|udpout|tcp|tcpin|tcpout)://([^:/\s]*):([0-9]{1,5})")
_SERIAL = re.compile(r"(serial|serial_flowcontrol)://(\S+?)(?::([0-9]+))?")
_RADIO_BAUD = "57600"


@dataclass(frozen=True, slots=True)
class Address:
    url: str
    loopback: bool
    """Whether nothing sent on it can leave this machine by wrsn's doing."""

    @property
    def serial(self) -> bool:
        return self.url.startswith("serial")

    @property
    def parts(self) -> tuple[str, str, int]:
        """The scheme, the host or device, and the port or baud rate."""
        scheme, _, rest = self.url.partition("://")
        place, _, number = rest.rpartition(":")
        return scheme, place, int(number)


def parse_address(text: str) -> Address:
    """A missing host means loopback, where MAVSDK alone would listen on every interface."""
    if serial := _SERIAL.fullmatch(text):
        scheme, device, baud = serial.groups()
        return Address(f"{scheme}://{device}:{baud or _RADIO_BAUD}", loopback=False)
    network = _NETWORK.fullmatch(text)
    if network is None or not 0 < int(network[3]) < 65536:
        raise InputError(
            f"'{text}' is not a link. Write udpin://127.0.0.1:14540 to listen, "
            "udpout://HOST:PORT or tcpout://HOST:PORT to call, or serial:///dev/ttyUSB0:57600."
        )
    scheme, host, port = network.groups()
    if host in ("", "localhost"):
        host = "127.0.0.1"
    if scheme == "udp":
        scheme = "udpin" if host in ("127.0.0.1", "0.0.0.0") else "udpout"
    elif scheme == "tcp":
        scheme = "tcpout"
    return Address(f"{scheme}://{host}:{port}", _is_loopback(host))


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False
