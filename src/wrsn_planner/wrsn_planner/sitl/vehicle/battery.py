"""The battery, and what flying takes from it."""

import math

from wrsn_planner.model import Airframe, MeasuredPower, Rotor
from wrsn_planner.sitl.vehicle.body import Body
from wrsn_planner.sitl.vehicle.world import World

_GRAVITY_MPS2 = 9.81
_RELAXES_S = 12.0
_DRIVE_EFFICIENCY = 0.6
_HOVER_W_PER_KG = 130.0
_DRAG_AT_10_MPS = 0.08
"""The share of the hover power that the body's drag takes at 10 m/s."""


class Battery:
    def __init__(self, airframe: Airframe, charge: float) -> None:
        self._airframe = airframe
        self._at_station_s = 0.0
        self.capacity_j = airframe.battery_j
        self.energy_j = charge * airframe.battery_j
        self.lasting_w = self.charging_w = 0.0
        """The draw as the cells' slow chemistry feels it, and what a charger now gives."""
        self.drawn_j = 0.0
        """Since the autopilot booted."""
        self.power_w = 0.0
        """The present draw."""
        power = airframe.power
        if known_kg := airframe.mass_kg or airframe.measured_mass_kg:
            self._mass_kg = known_kg
        elif isinstance(power, Rotor):
            self._mass_kg = power.weight_n / _GRAVITY_MPS2
        else:
            self._mass_kg = power.hover_w / _HOVER_W_PER_KG

    @property
    def fraction(self) -> float:
        return self.energy_j / self.capacity_j

    def age(self, share: float) -> None:
        """From now on it holds this share of its label, and is as full as it was."""
        capacity_j = share * self._airframe.battery_j
        if capacity_j != self.capacity_j:
            self.energy_j, self.capacity_j = self.fraction * capacity_j, capacity_j

    def flight_w(self, body: Body, world: World, cargo_kg: float = 0.0) -> float:
        """The motors' draw. Gaining height and speed costs extra, and losing them may save."""
        airspeed_mps = math.hypot(body.vx - world.wind_x_mps, body.vy - world.wind_y_mps)
        airframe, power = self._airframe, self._airframe.power
        measured_kg = mass_kg = self._mass_kg
        if airframe.measured_mass_kg is not None:
            measured_kg, mass_kg = airframe.measured_mass_kg, mass_kg + cargo_kg
        air_share, air_kgpm3 = 1.0, world.site.wind.air_density_kgpm3
        if air_kgpm3 and airframe.measured_air_density_kgpm3:
            air_share = air_kgpm3 / airframe.measured_air_density_kgpm3
        # A propeller's thrust grows with the square of its speed, and its power with the cube.
        spin = math.sqrt(mass_kg / measured_kg / air_share)
        airspeed_mps /= spin
        if isinstance(power, Rotor):
            level_w = _rotor_w(power, airspeed_mps)
        else:
            level_w = _measured_w(power, airspeed_mps, self._airframe.cruise_speed_mps)
        level_w *= air_share * spin**3
        up_share = 1 / _DRIVE_EFFICIENCY
        if airframe.climb_jpm is not None:
            up_share = airframe.climb_jpm / (measured_kg * _GRAVITY_MPS2)
        down_share = airframe.descent_jpm / (measured_kg * _GRAVITY_MPS2)
        work_wpkg = sum(
            rate_wpkg * (up_share if rate_wpkg > 0 else down_share)
            for rate_wpkg in (body.vz * _GRAVITY_MPS2, body.vx * body.ax + body.vy * body.ay)
        )
        return max(level_w / 2, level_w + mass_kg * work_wpkg)

    def draw(self, power_w: float, seconds: float) -> None:
        self.power_w, self.charging_w = power_w, 0.0
        self.lasting_w = power_w + (self.lasting_w - power_w) * math.exp(-seconds / _RELAXES_S)
        self.drawn_j += power_w * seconds
        self.energy_j = max(0.0, self.energy_j - power_w * seconds)

    def recharge(self, seconds: float) -> None:
        airframe = self._airframe
        self._at_station_s += seconds
        if airframe.swap_s is None:
            self.energy_j = min(self.capacity_j, self.energy_j + airframe.recharge_w * seconds)
            self.charging_w = airframe.recharge_w
        elif self._at_station_s >= airframe.swap_s - 1e-6:
            self.energy_j = self.capacity_j

    def leave_station(self) -> None:
        self._at_station_s = 0.0


def _measured_w(power: MeasuredPower, airspeed_mps: float, cruise_mps: float) -> float:
    """Through both measurements; beyond the cruise speed, drag adds to the second."""
    ratio = airspeed_mps / cruise_mps
    if power.cruise_w >= power.hover_w:
        return power.hover_w + (power.cruise_w - power.hover_w) * ratio**3
    if ratio <= 1:
        return power.cruise_w + (power.hover_w - power.cruise_w) * (1 - ratio) ** 3
    drag_w = _DRAG_AT_10_MPS * power.hover_w * (airspeed_mps**3 - cruise_mps**3) / 10**3
    return power.cruise_w + drag_w


def _rotor_w(rotor: Rotor, airspeed_mps: float) -> float:
    """Equation 6 of Zeng, Xu and Zhang."""
    air = rotor.air_density_kgpm3 * rotor.disc_area_m2
    tip_mps = rotor.blade_speed_radps * rotor.radius_m
    blade = (
        rotor.profile_drag / 8 * tip_mps**3 * (1 + 3 * (airspeed_mps / rotor.tip_speed_mps) ** 2)
    )
    parasite = rotor.fuselage_drag_ratio / 2 * airspeed_mps**3
    advance = (airspeed_mps / rotor.induced_speed_mps) ** 2 / 2
    inflow_mps = math.sqrt(rotor.weight_n / (2 * air) * (math.hypot(1, advance) - advance))
    induced_w = (1 + rotor.induced_correction) * rotor.weight_n * inflow_mps
    return air * rotor.solidity * (blade + parasite) + induced_w
