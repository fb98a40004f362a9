"""The power to expect of a charger, given its reach and the drone's positioning."""

from dataclasses import replace

import numpy as np
import pytest

from tests.builders import make_site, plan_in_order
from wrsn_planner.checking import check_plan
from wrsn_planner.model import Airframe
from wrsn_planner.model.coils import POSITIONINGS
from wrsn_planner.travel.refusals import fleet_refusals

GNSS, RTK, BEACON = POSITIONINGS.values()
COIL = Airframe(charger_reach_m=0.2, positioning=RTK)


def test_the_mean_power_and_the_misses_follow_the_closed_form():
    spread = 1 + 2 * np.log(2) * (0.1 / 0.2) ** 2
    landed, hovering = COIL.transfer(on_ground=True), COIL.transfer(on_ground=False)
    assert landed.power_w == pytest.approx(15 / spread, rel=2e-3)
    assert hovering.power_w == pytest.approx(15 / spread**1.5, rel=2e-3)
    far = replace(COIL, charger_reach_m=0.1).transfer(on_ground=True)
    assert far.miss_chance == pytest.approx(np.exp(-np.log2(10) / 2), abs=2e-3)


def test_a_table_is_interpolated_and_feedback_leaves_the_misses_out():
    airframe = replace(COIL, charger_reach_m=((0.0, 1.0), (0.15, 0.4)))
    aside_m = np.hypot(*np.random.default_rng(0).normal(0, 0.1, (2, 200_000)))
    watts = np.where(aside_m <= 0.15, 15 * (1 - 4 * aside_m), 0.0)
    blind = airframe.transfer(on_ground=True)
    assert blind.power_w == pytest.approx(watts.mean(), rel=0.01)
    assert blind.miss_chance == pytest.approx((watts == 0).mean(), abs=0.005)
    told = replace(airframe, charger_feedback=True).transfer(on_ground=True)
    assert told.power_w == pytest.approx(watts[watts > 0].mean(), rel=0.01)


def test_a_plan_takes_the_time_that_the_expected_power_needs():
    site = make_site(airframe=COIL)
    plan = plan_in_order(site)
    (charge,) = plan.charges
    assert charge.duration_s == pytest.approx(600 / 9.6, rel=0.01)
    assert check_plan(site, plan) == ()


@pytest.mark.parametrize(
    ("changes", "remedy"),
    [
        ({"positioning": GNSS}, "use positioning: rtk, or positioning: beacon with charge_mode"),
        ({"positioning": None, "charge_mode": "land"}, "rtk, or positioning: beacon, or a"),
        ({"positioning": BEACON}, "use charge_mode: land"),
        ({"charger_reach_m": 0.01}, "; use a charger with a longer"),
        ({"charge_height_m": 0.2}, "raise charge_height_m to 0.3,"),
        ({"charger_reach_m": None, "positioning": GNSS, "charge_height_m": 1.0}, "to 1.8, use pos"),
    ],
)
def test_a_refusal_names_a_remedy(changes, remedy):
    site = make_site(airframe=replace(COIL, **changes))
    assert remedy in fleet_refusals(site, site.requests())[0]
