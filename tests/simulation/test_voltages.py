"""Sensors that report only noisy volts."""

import pytest

from tests.builders import make_site
from wrsn_planner.model import InputError
from wrsn_planner.simulation import Scenario, simulate


def test_noisy_hourly_volts_keep_a_field_alive_for_about_the_same_flying():
    points = [(100 + 60 * i, 80 * (i % 3)) for i in range(8)]
    site = make_site(points, sensor={"energy_j": 700.0, "drain_w": 0.004})
    exact, noisy = (simulate(site, Scenario(8, voltage_noise=noise)) for noise in (None, 0.005))
    assert exact.charges > 20
    assert noisy.dead_sensor_s == exact.dead_sensor_s == 0
    assert noisy.energy.spent_j < 1.1 * exact.energy.spent_j


def test_pushwait_cannot_run_on_volts():
    with pytest.raises(InputError, match="exact requests"):
        Scenario(policy="pushwait", voltage_noise=0.005)
