"""The optimiser, the dispatcher, the checker, the estimate and the vehicle agree on a payload."""

import math
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.builders import make_site, plan_in_order
from tests.dispatch.world import World
from tests.travel.sites import sites
from tests.travel.test_costs import flown_j
from tests.travel.test_range import dispatched, planned
from wrsn_planner import sitl
from wrsn_planner.checking import check_plan
from wrsn_planner.dispatch import Fly, Operator
from wrsn_planner.formats import write_plan_folder
from wrsn_planner.missions import compile_sortie
from wrsn_planner.model import BASE_ID, Airframe, Budget, DroneState, Wind
from wrsn_planner.pads.placement import PadOptions, place_pads
from wrsn_planner.routing import Router
from wrsn_planner.scheduling import Recharge, Serve
from wrsn_planner.travel import FleetTravel, TourBudget, costs_of, refusals

MEASURED = {
    "measured_mass_kg": 2.0,
    "measured_air_density_kgpm3": 1.2,
    "climb_jpm": 18.0,
    "descent_jpm": 9.0,
    "ground_w": 50.0,
}
WEIGHED = Airframe(**MEASURED)


def loaded(site, *payloads_kg):
    sensors = (replace(s, payload_kg=kg) for s, kg in zip(site.sensors, payloads_kg, strict=False))
    return replace(site, sensors=tuple(sensors))


@st.composite
def loaded_sites(draw, plain=False):
    site = draw(sites(plain))
    airframe = replace(site.drones[0].airframe, swap_s=None, **MEASURED)
    airframe = replace(airframe, battery_j=airframe.battery_j * draw(st.floats(1, 3)))
    drone = replace(site.drones[0], airframe=airframe, start=None, start_charge=1.0)
    wind = replace(site.wind, air_density_kgpm3=draw(st.floats(1, 1.3)))
    payloads_kg = draw(st.lists(st.sampled_from([0.3, 0.0, 0.05, 1.0]), min_size=5, max_size=5))
    return loaded(replace(site, drones=(drone,), wind=wind), *payloads_kg)


@settings(max_examples=20)
@given(loaded_sites())
def test_a_sensor_is_served_if_and_only_if_its_own_loaded_tour_fits(site):
    costs = costs_of(site, site.drones[0])
    ends = [(a, b) for a in costs.stations for b in costs.stations]
    fitting = [
        request.id
        for request in site.requests()
        if min(flown_j(costs, a, [request], b) for a, b in ends) <= costs.airframe.usable_j
    ]
    reasons = refusals(costs, site.requests())
    assert [s.id for s, why in zip(site.sensors, reasons, strict=True) if not why] == fitting
    assert sorted(planned(site).served) == fitting


@settings(max_examples=25)
@given(loaded_sites(plain=True))
def test_the_search_and_the_budget_never_count_too_little(site):
    costs = costs_of(site, site.drones[0])
    home, usable_j = costs.place(BASE_ID), costs.airframe.usable_j
    routes = Router(site).route([Serve(r) for r in site.requests()], budget=Budget(30))
    origin, tour = home, []
    for stop in (*routes.stops["d1"], Recharge(BASE_ID)):
        if isinstance(stop, Serve):
            tour.append(stop.request)
        else:
            assert flown_j(costs, origin, tour, costs.place(stop.station_id)) <= usable_j
            origin, tour = costs.place(stop.station_id), []

    for share in (0.4, 0.6, 0.8, 1.0):
        start, travel = DroneState(home, usable_j), FleetTravel(site).drones["d1"]
        budget = TourBudget(travel, start, share * usable_j, (BASE_ID,), math.inf, tuple)
        for request in site.requests():
            budget.add(request)
        assert not budget.requests or (
            flown_j(costs, home, budget.requests, home) <= share * usable_j
        )


@settings(max_examples=8)
@given(loaded_sites())
def test_the_dispatcher_serves_what_the_planner_serves(site):
    assert set(planned(site).served) <= set(dispatched(site).served)


@pytest.mark.parametrize("mode", ["hover", "land"])
def test_a_payload_costs_until_it_is_delivered(mode):
    def energy_j(*payloads_kg, airframe=WEIGHED):
        site = make_site([(300, 0), (0, 300)], airframe=replace(airframe, charge_mode=mode))
        site = loaded(site, *payloads_kg)
        plan = plan_in_order(site)
        assert check_plan(site, plan) == ()
        return plan.energy_j

    heavier = replace(WEIGHED, mass_kg=2.5)
    assert energy_j(0, 0) < energy_j(0.5, 0) < energy_j(0, 0.5) < energy_j(0, 0, airframe=heavier)
    unmeasured = Airframe(mass_kg=2.0)
    assert energy_j(0.5, 0.5, airframe=unmeasured) == energy_j(0, 0, airframe=unmeasured)


@pytest.mark.parametrize("payloads_kg", [(0.6, 0.0), (0.0, 0.6)])
def test_the_optimiser_delivers_the_heavy_one_first(payloads_kg):
    site = loaded(make_site([(500, 50), (500, -50)], airframe=WEIGHED), *payloads_kg)
    assert [charge.unloaded_kg for charge in planned(site).charges] == [0.6, 0.0]


@pytest.mark.parametrize("mode", ["hover", "land"])
def test_the_checker_refuses_a_plan_that_leaves_out_the_load(mode):
    empty = make_site([(300, 0), (0, 300)], airframe=replace(WEIGHED, charge_mode=mode))
    site = loaded(empty, 0.2, 0.3)
    plan = plan_in_order(site)
    weightless = replace(plan_in_order(empty), requests=plan.requests)
    assert "charge" in {violation.rule for violation in check_plan(site, weightless)}
    lighter = (replace(plan.sorties[0], carried_kg=0.2), *plan.sorties[1:])
    found = check_plan(site, replace(plan, sorties=lighter))
    assert {"payload", "figures"} <= {violation.rule for violation in found}


def test_a_recalled_drone_brings_its_payload_back():
    site = loaded(make_site([(1500, 0)], airframe=WEIGHED), 0.4)
    world = World(site)
    world.ask("s0")
    world.run(60)
    world.send(Operator("return", "d1"))
    world.run(200)
    out, back = (fly.sortie for fly in world.all(Fly))
    assert (out.carried_kg, back.origin.kind, back.carried_kg) == (0.4, "air", 0.4)


def test_pads_are_placed_for_the_loaded_drone():
    site = make_site([(3500, 0)], airframe=WEIGHED)
    for payload_kg, wanted in ((0.0, False), (1.0, True)):
        placement = place_pads(loaded(site, payload_kg), PadOptions(), budget=Budget(10))
        assert (bool(placement.new_pads), placement.left_out) == (wanted, ())


def test_the_estimate_of_a_loaded_mission_is_the_plans(wrsn, tmp_path):
    airframe, wind = replace(WEIGHED, energy_margin=0.08), Wind(4, 70, 1, air_density_kgpm3=1.0)
    site = loaded(make_site([(400, 100), (0, 300)], airframe=airframe, wind=wind), 0.5, 0.2)
    plan = plan_in_order(site)
    write_plan_folder(tmp_path, site, plan)

    def estimate(*options):
        return wrsn("estimate", tmp_path / "missions/d1/001.plan", "--json", *options)

    found = estimate().json
    assert found["energy_j"] == pytest.approx(plan.energy_j, rel=1e-3)
    assert found["energy_high_j"] == pytest.approx(1.08 * found["energy_j"])
    empty_j, full_j = (estimate("--payload-kg", kg).json["energy_j"] for kg in (0, 0.7))
    assert empty_j < found["energy_j"] < full_j
    for wrong in (-1, "nan", 500):
        assert "give kilograms" in estimate("--payload-kg", wrong).stderr


@pytest.mark.parametrize("density", [None, 0.95])
@pytest.mark.parametrize("payloads_kg", [(0.0, 0.0), (0.8, 0.0), (0.1, 0.7)])
def test_the_built_in_vehicle_spends_what_was_planned(payloads_kg, density):
    wind = Wind(air_density_kgpm3=density)
    site = loaded(make_site([(500, 0), (0, 600)], airframe=WEIGHED, wind=wind), *payloads_kg)
    (sortie,) = plan_in_order(site).sorties
    vehicle = sitl.Vehicle(sitl.World(site), site.drones[0])
    assert vehicle.upload(compile_sortie(site, sortie)) and vehicle.start_mission()
    while vehicle.armed:
        vehicle.advance(vehicle.time_s + 0.5)
    assert vehicle.battery.drawn_j == pytest.approx(sortie.energy_j, rel=0.03)
