"""What differs between autopilots. Callers ask a `Firmware`, and never test its name."""

from wrsn_planner.firmware.ardupilot import ARDUPILOT
from wrsn_planner.firmware.interface import Firmware
from wrsn_planner.firmware.px4 import PX4
from wrsn_planner.model import Airframe, Site

FIRMWARES: dict[str, Firmware] = {firmware.name: firmware for firmware in (PX4, ARDUPILOT)}


def firmware_of(airframe: Airframe) -> Firmware:
    return FIRMWARES[airframe.firmware]


def firmware_numbered(mav_autopilot: int) -> Firmware | None:
    """The one that a heartbeat names."""
    return next((each for each in FIRMWARES.values() if each.number == mav_autopilot), None)


def return_height_name(site: Site) -> str:
    """What the crews of this fleet call their return height."""
    names = (firmware_of(drone.airframe).return_height_parameter for drone in site.drones)
    return " or ".join(dict.fromkeys(names))


__all__ = [
    "ARDUPILOT",
    "FIRMWARES",
    "PX4",
    "Firmware",
    "firmware_numbered",
    "firmware_of",
    "return_height_name",
]
