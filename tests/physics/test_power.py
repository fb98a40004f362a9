"""Mass, air and the phases of a flight."""

from dataclasses import replace

import numpy as np
import pytest

from tests.travel.test_payloads import WEIGHED
from wrsn_planner.model import Airframe, Autopilot, Rotor, Wind
from wrsn_planner.physics import Physics, air_density_kgpm3, electrical_w


@pytest.mark.parametrize(
    ("elevation_m", "temperature_c", "density"),
    [(0, None, 1.225), (2000, None, 1.0065), (0, 35, 1.1455)],
)
def test_the_density_of_air_is_that_of_the_tables(elevation_m, temperature_c, density):
    assert air_density_kgpm3(elevation_m, temperature_c) == pytest.approx(density, abs=5e-4)


def test_hover_power_follows_momentum_theory():
    assert Physics(WEIGHED, payload_kg=1.0).hover_w == pytest.approx(250 * 1.5**1.5)
    assert Physics(WEIGHED, Wind(air_density_kgpm3=0.8)).hover_w == pytest.approx(250 * 1.5**0.5)


def test_a_scaled_rotor_is_the_published_model_with_faster_blades():
    rotor, faster = Rotor(), (1.5 * 1.225) ** 0.5
    scaled = Airframe(power=rotor, measured_mass_kg=2.0, measured_air_density_kgpm3=1.225)
    speeds = {
        name: faster * getattr(rotor, name)
        for name in ("blade_speed_radps", "tip_speed_mps", "induced_speed_mps")
    }
    direct = Airframe(power=replace(rotor, weight_n=30.0, air_density_kgpm3=1.0, **speeds))
    airspeeds = np.arange(20.0)
    found = electrical_w(scaled, airspeeds, payload_kg=1.0, air_density_kgpm3=1.0)
    assert found == pytest.approx(electrical_w(direct, airspeeds))


def test_mass_and_air_change_nothing_until_the_airframe_says_how_it_was_measured():
    airframe = Airframe(mass_kg=3.0)
    loaded = Physics(airframe, Wind(air_density_kgpm3=0.8), payload_kg=2.0)
    assert loaded.leg(300, 0, 20) == Physics(airframe).leg(300, 0, 20)


@pytest.mark.parametrize("airframe", [WEIGHED, replace(WEIGHED, ground_w=None), Airframe()])
def test_each_phase_costs_the_integral_of_the_sampled_power(airframe):
    physics, autopilot = Physics(airframe, Wind(air_density_kgpm3=1.0), 0.4), Autopilot()

    def watts(*motion, **more):
        return float(electrical_w(airframe, *motion, payload_kg=0.4, air_density_kgpm3=1.0, **more))

    for cost, rise_m, ground_s in (
        (physics.takeoff(30), 30, autopilot.spool_up_s),
        (physics.climb(30), 30, 0),
        (physics.descent(30), -30, 0),
        (physics.landing(30), -30, autopilot.disarm_delay_s),
    ):
        air_s = cost.time_s - ground_s
        sampled_j = air_s * watts(0, rise_m / air_s) + ground_s * watts(0, on_ground=True)
        assert cost.energy_j == pytest.approx(sampled_j)

    # A level leg is its cruise, and the rest at no airspeed while the speed is gained and lost.
    leg, gained_jpkg = physics.leg(1000, 0), 10**2 / 2
    half_s = (leg.time_s - 100) / 2
    changes_w = [watts(0, speeding_wpkg=sign * gained_jpkg / half_s) for sign in (1, -1)]
    assert leg.energy_j == pytest.approx(100 * watts(10) + half_s * sum(changes_w))


def test_no_descent_is_free():
    physics = Physics(replace(WEIGHED, climb_jpm=900.0, descent_jpm=900.0))
    descent = physics.descent(50)
    assert descent.energy_j == pytest.approx(descent.time_s * physics.hover_w / 2)


def test_a_planned_battery_holds_its_high_estimate():
    airframe = Airframe(energy_margin=0.1)
    assert airframe.usable_j * 1.1 == pytest.approx(Airframe().usable_j)
