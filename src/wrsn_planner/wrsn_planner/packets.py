"""MAVLink packets as bytes, for both ends of a link: wrsn's and a simulated vehicle's."""

from typing import Any

from pymavlink.dialects.v20 import common as mavlink

__all__ = ["Framer", "Message", "decode", "is_signed", "mavlink", "message_id", "payload", "sender"]

Message = Any
"""One of pymavlink's generated classes."""

_V1, _V2 = 0xFE, 0xFD
_DECODER = mavlink.MAVLink(None)


class Framer:
    """Cuts a stream of bytes into packets, without the cost of decoding them."""

    def __init__(self) -> None:
        self._rest = b""

    def feed(self, data: bytes) -> list[bytes]:
        data, packets, start = self._rest + data, [], 0
        while start + 3 <= len(data):
            if data[start] == _V2:
                signature = 13 if data[start + 2] & 1 else 0
                end = start + 12 + data[start + 1] + signature
            elif data[start] == _V1:
                end = start + 8 + data[start + 1]
            else:
                start += 1
                continue
            if end > len(data):
                break
            packets.append(data[start:end])
            start = end
        self._rest = data[start:]
        return packets


def message_id(packet: bytes) -> int:
    return int.from_bytes(packet[7:10], "little") if packet[0] == _V2 else packet[5]


def sender(packet: bytes) -> tuple[int, int]:
    """The system id and the component id."""
    return (packet[5], packet[6]) if packet[0] == _V2 else (packet[3], packet[4])


def payload(packet: bytes) -> bytes:
    start = 10 if packet[0] == _V2 else 6
    return packet[start : start + packet[1]]


def is_signed(packet: bytes) -> bool:
    return packet[0] == _V2 and bool(packet[2] & mavlink.MAVLINK_IFLAG_SIGNED)


def decode(packet: bytes) -> Message | None:
    """None for a damaged packet."""
    try:
        return _DECODER.decode(bytearray(packet))
    except mavlink.MAVError:
        return None
