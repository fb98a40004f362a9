"""Drones, and what they can do."""

from dataclasses import dataclass, replace
from typing import Literal

from wrsn_planner.model.coils import (
    POSITIONINGS,
    Positioning,
    PositioningKind,
    Reach,
    Transfer,
    expected_transfer,
)
from wrsn_planner.model.places import Point

ChargeMode = Literal["hover", "land", "either"]
"""A charge is made in a hover or on the ground. "either" leaves the choice to the planner."""
FirmwareName = Literal["px4", "ardupilot"]


@dataclass(frozen=True, slots=True)
class Autopilot:
    """What shapes a flight's timing. The defaults are PX4's."""

    acceleration_mps2: float = 3.0  # MPC_ACC_HOR
    jerk_mps3: float = 4.0  # MPC_JERK_AUTO
    max_speed_mps: float = 12.0  # MPC_XY_VEL_MAX
    takeoff_speed_mps: float = 1.5  # MPC_TKO_SPEED
    climb_speed_mps: float = 3.0  # MPC_Z_V_AUTO_UP
    descent_speed_mps: float = 1.5  # MPC_Z_V_AUTO_DN
    land_speed_mps: float = 0.7  # MPC_LAND_SPEED
    slow_from_height_m: float = 10.0  # MPC_LAND_ALT1
    slow_below_height_m: float = 5.0  # MPC_LAND_ALT2
    acceptance_radius_m: float = 2.0  # NAV_ACC_RAD
    spool_up_s: float = 4.0  # COM_SPOOLUP_TIME + MPC_TKO_RAMP_T
    disarm_delay_s: float = 2.0  # COM_DISARM_LAND


@dataclass(frozen=True, slots=True)
class MeasuredPower:
    """Electrical power in still air: hovering, and at the airframe's cruise speed."""

    hover_w: float = 250.0
    cruise_w: float = 230.0


@dataclass(frozen=True, slots=True)
class Rotor:
    """The rotary-wing model of Zeng, Xu and Zhang (arXiv 1804.02238), with their values."""

    weight_n: float = 20.0
    air_density_kgpm3: float = 1.225
    radius_m: float = 0.4
    disc_area_m2: float = 0.503
    blade_speed_radps: float = 300.0
    tip_speed_mps: float = 120.0
    solidity: float = 0.05
    fuselage_drag_ratio: float = 0.6
    induced_correction: float = 0.1
    induced_speed_mps: float = 4.03
    profile_drag: float = 0.012


@dataclass(frozen=True, slots=True)
class ChargerSwitch:
    """The MAVLink command that switches the charger; actuator set 1 by default."""

    command: int = 187
    on: tuple[float | None, ...] = (1.0, None, None, None, None, None, 0.0)
    off: tuple[float | None, ...] = (-1.0, None, None, None, None, None, 0.0)
    """The seven parameters; None is sent as NaN, which leaves an actuator as it is."""


@dataclass(frozen=True, slots=True)
class Camera:
    """A camera that looks straight down."""

    field_of_view_deg: float
    """Across the image's shorter side."""
    pixels: int
    """Along the image's shorter side."""
    resolution_m: float
    """The most ground that one pixel may span."""


@dataclass(frozen=True, slots=True)
class Airframe:
    """One kind of drone."""

    battery_j: float = 74 * 3600.0
    reserve: float = 0.2
    """The fraction of the battery that no plan may spend."""
    margin: float = 0.04
    """A further fraction that planners leave, so that model error does not eat the reserve."""
    power: MeasuredPower | Rotor = MeasuredPower()
    mass_kg: float | None = None
    """Without any payload. None takes `measured_mass_kg`, or else estimates it from the power."""
    autopilot: Autopilot | None = Autopilot()
    """None is the papers' idealised flight: distance over speed, and no vertical motion."""
    cruise_speed_mps: float = 10.0
    cruise_height_m: float = 20.0
    max_airspeed_mps: float = 18.0
    max_wind_mps: float = 10.0
    charge_mode: ChargeMode = "hover"
    charge_height_m: float = 2.0
    charger_w: float = 30.0
    charger_efficiency: float = 0.5
    charger_switch: ChargerSwitch = ChargerSwitch()
    recharge_w: float = 150.0
    swap_s: float | None = None
    """When set, a station swaps the battery for a full one in this time instead of charging."""
    payload_kg: float | None = None
    """The most that the requests of one tour, station to station, may weigh."""
    sensing_radius_m: float | None = None
    sensing_w: float = 0.0
    camera: Camera | None = None
    precision_landing: bool = False
    max_mission_items: int = 500
    max_fence_entries: int = 64
    measured_mass_kg: float | None = None
    """The mass for which the powers hold. With None, no mass or payload changes them."""
    measured_air_density_kgpm3: float | None = None
    """The air for which the powers hold. With None, no air changes them."""
    climb_jpm: float | None = None
    """What each metre of climb adds. None is the mechanical energy at 60% efficiency."""
    descent_jpm: float = 0.0
    """What each metre of descent saves."""
    ground_w: float | None = None
    """The power while armed on the ground. None is the hover power."""
    energy_margin: float = 0.0
    """The share by which the high estimate of a flight's energy exceeds the expected one."""
    battery_type: Literal["lipo", "lihv", "li-ion", "smart"] = "lipo"
    """The chemistry, for telling the charge from the voltage. A smart battery's own report is
    believed instead."""
    battery_cells: int | None = None
    """In series; worked out from the voltage when None."""
    charger_reach_m: Reach | None = None
    """With None, the charger delivers its best wherever the drone is."""
    positioning: Positioning | None = None
    """With None, a charger that has a reach is planned for as with plain GNSS."""
    charger_feedback: bool = False
    """The charger reports the power that the sensor receives."""
    firmware: FirmwareName = "px4"
    """A site file also takes the defaults of `autopilot` and `charger_switch` from it."""

    @property
    def reserve_j(self) -> float:
        return self.reserve * self.battery_j

    @property
    def floor_j(self) -> float:
        """The least energy that a planner lets the battery hold."""
        kept_j = (self.reserve + self.margin) * self.battery_j
        return kept_j + (self.battery_j - kept_j) * self.energy_margin / (1 + self.energy_margin)

    @property
    def usable_j(self) -> float:
        """What a planner may spend between two stations."""
        return self.battery_j - self.floor_j

    @property
    def modes(self) -> tuple[ChargeMode, ...]:
        """The ways in which it can charge a sensor."""
        return ("hover", "land") if self.charge_mode == "either" else (self.charge_mode,)

    def in_mode(self, mode: ChargeMode) -> "Airframe":
        """The same airframe, held to one of its `modes`."""
        return self if mode == self.charge_mode else replace(self, charge_mode=mode)

    def felt_kg(self, payload_kg: float) -> float:
        """The payload as far as it changes the power."""
        return 0.0 if self.measured_mass_kg is None else payload_kg

    @property
    def aligned_w(self) -> float:
        """What reaches a sensor from the charger's working position."""
        return self.charger_w * self.charger_efficiency

    @property
    def delivered_w(self) -> float:
        """What is expected to reach a sensor while the charger is on."""
        if self.charger_reach_m is None:
            return self.aligned_w
        return self.transfer(on_ground=self.charge_mode != "hover").power_w

    def transfer(self, *, on_ground: bool) -> Transfer:
        """What to expect of a charge after a landing, or of one in a hover."""
        if self.charger_reach_m is None and self.positioning is None:
            return Transfer(self.aligned_w)
        return expected_transfer(
            self.aligned_w,
            self.charger_reach_m,
            self.positioning or POSITIONINGS["gnss"],
            None if on_ground else self.charge_height_m,
            self.charger_feedback,
        )

    @property
    def may_end_early(self) -> bool:
        """Whether it can tell in flight that a charge is useless, or complete."""
        return self.charger_feedback or self.positions_by("rtk") or self.positions_by("beacon")

    def positions_by(self, kind: PositioningKind) -> bool:
        return self.positioning is not None and self.positioning.kind == kind


@dataclass(frozen=True, slots=True)
class Drone:
    """Drone i of a site owns spot i at the base."""

    id: str
    airframe: Airframe = Airframe()
    start: Point | None = None
    """Where on the ground it stands at time 0, if not on its own spot."""
    start_charge: float = 1.0
    """The fraction of its battery that it holds at time 0."""
