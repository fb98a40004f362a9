"""Electrical power against airspeed, climb, mass and the density of the air."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from wrsn_planner.model import Airframe, Floats, MeasuredPower, Rotor

GRAVITY_MPS2 = 9.80665
DRIVE_EFFICIENCY = 0.6
"""The share of extra electrical energy that becomes height or speed, unless it was measured."""
LEAST_SHARE = 0.5
"""No descent or braking brings the power below this share of level flight's."""
# Small multicopters hover on 120 to 200 W a kilogram. The low end gives the heavier guess.
_HOVER_W_PER_KG = 120.0
# The shape given to two measured powers: the body's drag takes a tenth of the hover power at
# 10 m/s, and the rotors' induced power falls as in the rotary-wing model.
_DRAG_SHARE_S3PM3 = 1e-4
_INDUCED_SPEED_MPS = 4.03


def electrical_w(
    airframe: Airframe,
    airspeed_mps: ArrayLike,
    climb_mps: ArrayLike = 0.0,
    *,
    speeding_wpkg: ArrayLike = 0.0,
    payload_kg: ArrayLike = 0.0,
    air_density_kgpm3: ArrayLike | None = None,
    on_ground: ArrayLike = False,
) -> Floats:
    """What an armed drone draws at each sample, without its charger and camera.

    `Physics` integrates this over a flight. `airspeed_mps` is horizontal, and `climb_mps` is
    negative in a descent. `speeding_wpkg` is the ground speed times its rate of change; speed
    costs and saves as much as the height that it could be traded for. The mass is the airframe's
    and `payload_kg`. Mass and air count only if the airframe says in which it was measured.
    """
    load, thinness = conditions(airframe, np.asarray(payload_kg, float), air_density_kgpm3)
    level_w = power_w(airframe, np.asarray(airspeed_mps, float), load, thinness)
    rises_mps = np.asarray(climb_mps, float), np.asarray(speeding_wpkg, float) / GRAVITY_MPS2
    added_w = sum(
        rise_mps * np.where(rise_mps > 0, climb_jpm(airframe), airframe.descent_jpm)
        for rise_mps in rises_mps
    )
    flying_w = np.maximum(level_w + load * added_w, LEAST_SHARE * level_w)
    if airframe.ground_w is None:
        return np.where(on_ground, power_w(airframe, np.zeros(()), load, thinness), flying_w)
    return np.where(on_ground, airframe.ground_w, flying_w)


def conditions(
    airframe: Airframe, payload_kg: Floats | float, air_density_kgpm3: ArrayLike | None
) -> tuple[Floats, Floats]:
    """How many times heavier the drone is, and the air thinner, than when it was measured."""
    load = thinness = np.ones(())
    if airframe.measured_mass_kg is not None:
        load = np.asarray((mass_kg(airframe) + payload_kg) / airframe.measured_mass_kg)
    if airframe.measured_air_density_kgpm3 is not None and air_density_kgpm3 is not None:
        thinness = airframe.measured_air_density_kgpm3 / np.asarray(air_density_kgpm3, float)
    return load, thinness


def power_w(
    airframe: Airframe, airspeed_mps: Floats, load: Floats | float, thinness: Floats | float
) -> Floats:
    """The power of level flight.

    By momentum theory, every speed of the air through and round the rotors grows with the root
    of weight over density, and power is weight times such a speed.
    """
    faster = (load * thinness) ** 0.5
    return np.asarray(load * faster * as_measured_w(airframe, airspeed_mps / faster))


def climb_jpm(airframe: Airframe) -> float:
    """At the mass that was measured."""
    if airframe.climb_jpm is not None:
        return airframe.climb_jpm
    return (airframe.measured_mass_kg or mass_kg(airframe)) * GRAVITY_MPS2 / DRIVE_EFFICIENCY


def as_measured_w(airframe: Airframe, airspeed_mps: Floats) -> Floats:
    if isinstance(airframe.power, Rotor):
        return _rotor_power_w(airframe.power, airspeed_mps)
    return _measured_power_w(airframe.power, airframe.cruise_speed_mps, airspeed_mps)


def mass_kg(airframe: Airframe) -> float:
    """Without any payload."""
    if known_kg := airframe.mass_kg or airframe.measured_mass_kg:
        return known_kg
    if isinstance(airframe.power, Rotor):
        return airframe.power.weight_n / GRAVITY_MPS2
    return airframe.power.hover_w / _HOVER_W_PER_KG


def _induced_share(airspeed_mps: Floats, induced_speed_mps: float) -> Floats:
    half_square = airspeed_mps**2 / (2 * induced_speed_mps**2)
    return np.sqrt(np.sqrt(1 + half_square**2) - half_square)


@lru_cache(maxsize=64)
def _relief(airspeed_mps: float) -> float:
    return 1 - float(_induced_share(np.array(airspeed_mps), _INDUCED_SPEED_MPS))


def _rotor_power_w(rotor: Rotor, airspeed_mps: Floats) -> Floats:
    blades = rotor.air_density_kgpm3 * rotor.solidity * rotor.disc_area_m2
    profile_w = rotor.profile_drag * blades * (rotor.blade_speed_radps * rotor.radius_m) ** 3 / 8
    induced_w = (
        (1 + rotor.induced_correction)
        * math.pow(rotor.weight_n, 1.5)
        / math.sqrt(2 * rotor.air_density_kgpm3 * rotor.disc_area_m2)
    )
    return (
        profile_w * (1 + 3 * airspeed_mps**2 / rotor.tip_speed_mps**2)
        + induced_w * _induced_share(airspeed_mps, rotor.induced_speed_mps)
        + rotor.fuselage_drag_ratio * blades * airspeed_mps**3 / 2
    )


def _measured_power_w(power: MeasuredPower, cruise_mps: float, airspeed_mps: Floats) -> Floats:
    """A curve through both measurements that never dips below the lower of them."""
    drag = _DRAG_SHARE_S3PM3 * power.hover_w
    saved_w = power.hover_w + drag * cruise_mps**3 - power.cruise_w
    if saved_w < 0:
        drag, saved_w = (power.cruise_w - power.hover_w) / cruise_mps**3, 0.0
    relief = 1 - _induced_share(airspeed_mps, _INDUCED_SPEED_MPS)
    cruise_relief = _relief(cruise_mps)
    curve_w = power.hover_w - saved_w * relief / cruise_relief + drag * airspeed_mps**3
    return np.maximum(curve_w, min(power.hover_w, power.cruise_w))
