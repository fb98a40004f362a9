"""Writing MAVLink 2 packets."""

import math

from wrsn_planner.packets import Framer, Message, mavlink

__all__ = ["Framer", "Message", "Writer", "mavlink", "optional"]


class Writer:
    """Collects the packets that `mav.*_send` makes."""

    def __init__(self, system_id: int, component_id: int) -> None:
        self.mav = mavlink.MAVLink(self, system_id, component_id)
        self._packets: list[bytes] = []

    def write(self, packet: bytes) -> None:
        self._packets.append(bytes(packet))

    def take(self) -> list[bytes]:
        packets, self._packets = self._packets, []
        return packets

    def decode(self, packet: bytes) -> Message | None:
        """None for a damaged packet."""
        try:
            return self.mav.decode(bytearray(packet))
        except mavlink.MAVError:
            return None


def optional(value: float) -> float | None:
    return value if math.isfinite(value) else None
