"""Which addresses DDS listens on. By default, loopback and nothing else.

ROS_AUTOMATIC_DISCOVERY_RANGE=LOCALHOST is not enough for that: it limits whom a node looks for,
but Fast DDS still binds its ports on every interface. So wrsn gives Fast DDS a profile.
"""

import ipaddress
import re
import socket
from collections.abc import Mapping
from pathlib import Path

from wrsn_planner.model import InputError

LISTEN = "WRSN_ROS_LISTEN"
PEERS = "WRSN_ROS_PEERS"
LOOPBACK = "127.0.0.1"
_PROFILE_FILE = "FASTRTPS_DEFAULT_PROFILES_FILE"
_DISCOVERY_RANGE = "ROS_AUTOMATIC_DISCOVERY_RANGE"

# No shared memory: a killed process leaves its segments, and sometimes their locks, behind.
# The short heartbeat period is how soon a lost sample is sent again; the default is 3 s.
_PROFILE = """<?xml version="1.0" encoding="UTF-8"?>
<profiles xmlns="http://www.eprosima.com">
  <transport_descriptors>
    <transport_descriptor>
      <transport_id>wrsn</transport_id>
      <type>UDPv4</type>
      <maxInitialPeersRange>32</maxInitialPeersRange>
      <interfaceWhiteList>{addresses}</interfaceWhiteList>
    </transport_descriptor>
  </transport_descriptors>
  <participant profile_name="wrsn" is_default_profile="true">
    <rtps>
      <userTransports><transport_id>wrsn</transport_id></userTransports>
      <useBuiltinTransports>false</useBuiltinTransports>
      <builtin>
        <metatrafficUnicastLocatorList><locator><udpv4/></locator></metatrafficUnicastLocatorList>
        <initialPeersList>{peers}</initialPeersList>
      </builtin>
    </rtps>
  </participant>
  <data_writer profile_name="wrsn_writer" is_default_profile="true">
    <times><heartbeatPeriod><sec>0</sec><nanosec>250000000</nanosec></heartbeatPeriod></times>
  </data_writer>
</profiles>
"""


def dds_environment(environment: Mapping[str, str], folder: Path) -> dict[str, str]:
    """The variables that confine a ROS process as `environment` asks. Writes into `folder`."""
    listen = environment.get(LISTEN, "").strip() or LOOPBACK
    if listen == "system":
        return {}
    middleware = environment.get("RMW_IMPLEMENTATION") or "rmw_fastrtps_cpp"
    own_profile = environment.get(_PROFILE_FILE) or environment.get("FASTDDS_DEFAULT_PROFILES_FILE")
    if own_profile or "fastrtps" not in middleware:
        cause = f"the Fast DDS profile {own_profile}" if own_profile else middleware
        raise InputError(
            f"wrsn cannot keep DDS to {listen} while {cause} is in use. Unset it, or set "
            f"{LISTEN}=system and restrict DDS in its own configuration."
        )
    addresses = _addresses(LISTEN, listen)
    for address in addresses:
        _require_local(address)
    peers = _addresses(PEERS, environment.get(PEERS, ""))
    if peers and addresses == [LOOPBACK]:
        raise InputError(
            f"{PEERS} names other machines, but DDS listens on loopback only. "
            f"Set {LISTEN} to this machine's address on their network."
        )
    path = folder / "fastdds.xml"
    path.write_text(_profile(addresses, peers))
    # Under any other range, ROS adds a transport of its own that binds every interface.
    # "system" tells the processes that inherit this that they are confined already.
    return {_PROFILE_FILE: str(path), _DISCOVERY_RANGE: "SYSTEM_DEFAULT", LISTEN: "system"}


def _profile(addresses: list[str], peers: list[str]) -> str:
    return _PROFILE.format(
        addresses="".join(f"<address>{a}</address>" for a in dict.fromkeys([LOOPBACK, *addresses])),
        peers="".join(
            f"<locator><udpv4><address>{peer}</address></udpv4></locator>"
            for peer in dict.fromkeys([LOOPBACK, *peers])
        ),
    )


def _addresses(variable: str, text: str) -> list[str]:
    try:
        return [str(ipaddress.IPv4Address(word)) for word in text.replace(",", " ").split()]
    except ValueError as error:
        raise InputError(
            f"{variable}={text!r}: {error}. Give IPv4 addresses, separated by commas."
        ) from None


def _require_local(address: str) -> None:
    """Fast DDS passes over an address that the machine does not have without a word."""
    if address == "0.0.0.0" or not _can_bind(address):
        raise InputError(f"{LISTEN} names {address}, which is not an address of this machine.")


def _can_bind(address: str) -> bool:
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        try:
            probe.bind((address, 0))
        except OSError:
            return False
    return True


def without_password(mqtt: str) -> str:
    """Every node can read a parameter, so a broker's URL may hold no password there."""
    if re.search(r"://[^:]*:.*@", mqtt):
        raise InputError(
            "The MQTT URL may hold no password under ROS. Set WRSN_MQTT_PASSWORD or "
            "WRSN_MQTT_PASSWORD_FILE."
        )
    return mqtt
