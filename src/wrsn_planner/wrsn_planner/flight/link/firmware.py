"""Which PX4 wrsn can command."""

import hashlib

from wrsn_planner.packets import is_signed

Version = tuple[int, int, int]

OLDEST: Version = (1, 15, 0)
"""Since November 2023, after 1.14 was branched, PX4 sends MISSION_CURRENT even without a mission,
and puts the mission's length and id in it. The rest of what wrsn uses is older."""

_STAGES = ("-dev", "-alpha", "-beta", "-rc", "")
_SIGNATURE_BYTES, _KEY_BYTES = 6, 32


def read_version(flight_sw_version: int) -> tuple[Version, str]:
    """The version and its name, from AUTOPILOT_VERSION."""
    major, minor, patch, stage = flight_sw_version.to_bytes(4, "big")
    return (major, minor, patch), f"PX4 {major}.{minor}.{patch}{_STAGES[(stage + 1) // 64]}"


def is_too_old(version: Version, name: str) -> bool:
    """Builds were called 1.15.0-alpha from before those changes."""
    return version < OLDEST or (version == OLDEST and name.endswith("-alpha"))


def has_signing_key(packet: bytes) -> bool:
    """A PX4 that has no key may still sign what it sends, with zeros, and then accepts anything."""
    body, signature = packet[:-_SIGNATURE_BYTES], packet[-_SIGNATURE_BYTES:]
    keyless = hashlib.sha256(bytes(_KEY_BYTES) + body).digest()[:_SIGNATURE_BYTES]
    return is_signed(packet) and signature != keyless
