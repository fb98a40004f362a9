import math
from dataclasses import replace

import pytest

from wrsn_planner.model import Airframe, Point, Sensor
from wrsn_planner.physics import Physics, fill_s, filled_j

OFFERED_W = 15.0


def cell(**fields):
    return Sensor("s", Point(0, 0), capacity_j=30_000, energy_j=3000, **fields).request()


def stepped_s(from_j, to_j, max_charge_w=None, taper_from=1.0, drain_w=0.0):
    """The rule as the manual words it, a joule at a time."""
    top_w, seconds = max_charge_w or OFFERED_W, 0.0
    for level_j in range(from_j, to_j):
        into_w = min(OFFERED_W, top_w) - drain_w
        if (above := (level_j + 0.5) / 30_000 - taper_from) > 0:
            into_w = min(into_w, top_w * (1 - 0.9 * above / (1 - taper_from)))
        seconds += 1 / into_w
    return seconds


@pytest.mark.parametrize("levels", [(3000, 30_000), (3000, 9000), (27_000, 29_000)])
@pytest.mark.parametrize(
    "fields",
    [
        {},
        {"max_charge_w": 5},
        {"taper_from": 0.8},
        {"taper_from": 0.0, "drain_w": 3},
        {"taper_from": 0.7, "max_charge_w": 40, "drain_w": 0.5},
        {"taper_from": 0.8, "max_charge_w": 4, "drain_w": 1},
    ],
)
def test_the_time_to_fill_and_its_inverse_follow_the_limit_and_the_taper(fields, levels):
    seconds = fill_s(cell(**fields), OFFERED_W, *levels)
    assert seconds == pytest.approx(stepped_s(*levels, **fields), rel=1e-5)
    assert filled_j(cell(**fields), OFFERED_W, levels[0], seconds) == pytest.approx(levels[1])


def test_a_sensor_that_uses_all_that_it_accepts_never_fills():
    request = cell(max_charge_w=1, drain_w=2)
    assert fill_s(request, OFFERED_W, 100, 200) == math.inf
    assert filled_j(request, OFFERED_W, 100, 30) == 70


def test_given_the_choice_a_drone_hovers_for_a_sip_and_lands_for_a_long_charge():
    physics, long = Physics(Airframe(charge_mode="either")), cell()
    sip = replace(long, target_j=long.energy_j + 15)
    held = replace(long, charge_mode="hover"), replace(sip, charge_mode="land")
    modes = [physics.serving(request).airframe.charge_mode for request in (sip, long, *held)]
    assert modes == ["hover", "land", "hover", "land"]
