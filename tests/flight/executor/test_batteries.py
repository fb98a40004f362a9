"""Real gauges and real packs in simulated time, judged by the true energy."""

import pytest

from tests.builders import make_site
from tests.flight.executor.rigs import outcomes
from tests.flight.rig import Rig
from tests.flight.sites import plan_of
from wrsn_planner.dispatch import Operator
from wrsn_planner.model import Airframe

RING = [(x, y) for x in (-240, 120, 240) for y in (-160, -50, 60, 170)]
LIMIT_S = 6000


class Watched(Rig):
    """Notes how far the estimate strays above the truth in the air."""

    too_high = 0.0

    def tick(self):
        super().tick()
        seat = self.seats["d1"]
        estimate = seat.executor and seat.executor.memory.seen and seat.executor.memory.seen.battery
        if estimate and not seat.vehicle.landed:
            error = estimate.level - seat.vehicle.battery.fraction
            self.too_high = max(self.too_high, error)

    @property
    def least(self):
        return self.seats["d1"].least_j / self.site.drones[0].airframe.battery_j

    @property
    def learned(self):
        return self.seats["d1"].executor.memory.seen.battery.learned


def rig_with(*faults, parameters=None, **airframe):
    site = make_site(RING, airframe=Airframe(recharge_w=400.0, **airframe))
    rig = Watched(site, plan_of(site), parameters=parameters)
    for fault in faults:
        rig.inject(fault)
    return rig


def flown(*faults, **options):
    rig = rig_with(*faults, **options).run(limit_s=LIMIT_S)
    assert len(rig.served) == len(RING), rig.notices
    return rig


@pytest.mark.parametrize(
    ("faults", "airframe"),
    [
        ("gauge=sag two-packs", {}),
        ("gauge=counted", {"swap_s": 60.0}),
        ("gauge=sag current-error=0", {}),
        ("gauge=sag", {"charge_mode": "land"}),
    ],
)
def test_a_sound_pack_flies_its_plan_whatever_the_gauge(faults, airframe):
    rig = flown(*faults.split(), **airframe)
    assert outcomes(rig) == ["completed"] * len(rig.plan.sorties), rig.notices
    assert rig.least > 0.2 and rig.too_high < 0.03


@pytest.mark.parametrize("fault", ["weak-pack=0.8", "current-error=0.9", "current-error=1.1"])
def test_a_weak_pack_or_a_wrong_sensor_costs_no_reserve(fault):
    rig = flown("gauge=sag", fault)
    after_the_first_flight = outcomes(rig)[outcomes(rig).index("completed") :]
    assert rig.least >= 0.2 and "diverted" not in after_the_first_flight, rig.notices


def test_capacity_and_power_are_learned_and_survive_a_restart():
    rig = rig_with("gauge=sag", "weak-pack=0.8", "drain=1.1")
    rig.run(lambda: rig.time_s > 5 and rig.learned.flights == 2, LIMIT_S).seats["d1"].kill(1)
    rig.run(lambda: rig.seats["d1"].executor)
    assert rig.learned.capacity == pytest.approx(0.8, abs=0.05)
    assert rig.learned.power == pytest.approx(1.1, abs=0.05)


def test_a_pack_that_fails_in_the_air_is_brought_down_before_it_is_empty():
    rig = rig_with("gauge=counted", "weak-pack=0.3,airborne=150")
    vehicle = rig.seats["d1"].vehicle
    rig.run(lambda: vehicle.armed).run(lambda: not vehicle.armed)
    assert not vehicle.truth().crashed and rig.least > 0.1 and "faster" in rig.notices


def test_a_reboot_and_a_swap_by_hand_on_a_dead_pad_are_seen():
    rig = rig_with("gauge=counted", "dead-pad")
    vehicle = rig.seats["d1"].vehicle
    rig.run(lambda: vehicle.armed).run(lambda: not vehicle.armed).controller.tell(Operator("pause"))
    for true in (vehicle.battery.fraction, 0.75):
        vehicle.battery.energy_j = true * vehicle.battery.capacity_j
        rig.inject("reboot")
        end_s = rig.time_s + 60
        rig.run(lambda end_s=end_s: rig.time_s == end_s)
        shown = rig.controller.reports["d1"].energy_j / vehicle.battery.capacity_j
        assert shown == pytest.approx(true, abs=0.04)


def test_tours_stay_clear_of_a_failsafe_that_the_gauge_would_start_early():
    rig = flown("gauge=sag", parameters={"BAT_CRIT_THR": 0.38, "COM_LOW_BAT_ACT": 3})
    assert rig.controller.reports["d1"].takeovers == 0
    assert "not the reserve of 20%" in rig.notices and rig.least > 0.42


def test_a_long_charge_on_the_ground_is_counted_between_sparse_reports():
    cell = {"capacity_j": 20_000.0, "energy_j": 0.0}
    site = make_site(airframe=Airframe(charge_mode="land"), sensor=cell)
    rig = Rig(site, plan_of(site))
    seat = rig.seats["d1"]
    for at_s in range(100, 320, 22):
        rig.inject(f"link-down,at={at_s},for=20")
    rig.run(lambda: rig.time_s >= 325)
    assert seat.executor.memory.seen.energy_j == pytest.approx(
        seat.vehicle.battery.energy_j, abs=1500
    )
