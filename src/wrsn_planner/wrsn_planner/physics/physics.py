"""The time and energy of each thing that one airframe does in one wind, with one payload."""

import math
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from wrsn_planner.firmware import firmware_of
from wrsn_planner.model import Airframe, ChargeMode, Floats, Request, Wind
from wrsn_planner.physics import charging, power

_LEAST_GROUND_SPEED_MPS = 1.0
_TURNAROUND_S = 10.0
_CALM = Wind()


class Cost(NamedTuple):
    time_s: float
    energy_j: float

    def __add__(self, other: "Cost") -> "Cost":  # type: ignore[override]
        return Cost(self.time_s + other.time_s, self.energy_j + other.energy_j)


FREE = Cost(0.0, 0.0)


class Physics:
    """Where the wind is uncertain, every figure takes the worse end of its range."""

    def __init__(self, airframe: Airframe, wind: Wind = _CALM, payload_kg: float = 0.0) -> None:
        self.airframe = airframe
        self.wind = wind
        self.payload_kg = airframe.felt_kg(payload_kg)
        self._autopilot, self.timing = airframe.autopilot, firmware_of(airframe).timing
        self._beacon_s = firmware_of(airframe).beacon_s or 0.0
        self._strongest_mps = wind.speed_mps + wind.gust_mps
        self._weakest_mps = max(0.0, wind.speed_mps - wind.gust_mps)
        self._top_mps = self._autopilot.max_speed_mps if self._autopilot else math.inf
        load, thinness = map(float, power.conditions(airframe, payload_kg, wind.air_density_kgpm3))
        self._conditions = load, thinness
        self._lift_jpm = load * power.climb_jpm(airframe)
        self._sink_jpm = load * airframe.descent_jpm
        self.hover_w = max(self.power_w(0.0), self.power_w(self._strongest_mps))
        hovers = airframe.charge_mode == "hover"
        self.charging_w = airframe.charger_w + (self.hover_w if hovers else 0.0)
        """What the battery gives while a sensor is being charged; with "either", on the ground."""
        self.turnaround_s = _TURNAROUND_S if self._autopilot else 0.0
        """Time on the ground after each landing, to upload and verify the next mission."""

    def carrying(self, payload_kg: float) -> "Physics":
        """The same drone with this payload in place of its own."""
        if self.airframe.measured_mass_kg is None:
            return self
        felt_kg = round(max(0.0, payload_kg), 9)
        return self if felt_kg == self.payload_kg else physics_of(self.airframe, self.wind, felt_kg)

    @cached_property
    def dearer(self) -> float:
        """The most by which the payload multiplies the power, at any airspeed."""
        airspeeds_mps = np.linspace(0.0, self.airframe.max_airspeed_mps, 73)
        ratios = self._level_w(airspeeds_mps) / self.carrying(0.0)._level_w(airspeeds_mps)
        return float(ratios.max())

    @property
    def most_saved_w(self) -> float:
        """By the fastest descent."""
        sinking_w = self._sink_jpm * self._autopilot.descent_speed_mps if self._autopilot else 0.0
        return min(sinking_w, (1 - power.LEAST_SHARE) * self.hover_w)

    def power_w(self, airspeed_mps: float) -> float:
        return float(self._level_w(np.array(airspeed_mps, dtype=float)))

    def refusal(self) -> str | None:
        """Why this airframe must stay on the ground, if it must."""
        limit_mps = min(
            self.airframe.max_wind_mps, self.airframe.max_airspeed_mps - _LEAST_GROUND_SPEED_MPS
        )
        if self._strongest_mps <= limit_mps:
            return None
        return (
            f"the wind with its gusts is {self._strongest_mps:g} m/s, above the airframe's limit "
            f"of {limit_mps:g} m/s (max_wind_mps, max_airspeed_mps); wait for calmer weather"
        )

    def hold(self, seconds: float) -> Cost:
        return Cost(seconds, seconds * self.hover_w)

    def takeoff(self, height_m: float) -> Cost:
        if self._autopilot is None:
            return FREE
        height_m = max(0.0, height_m)
        time_s = self.timing.takeoff_s(self._autopilot, height_m)
        idling_j = self._idling_saves_j(self._autopilot.spool_up_s)
        return Cost(time_s, time_s * self.hover_w + height_m * self._lift_jpm - idling_j)

    def landing(self, height_m: float, below_home_m: float = 0.0) -> Cost:
        if self._autopilot is None:
            return FREE
        height_m, idling_s = max(0.0, height_m), self._autopilot.disarm_delay_s
        time_s = self.timing.landing_s(self._autopilot, height_m, below_home_m)
        time_s += self._beacon_s if self.airframe.positions_by("beacon") else 0.0
        most_j = (1 - power.LEAST_SHARE) * (time_s - idling_s) * self.hover_w
        saved_j = min(height_m * self._sink_jpm, most_j) + self._idling_saves_j(idling_s)
        return Cost(time_s, time_s * self.hover_w - saved_j)

    def climb(self, rise_m: float) -> Cost:
        return self.leg(0.0, 0.0, rise_m)

    def descent(self, drop_m: float) -> Cost:
        return self.leg(0.0, 0.0, -drop_m)

    def leg(self, dx_m: float, dy_m: float, dz_m: float = 0.0) -> Cost:
        time_s, energy_j = self.legs(dx_m, dy_m, dz_m)
        return Cost(float(time_s), float(energy_j))

    def legs(
        self,
        dx_m: ArrayLike,
        dy_m: ArrayLike,
        dz_m: ArrayLike = 0.0,
        speed_mps: Floats | None = None,
        entry_mps: Floats | float = 0.0,
        exit_mps: Floats | float = 0.0,
    ) -> tuple[Floats, Floats]:
        """Time and energy of straight legs: by default at cruise speed, from rest to rest."""
        dx, dy, dz = (np.asarray(d, dtype=float) for d in (dx_m, dy_m, dz_m))
        length_m = np.sqrt(dx * dx + dy * dy)
        tailwind = self._tailwind_share(dx, dy)
        speed = self._ground_speed_mps(tailwind, speed_mps)
        cruise_w = self._cruise_w(speed, tailwind)
        if self._autopilot is None:
            return length_m / speed, length_m / speed * cruise_w

        time_s, peak_mps = self.timing.level_s(
            self._autopilot, length_m, speed, entry_mps, exit_mps
        )
        if dz.any():
            time_s = np.maximum(time_s, self.timing.vertical_s(self._autopilot, dz))
        cruising_s = np.minimum(time_s, length_m / speed)
        level_j = cruising_s * cruise_w + (time_s - cruising_s) * self.hover_w

        def rise_m(up_m: Floats, from_mps: Floats | float) -> Floats:
            """With the height that the speed gained up to the peak could be traded for."""
            traded_m = np.maximum(peak_mps**2 - from_mps**2, 0.0) / (2 * power.GRAVITY_MPS2)
            return np.asarray(traded_m * np.minimum(1.0, length_m) + np.maximum(up_m, 0.0))

        energy_j = level_j + rise_m(dz, entry_mps) * self._lift_jpm
        if self._sink_jpm:
            saved_j = rise_m(-dz, exit_mps) * self._sink_jpm
            energy_j = energy_j - np.minimum(saved_j, (1 - power.LEAST_SHARE) * level_j)
        return time_s, energy_j

    def ground_speed_mps(self, dx_m: float, dy_m: float) -> float:
        """The cruise speed, or less where a headwind would ask too much airspeed."""
        if self._strongest_mps == 0:
            return min(self.airframe.cruise_speed_mps, self._top_mps)
        tailwind = self._tailwind_share(np.array(dx_m), np.array(dy_m))
        return float(self._ground_speed_mps(tailwind, None))

    def in_mode(self, mode: ChargeMode) -> "Physics":
        """The same drone, held to one of its airframe's `modes`."""
        return self if mode == self.airframe.charge_mode else self._by_mode[mode]

    def serving(self, request: Request) -> "Physics":
        """The same drone in the mode in which it serves a request. Where both it and the request
        leave a choice, that is the mode that takes less energy, of those that are possible."""
        if self.airframe.charge_mode != "either":
            return self
        if request.charge_mode != "either":
            return self._by_mode[request.charge_mode]
        return min(self._by_mode.values(), key=lambda way: way._visit_rank(request))

    def fill_s(self, request: Request, from_j: float, to_j: float) -> float:
        """How long this drone takes to bring the request's sensor from one level to another."""
        return charging.fill_s(request, self.serving(request).airframe.delivered_w, from_j, to_j)

    def filled_j(self, request: Request, from_j: float, seconds: float) -> float:
        """The level to which this drone brings the request's sensor in that time."""
        offered_w = self.serving(request).airframe.delivered_w
        return charging.filled_j(request, offered_w, from_j, seconds)

    def taken_j(self, request: Request, from_j: float, seconds: float) -> float:
        """What the sensor takes in that time: its cell's gain, and what it uses meanwhile."""
        if request.taper_j is None:
            offered_w = self.serving(request).airframe.delivered_w
            return seconds * charging.accepted_w(request, offered_w)
        return self.filled_j(request, from_j, seconds) - from_j + request.drain_w * seconds

    def charge_s(self, request: Request, start_s: float) -> float:
        """How long filling takes from `start_s`. The sensor drains before and during it."""
        return self.fill_s(request, request.energy_at(start_s), request.target_j)

    def recharge_s(self, from_j: float, to_j: float) -> float:
        if to_j <= from_j:
            return 0.0
        if self.airframe.swap_s is not None:
            return self.airframe.swap_s
        return (to_j - from_j) / self.airframe.recharge_w

    def recharged_j(self, from_j: float, seconds: float) -> float:
        """What the battery holds after that long at a station."""
        if self.airframe.swap_s is not None:
            return self.airframe.battery_j if seconds >= self.airframe.swap_s - 1e-6 else from_j
        return min(self.airframe.battery_j, from_j + max(0.0, seconds) * self.airframe.recharge_w)

    @cached_property
    def _by_mode(self) -> dict[ChargeMode, "Physics"]:
        return {
            mode: physics_of(self.airframe.in_mode(mode), self.wind, self.payload_kg)
            for mode in self.airframe.modes
        }

    def _visit_rank(self, request: Request) -> tuple[bool, float]:
        refusal = self.airframe.transfer(on_ground=self.airframe.charge_mode == "land").refusal
        charge_j = self.charge_s(request, request.time_s) * self.charging_w
        return bool(refusal), self._stop_j + charge_j

    @cached_property
    def _stop_j(self) -> float:
        """Down to a sensor and up again, in a single mode."""
        height_m = self.airframe.cruise_height_m
        if self.airframe.charge_mode == "land":
            return (self.landing(height_m) + self.takeoff(height_m)).energy_j
        drop_m = height_m - self.airframe.charge_height_m
        return (self.descent(drop_m) + self.climb(drop_m)).energy_j

    def _level_w(self, airspeed_mps: Floats) -> Floats:
        if self._conditions == (1.0, 1.0):
            return power.as_measured_w(self.airframe, airspeed_mps)
        return power.power_w(self.airframe, airspeed_mps, *self._conditions)

    def _idling_saves_j(self, seconds: float) -> float:
        ground_w = self.airframe.ground_w
        return 0.0 if ground_w is None else seconds * (self.hover_w - ground_w)

    def _tailwind_share(self, dx_m: Floats, dy_m: Floats) -> Floats:
        """The cosine between a leg and the way that the wind blows."""
        if self._strongest_mps == 0:
            return np.array(0.0)
        source = math.radians(self.wind.from_deg)
        along_m = -dx_m * math.sin(source) - dy_m * math.cos(source)
        return np.asarray(along_m / np.maximum(np.hypot(dx_m, dy_m), 1e-9))

    def _ground_speed_mps(self, tailwind: Floats, asked_mps: Floats | None) -> Floats:
        speed = self.airframe.cruise_speed_mps if asked_mps is None else asked_mps
        if self._strongest_mps == 0:
            return np.asarray(np.minimum(speed, self._top_mps))
        wind_mps, air_mps = self._strongest_mps, self.airframe.max_airspeed_mps
        forward_mps = np.sqrt(np.maximum(air_mps**2 - wind_mps**2 * (1 - tailwind**2), 0.0))
        possible_mps = np.minimum(forward_mps + wind_mps * tailwind, air_mps)
        # Half-metre steps keep a mission from changing its speed on every leg.
        possible_mps = np.maximum(np.floor(possible_mps * 2) / 2, _LEAST_GROUND_SPEED_MPS)
        return np.asarray(np.minimum(np.minimum(speed, self._top_mps), possible_mps))

    def _cruise_w(self, speed_mps: Floats, tailwind: Floats) -> Floats:
        def in_wind_w(wind_mps: float) -> Floats:
            square = speed_mps**2 + wind_mps**2 - 2 * speed_mps * wind_mps * tailwind
            return self._level_w(np.sqrt(np.maximum(square, 0.0)))

        strong_w = in_wind_w(self._strongest_mps)
        if self._weakest_mps == self._strongest_mps:
            return strong_w
        return np.maximum(strong_w, in_wind_w(self._weakest_mps))


physics_of = lru_cache(maxsize=512)(Physics)
"""The same, shared between callers."""
