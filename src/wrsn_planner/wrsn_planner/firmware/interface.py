"""What wrsn needs to know of an autopilot's firmware."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

from wrsn_planner.model import Airframe, Autopilot, ChargerSwitch, Floats, MissionItem
from wrsn_planner.model.fleet import FirmwareName

HOLD, MISSION, LAND, RETURN = "hold", "mission", "land", "return"
STICK_MODES = frozenset({"manual", "altitude", "position", "acro", "stabilized"})
"""Only a pilot chooses these."""

SET_MODE = 176
Version = tuple[int, int, int]
Order = tuple[int, tuple[float, ...]]
"""A MAVLink command and its first parameters."""


class Timing(Protocol):
    """How long each part of a mission takes."""

    def takeoff_s(self, autopilot: Autopilot, height_m: float) -> float: ...
    def landing_s(self, autopilot: Autopilot, height_m: float, below_home_m: float) -> float: ...
    def vertical_s(self, autopilot: Autopilot, rise_m: Floats) -> Floats: ...
    def corner_speed_mps(self, autopilot: Autopilot, turn_cosine: Floats) -> Floats: ...
    def level_s(
        self,
        autopilot: Autopilot,
        length_m: Floats,
        speed_mps: Floats,
        entry_mps: Floats | float,
        exit_mps: Floats | float,
    ) -> tuple[Floats, Floats]: ...


class Simulator(NamedTuple):
    """The firmware's own SITL."""

    kind: str
    marks: Mapping[str, float | None]
    """The parameters that only it has, with their values. None is any value."""


@dataclass(frozen=True, eq=False)
class Firmware:
    name: FirmwareName
    title: str
    number: int
    """MAV_AUTOPILOT."""
    oldest: Version
    too_old: str
    """What is wrong with a version before `oldest`."""
    simulator: Simulator

    # An airframe's defaults, and its flight.
    autopilot: Autopilot
    charger_switch: ChargerSwitch
    timing: Timing
    tracks_exactly: bool
    """Whether it keeps to the times that its parameters give, so that there is none to fit."""
    beacon_s: float | None
    """What a landing by a beacon adds. None if wrsn cannot tell that one was guided."""
    returns_above_home: bool
    """Its return height counts from the take-off, and not from the place where it will land."""
    return_height_parameter: str

    # Missions.
    item: Callable[[MissionItem], MissionItem]
    """An item as it can fly it."""
    lacks: Callable[[MissionItem], str | None]
    """What an item is, if it cannot fly it."""
    first_item: int
    """The number of a mission's first item. Any before it holds the home position."""
    height_step_m: float
    rally_height_step_m: float
    """It stores a height cut to a multiple of these."""
    keeps_action_frames: bool
    """Whether an item without a position is read back in the frame in which it was sent."""
    rewinds_on_disarming: bool

    # The link.
    orders: Mapping[str, Order]
    """For hold, start and land."""
    mode: Callable[[int], str]
    """From a heartbeat's custom mode."""
    stays_in_failsafe: frozenset[str]
    """The modes in which it goes on as it was told while it reports a failsafe."""
    misses_touchdown: bool
    """In wind it may stand on the ground and not know it, until it is told to keep level."""
    streams_mission: bool
    """Whether MISSION_CURRENT is a stream that must be asked for."""
    integers_as_bytes: bool
    """Whether it sends an integer parameter as the float with the same bytes."""
    sure_parameter: str
    """One that every vehicle has."""

    def fitted_to(self, airframe: Airframe) -> Airframe:
        """The same airframe with this firmware, and with its defaults."""
        return replace(
            airframe,
            firmware=self.name,
            autopilot=self.autopilot,
            charger_switch=self.charger_switch,
        )
