"""Which versions of a firmware wrsn can command."""

import hashlib

from wrsn_planner.firmware import PX4, Firmware
from wrsn_planner.firmware.interface import Version
from wrsn_planner.packets import is_signed

_STAGES = ("-dev", "-alpha", "-beta", "-rc", "")
_SIGNATURE_BYTES, _KEY_BYTES = 6, 32


def read_version(flight_sw_version: int, firmware: Firmware = PX4) -> tuple[Version, str]:
    """The version and its name, from AUTOPILOT_VERSION."""
    major, minor, patch, stage = flight_sw_version.to_bytes(4, "big")
    name = f"{firmware.title} {major}.{minor}.{patch}{_STAGES[(stage + 1) // 64]}"
    return (major, minor, patch), name


def is_too_old(version: Version, name: str, firmware: Firmware = PX4) -> bool:
    """A build is called an alpha of a version from before that version's changes."""
    return version < firmware.oldest or (version == firmware.oldest and name.endswith("-alpha"))


def has_signing_key(packet: bytes) -> bool:
    """A PX4 that has no key may still sign what it sends, with zeros, and then accepts anything."""
    body, signature = packet[:-_SIGNATURE_BYTES], packet[-_SIGNATURE_BYTES:]
    keyless = hashlib.sha256(bytes(_KEY_BYTES) + body).digest()[:_SIGNATURE_BYTES]
    return is_signed(packet) and signature != keyless
