"""Opening links, and finding the vehicles on them."""

import ctypes
import logging
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import cache
from itertools import cycle

from mavsdk import ComponentType, Configuration, Mavsdk, System, log_subscribe

from wrsn_planner.flight.link.address import Address, parse_address
from wrsn_planner.flight.link.line import Line
from wrsn_planner.flight.link.link import Link, LinkError
from wrsn_planner.flight.link.sharing import claim
from wrsn_planner.model import FlightError, InputError

_MOST_SDKS = 12
"""Further lines share these. With 20 instances of MAVSDK 4.1 in a process, the 19th fails its
transfers and the heap is damaged, probably because MAVLink's library has 16 channels."""
_RADIO_TIMEOUT_S = 1.5
_LOOPBACK_TIMEOUT_S = 0.5
_LONGEST_TIMEOUT_S = 5.0
_HEARTBEAT_S = 1.5
_log = logging.getLogger("wrsn.mavsdk")
_warn = logging.getLogger("wrsn.link").warning


@contextmanager
def connect(
    urls: Sequence[str],
    *,
    count: int = 1,
    timeout_s: float = 30.0,
    system_id: int | None = None,
    unshared: bool = False,
    some_will_do: bool = False,
    with_other_processes: bool = False,
    tell: Callable[[str], None] = _warn,
    refused: dict[Link, str] | None = None,
) -> Iterator[list[Link]]:
    """Waits for a vehicle on every link and `count` in all, and gives them in the links' order.

    Several vehicles may share a link, unless it is known to be `unshared`. `system_id` picks one
    and leaves the others alone. With `some_will_do`, one vehicle is enough once the time is up.
    `with_other_processes` lets those that pick another `system_id` use the same address. `tell`
    gets news for the user, from any thread. Given `refused`, a vehicle that wrsn cannot command
    goes there with the reason, and is no error.
    """
    addresses = [parse_address(url) for url in urls]
    if len(set(addresses)) < len(addresses):
        raise InputError("The same link is given twice. Vehicles that share one need it only once.")
    _redirect_log()
    with ExitStack() as stack:
        sdks = [stack.enter_context(_new_sdk()) for _ in addresses[:_MOST_SDKS]]
        lines = []
        for address, sdk in zip(addresses, cycle(sdks)):
            if with_other_processes and system_id is not None:
                stack.enter_context(claim(address, system_id))
            line = Line(address, sdk, tell, system_id=system_id, shared=with_other_processes)
            stack.enter_context(line.running())
            lines.append(line)
        deadline_s = time.monotonic() + timeout_s
        while not _enough(found := _autopilots(lines), count):
            if time.monotonic() < deadline_s:
                time.sleep(0.05)
            elif some_will_do and any(found.values()):
                break
            else:
                raise FlightError(_shortfall(found, count, system_id, timeout_s))
        if system_id is None and not unshared:
            time.sleep(_HEARTBEAT_S)  # Or whichever spoke first would be taken for the only one.
            found = _autopilots(lines)
        links = [Link(system, line) for line, systems in found.items() for system in systems]
        keeping = stack.enter_context(ExitStack())
        for link in links:
            stack.callback(link.streams.leave)  # All give theirs back at once.
        links = _identified(links, keeping, timeout_s, tell if some_will_do else None, refused)
        _refuse_duplicates([*links, *(refused or ())])
        for sdk in sdks:
            addresses = [line.address for line in lines if line.sdk is sdk]
            waits_s = (_repeat_after_s(a, [k for k in links if k.url == a.url]) for a in addresses)
            _set_timeout(sdk, max(waits_s))
        yield links


def _identified(
    links: list[Link],
    stack: ExitStack,
    timeout_s: float,
    excuse: Callable[[str], None] | None,
    refused: dict[Link, str] | None,
) -> list[Link]:
    """With `excuse`, one that does not answer is named to it and left out, if another answers."""
    with ThreadPoolExecutor(len(links)) as pool:
        futures = [pool.submit(link.identify, timeout_s, stack) for link in links]
    outcomes = {link: future.exception() for link, future in zip(links, futures, strict=True)}
    answering = [link for link, error in outcomes.items() if error is None]
    for link, error in outcomes.items():
        if refused is not None and isinstance(error, FlightError):
            refused[link] = str(error)
        elif excuse and answering and isinstance(error, LinkError):
            excuse(str(error))
        elif error is not None:
            raise error
    return answering


def _repeat_after_s(address: Address, links: Sequence[Link]) -> float:
    """PX4 gives a transfer up after 5 s of its own clock, which a simulator may run faster."""
    speed = max((link.speed for link in links), default=1.0)
    least_s = max(_LOOPBACK_TIMEOUT_S, 0.0 if address.loopback else _RADIO_TIMEOUT_S / speed)
    slowest_s = max((link.round_trip_s for link in links), default=0.0)
    return min(max(least_s, 1.5 * slowest_s), _LONGEST_TIMEOUT_S)


@cache
def _redirect_log() -> None:
    """MAVSDK would write to standard output, which belongs to --json."""

    def keep(_level: object, message: str, _file: object, _line: object) -> bool:
        _log.debug("%s", message)
        return True

    log_subscribe(keep)


def _new_sdk() -> Mavsdk:
    sdk = Mavsdk(Configuration.create_with_component_type(ComponentType.GROUND_STATION))
    _set_timeout(sdk, _RADIO_TIMEOUT_S)
    sdk.add_any_connection("raw://")
    return sdk


def _set_timeout(sdk: Mavsdk, seconds: float) -> None:
    """The C library has this setting, and MAVSDK 4.1's Python binding leaves it out."""
    setter = sdk._lib.mavsdk_set_timeout_s
    setter.argtypes, setter.restype = [ctypes.c_void_p, ctypes.c_double], None
    setter(sdk._handle, seconds)


def _autopilots(lines: Sequence[Line]) -> dict[Line, list[System]]:
    return {
        line: [
            system
            for system in sorted(line.sdk.get_systems(), key=lambda system: system.get_system_id())
            if system.has_autopilot() and system.get_system_id() in line.heard
        ]
        for line in lines
    }


def _enough(found: dict[Line, list[System]], count: int) -> bool:
    return all(found.values()) and sum(map(len, found.values())) >= count


def _shortfall(
    found: dict[Line, list[System]], count: int, system_id: int | None, timeout_s: float
) -> str:
    if silent := [line.address.url for line, systems in found.items() if not systems]:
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
