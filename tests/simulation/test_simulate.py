import gc
from dataclasses import replace
from random import Random

import pytest

from tests.builders import make_site
from wrsn_planner.dispatch import Hours
from wrsn_planner.model import Airframe, InputError, Limits, MeasuredPower
from wrsn_planner.physics.replay import forget_replays
from wrsn_planner.simulation import SIMULATED_POLICIES, Scenario, fleet_bound, simulate
from wrsn_planner.simulation.aircraft import Aircraft
from wrsn_planner.simulation.outcome import Sample
from wrsn_planner.simulation.pushwait import longest_convoy

STEADY = {"drain_spread": 0, "bursts_per_day": 0}


def field(count=25, drones=2, drain_w=0.1, east_m=400, **fields):
    random = Random(1)
    points = [(random.uniform(50, east_m), random.uniform(-400, 400)) for _ in range(count)]
    return make_site(points, drones, sensor={"drain_w": drain_w}, **fields)


def assert_conserved(outcome):
    e = outcome.energy
    assert e.received_j > 0
    assert e.sensors_after_j == pytest.approx(e.sensors_before_j + e.received_j - e.consumed_j)
    assert e.drones_after_j == pytest.approx(e.drones_before_j + e.recharged_j - e.spent_j)
    assert e.radiated_j == pytest.approx(e.received_j + e.spilt_j)
    assert e.radiated_j < e.spent_j


@pytest.mark.parametrize("policy", SIMULATED_POLICIES)
def test_energy_is_conserved_and_the_reserve_kept(policy):
    outcome = simulate(field(), Scenario(0.4, policy, check_sorties=True))
    assert_conserved(outcome)
    assert outcome.lowest_battery >= Airframe().reserve
    assert outcome.uptime > 0.9


@pytest.mark.parametrize(
    "airframe",
    [Airframe(), Airframe(charge_mode="land"), Airframe(swap_s=120)],
    ids=["hover", "land", "swap"],
)
def test_energy_is_conserved_through_pads_and_failures(airframe):
    site = field(12, 3, 0.02, 7000, pads=[(3000, 0), (6000, 0)], airframe=airframe)
    outcome = simulate(
        site, Scenario(1, "uocs", failure_every_s=5000, repair_s=3000, check_sorties=True)
    )
    assert_conserved(outcome)
    assert outcome.failures > 0
    assert outcome.uptime > 0.9


def test_a_sensor_out_of_reach_dies_when_its_battery_says():
    site = make_site([(100, 0), (50_000, 0)], sensor={"drain_w": 0.01})
    outcome = simulate(site, Scenario(1, "edf", **STEADY))
    assert outcome.dead_s_by_sensor == {"s1": pytest.approx(86_400 - 400 / 0.01)}
    assert (outcome.deaths, outcome.missed) == (1, 1)
    assert outcome.energy.consumed_j == pytest.approx(864 + 400)
    assert "1 of 2 sensors can never be charged" in outcome.notes[0]


def test_a_seed_repeats_and_another_differs():
    a, b, c = (simulate(field(), Scenario(0.3, "auto", seed)) for seed in (1, 1, 2))
    assert a == b
    assert a.energy != c.energy


def test_bursts_leave_the_mean_drain_as_it_was():
    site = make_site(
        [(100 + i, 0) for i in range(60)],
        sensor={"capacity_j": 1e6, "energy_j": 1e6, "drain_w": 0.1},
    )
    outcome = simulate(site, Scenario(10, "edf", drain_spread=0, bursts_per_day=3))
    assert outcome.energy.consumed_j == pytest.approx(60 * 0.1 * 864_000, rel=0.03)


@pytest.mark.parametrize("policy", ["auto", "uocs"])
def test_drones_fly_only_within_the_hours(policy, monkeypatch):
    sorties, fly = [], Aircraft.fly
    monkeypatch.setattr(Aircraft, "fly", lambda self, c: (sorties.append(c.sortie), fly(self, c)))
    hours = Hours(22 * 3600, 4 * 3600)
    simulate(field(drain_w=0.02), Scenario(2, policy, hours=hours))
    assert len(sorties) > 5
    assert all(hours.left_s(s.start_s) >= s.duration_s for s in sorties)


def test_auto_keeps_more_alive_than_uocs_under_load():
    site = field(60, 1, 0.04)
    site = replace(
        site, sensors=tuple(replace(s, energy_j=300 + 11 * i) for i, s in enumerate(site.sensors))
    )
    auto, uocs = (simulate(site, Scenario(1.5, policy)) for policy in ("auto", "uocs"))
    assert auto.dead_sensor_s < uocs.dead_sensor_s


def test_the_printed_table_of_shan_and_others_is_explained():
    airframe = Airframe(
        battery_j=15_000, reserve=0, margin=0, power=MeasuredPower(125, 125), autopilot=None,
        cruise_speed_mps=5, charge_mode="land", charger_w=5, charger_efficiency=1,
    )  # fmt: skip
    points = [(100 * x - 450, 100 * y - 450) for x in range(10) for y in range(10)]
    sensor = {"capacity_j": 30, "energy_j": 30, "drain_w": 0.25}
    site = make_site(points, 3, airframe, sensor=sensor, limits=Limits(separation=None))
    scenario = Scenario(0.02, "uocs")
    reach, power = simulate(site, scenario).notes
    assert "of 100 sensors can never be charged" in reach and "out of range" in reach
    assert "drain 25 W" in power
    assert fleet_bound(site, scenario) == 5


def test_a_site_that_no_drone_can_serve_is_refused():
    with pytest.raises(InputError, match="stronger charger"):
        simulate(field(drain_w=50), Scenario(1, "edf"))


def test_requests_that_are_passed_over_but_never_late_are_named():
    outcome = simulate(make_site([(100, 0), (50_000, 0)]), Scenario(1, "edf"))
    assert (outcome.charges, outcome.missed) == (1, 0)
    assert outcome.notes[-1].startswith("1 request(s) were still waiting")


def test_pushwait_matches_the_published_example():
    stretches = longest_convoy(range(1, 30), [2] * 29, battery_j=80, move_j=3, chargers=3)
    assert [s.turn for s in stretches] == pytest.approx([19, 9, 10 / 3])
    assert [s.sensors for s in stretches] == [range(9, 19), range(3, 9), range(3)]
    assert [80 - s.spent_j for s in stretches] == pytest.approx([0, 0, 14])


def test_pushwait_passes_over_a_sensor_out_of_range_at_once():
    site = make_site([(50_000, 0), (60_000, 0), (100, 0)])
    outcome = simulate(site, Scenario(1, "pushwait", **STEADY))
    assert outcome.charges == 1
    assert outcome.mean_latency_s < 120


def test_nothing_piles_up_with_the_days():
    objects = []

    def count(done, _words):
        if done in (0.5, 1.0):
            forget_replays()  # It holds a fixed number of sorties, which differ in size.
            gc.collect()
            # A run has the same number of samples however long it is.
            objects.append(sum(type(found) is not Sample for found in gc.get_objects()))

    outcome = simulate(field(5, 1), Scenario(20, "uocs"), progress=count)
    assert objects[1] - objects[0] < outcome.requests / 20


@pytest.mark.parametrize("policy", ["edf", "pushwait"])
def test_a_large_cell_is_filled_over_several_visits_at_the_power_that_it_accepts(policy):
    cell = {"capacity_j": 30_000.0, "fill_to": 0.8, "max_charge_w": 10.0, "drain_w": 0.001}
    outcome = simulate(make_site(sensor=cell), Scenario(1, policy))
    energy = outcome.energy
    assert outcome.charges >= 4 and outcome.top_ups == 0
    assert energy.sensors_after_j == pytest.approx(24_000, rel=0.025)
    assert energy.received_j == pytest.approx(energy.radiated_j * 10 / 15)
