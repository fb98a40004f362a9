"""Opening links, and finding the vehicles on them."""

import ctypes
import logging
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import cache

from mavsdk import ComponentType, Configuration, ConnectionResult, Mavsdk, System, log_subscribe

from wrsn_planner.flight.link.address import Address, parse_address
from wrsn_planner.flight.link.link import Link
from wrsn_planner.model import FlightError, InputError

_RADIO_TIMEOUT_S = 1.5
_LOOPBACK_TIMEOUT_S = 0.5
_LONGEST_TIMEOUT_S = 5.0
_HEARTBEAT_S = 1.5
_log = logging.getLogger("wrsn.mavsdk")


@contextmanager
def connect(
    urls: Sequence[str],
    *,
    count: int = 1,
    timeout_s: float = 30.0,
    system_id: int | None = None,
    unshared: bool = False,
    some_will_do: bool = False,
) -> Iterator[list[Link]]:
    """Waits for a vehicle on every link and `count` in all, and gives them in the links' order.

    Several vehicles may share a link, unless it is known to be `unshared`. `system_id` picks one
    and leaves the others alone. With `some_will_do`, one vehicle is enough once the time is up.
    """
    addresses = [parse_address(url) for url in urls]
    if len(set(addresses)) < len(addresses):
        raise InputError("The same link is given twice. Vehicles that share one need it only once.")
    _redirect_log()
    with ExitStack() as stack:
        sdks = {address: stack.enter_context(_open(address)) for address in addresses}
        deadline_s = time.monotonic() + timeout_s
        while not _enough(found := _autopilots(sdks, system_id), count):
            if time.monotonic() < deadline_s:
                time.sleep(0.05)
            elif some_will_do and any(found.values()):
                break
            else:
                raise FlightError(_shortfall(found, count, system_id, timeout_s))
        if system_id is None and not unshared:
            time.sleep(_HEARTBEAT_S)  # Or whichever spoke first would be taken for the only one.
            found = _autopilots(sdks, system_id)
        links = [Link(system, url) for url, systems in found.items() for system in systems]
        with ThreadPoolExecutor(len(links)) as pool:
            list(pool.map(lambda link: link.identify(timeout_s), links))
        _refuse_duplicates(links)
        for address, sdk in sdks.items():
            slowest_s = max(
                (link.round_trip_s for link in links if link.url == address.url), default=0.0
            )
            least_s = _LOOPBACK_TIMEOUT_S if address.loopback else _RADIO_TIMEOUT_S
            _set_timeout(sdk, min(max(least_s, 1.5 * slowest_s), _LONGEST_TIMEOUT_S))
        yield links


@cache
def _redirect_log() -> None:
    """MAVSDK would write to standard output, which belongs to --json."""

    def keep(_level: object, message: str, _file: object, _line: object) -> bool:
        _log.debug("%s", message)
        return True

    log_subscribe(keep)


@contextmanager
def _open(address: Address) -> Iterator[Mavsdk]:
    with Mavsdk(Configuration.create_with_component_type(ComponentType.GROUND_STATION)) as sdk:
        _set_timeout(sdk, _RADIO_TIMEOUT_S)
        result = sdk.add_any_connection(address.url)
        if result == ConnectionResult.BIND_ERROR:
            raise FlightError(
                f"Cannot listen on {address.url}. Another program has that port (a ground station, "
                "or another wrsn), or the address is not one of this machine's."
            )
        if result != ConnectionResult.SUCCESS:
            raise FlightError(
                f"Cannot open {address.url} ({result.name.lower().replace('_', ' ')}). "
                "Check the address, and that the vehicle or its radio is on."
            )
        yield sdk


def _set_timeout(sdk: Mavsdk, seconds: float) -> None:
    """The C library has this setting, and MAVSDK 4.1's Python binding leaves it out."""
    setter = sdk._lib.mavsdk_set_timeout_s
    setter.argtypes, setter.restype = [ctypes.c_void_p, ctypes.c_double], None
    setter(sdk._handle, seconds)


def _autopilots(sdks: dict[Address, Mavsdk], system_id: int | None) -> dict[str, list[System]]:
    return {
        address.url: [
            system
            for system in sorted(sdk.get_systems(), key=lambda system: system.get_system_id())
            if system.has_autopilot() and system_id in (None, system.get_system_id())
        ]
        for address, sdk in sdks.items()
    }


def _enough(found: dict[str, list[System]], count: int) -> bool:
    return all(found.values()) and sum(map(len, found.values())) >= count


def _shortfall(
    found: dict[str, list[System]], count: int, system_id: int | None, timeout_s: float
) -> str:
    if silent := [url for url, systems in found.items() if not systems]:
        wanted = "No vehicle" if system_id is None else f"No vehicle with system id {system_id}"
        return (
            f"{wanted} answered on {', '.join(silent)} within {timeout_s:g} s. Check that it "
            "is on and sends MAVLink there; `wrsn sitl` runs simulated ones."
        )
    return (
        f"{count} vehicles are needed, and {sum(map(len, found.values()))} answered within "
        f"{timeout_s:g} s. Give a --connect for each link, and each vehicle its own MAV_SYS_ID."
    )


def _refuse_duplicates(links: Sequence[Link]) -> None:
    url_of: dict[int, str] = {}
    for link in links:
        if link.listener.duplicated or link.system_id in url_of:
            urls = dict.fromkeys((url_of.get(link.system_id, link.url), link.url))
            raise FlightError(
                f"Two vehicles have system id {link.system_id}, on {' and '.join(urls)}. "
                "Give each a MAV_SYS_ID of its own, and reboot it."
            )
        url_of[link.system_id] = link.url
