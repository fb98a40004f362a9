"""A charge counts only as far as the charger's report and the sensor's readings bear it out."""

from dataclasses import replace

import pytest

from tests.builders import make_site
from tests.dispatch.world import QUICK, World, planned
from wrsn_planner import dispatch as d
from wrsn_planner.dispatch.requests.gains import Sighting, gain_between
from wrsn_planner.dispatch.settings import DAY_S
from wrsn_planner.readings import Reading, voltage_curve

POINTS = [(200, 0), (0, 200)]


def asking(points=POINTS[:1], **sensor):
    world = World(make_site(points, 1, QUICK, sensor=sensor))
    world.ask()
    return world


def feedback(ending="nothing-delivered", **shares):
    """The charger reports these shares of the planned energy, by sensor, and otherwise all."""

    def flown(ended):
        charge, share = ended.charge, shares.get(ended.charge.sensor_id, 1.0)
        charge = replace(
            charge,
            planned_j=charge.delivered_j,
            delivered_j=share * charge.delivered_j,
            evidence="charger",
            ending="planned" if share else ending,
        )
        return replace(ended, charge=charge, complete=share > 0)

    return flown


def visits(world, sensor_id="s0"):
    return [c for fly in world.all(d.Fly) for c in fly.sortie.charges if c.sensor_id == sensor_id]


def raised(world):
    return sorted(alert.key for alert in world.all(d.Alert) if not alert.cleared)


@pytest.mark.parametrize(
    ("ending", "cause"), [("nothing-delivered", "nothing"), ("no-beacon", "beacon")]
)
@pytest.mark.parametrize("with_plan", [False, True])
def test_a_miss_is_tried_once_more_and_then_unserved(with_plan, ending, cause):
    world = planned(POINTS)[0] if with_plan else asking(POINTS)
    world.flown = feedback(ending, s0=0)
    world.until(lambda: "missed" in world.notices)
    world.restart()
    world.finish()
    assert len(visits(world)) == 2 and world.served == ["s1"]
    assert "served" not in world.said("s0") and world.said("s0")[-1] == "unserved"
    assert cause in world.dispatcher.status("s0").reason
    assert raised(world) == ["no-charge/s0", "unserved/s0"]
    assert world.status("d1").mode == "idle"


def test_a_sensor_that_was_given_up_gets_one_try_after_a_pause_or_a_resume():
    world = asking()
    world.flown = feedback(s0=0)

    def tries_after_asking(request_id):
        before = len(visits(world))
        world.send(d.ChargeAsked(request_id, "s0", 400.0))
        world.finish()
        return len(visits(world)) - before

    world.finish()
    world.restart()
    assert tries_after_asking("at once") == 0 and world.said("at once") == ["unserved"]
    for pause_s, tries in ((DAY_S, 1), (DAY_S, 0), (DAY_S, 1)):
        world.now_s += pause_s
        assert tries_after_asking(str(world.now_s)) == tries
    world.flown = feedback()
    world.send(d.Operator("resume"))
    assert tries_after_asking("mended") == 1 and world.said("mended")[-1] == "served"
    assert world.all(d.Alert)[-1].cleared


def test_a_missing_fix_is_not_held_against_the_sensor():
    world = asking()
    world.flown = feedback("no-rtk-fix", s0=0)
    world.finish()
    assert "RTK" in world.dispatcher.status("s0").reason and raised(world) == ["unserved/s0"]


def test_a_drone_whose_charger_is_dead_is_grounded():
    world = World(
        make_site([(200, 60 * i) for i in range(6)], 1, replace(QUICK, charge_mode="land"))
    )
    world.flown = feedback(**dict.fromkeys(world.site.sensor_by_id, 0))
    world.ask()
    world.finish()
    assert raised(world) == ["grounded/d1"] and "nothing arrived" in world.notices


def test_a_weak_transfer_is_made_up_and_planned_for_after_a_restart():
    world = asking()
    world.flown = feedback(s0=0.5)
    world.until(lambda: world.served)
    world.restart()
    world.flown = feedback()
    world.finish()
    first, second = visits(world)
    assert (first.delivered_j, second.delivered_j) == pytest.approx((600, 300))
    assert second.duration_s == pytest.approx(first.duration_s)
    assert world.said("s0").count("served") == 1


def test_a_sensor_that_reports_full_is_served_whatever_it_took():
    world = asking()
    world.flown = lambda e: replace(
        e,
        charge=replace(
            e.charge, delivered_j=20.0, planned_j=600, evidence="charger", ending="full"
        ),
    )
    world.finish()
    assert len(visits(world)) == 1 and world.dispatcher.level("s0").energy_j == 1000


@pytest.mark.parametrize("by_request", [False, True])
def test_a_reading_that_shows_no_charge_reopens_the_request_and_a_second_gives_it_up(by_request):
    world = asking(drain_w=0.001)
    for number, expected in enumerate(("waiting", "unserved")):
        world.finish()
        assert world.said("s0")[-1] == "served"
        world.restart()
        level_j = 400 - 0.001 * world.now_s
        asked = d.ChargeAsked(f"again {number}", "s0", level_j)
        world.send(asked if by_request else d.SensorReported("s0", level_j))
        assert world.said("s0")[-1] == expected
    world.finish()
    assert len(visits(world)) == 2 and "no-charge/s0" in raised(world)
    revised = [(r.charge.delivered_j, r.charge.evidence) for r in world.all(d.ChargeRevised)]
    assert revised == [(0.0, "reading")] * 2
    assert world.dispatcher.level("s0").drain_w == 0.001


@pytest.mark.parametrize(("level_j", "then"), [(970, "served"), (700, "waiting")])
def test_a_reading_gives_the_charge_its_evidence_and_energy(level_j, then):
    world = asking(drain_w=1e-6)
    world.finish()
    world.send(d.SensorReported("s0", level_j))
    (revised,) = world.all(d.ChargeRevised)
    assert revised.charge.evidence == "reading" and world.said("s0")[-1] == then
    assert revised.charge.delivered_j == pytest.approx(level_j - 400, abs=0.01)
    assert revised.charge.planned_j == pytest.approx(600, abs=0.01)
    world.finish()
    if then == "waiting":
        assert visits(world)[1].duration_s == pytest.approx(300 / (QUICK.delivered_w / 2), rel=1e-3)


def test_the_small_shortfall_of_a_confirmed_charge_is_not_taken_for_drain():
    world = asking(drain_w=0.001)
    world.finish()
    world.now_s += 100
    world.send(d.SensorReported("s0", 970.0))
    assert world.said("s0")[-1] == "served" and world.all(d.ChargeRevised)
    assert world.dispatcher.level("s0").drain_w == 0.001


def test_readings_that_cannot_tell_change_nothing():
    world = asking(drain_w=0.01)
    world.finish()
    world.send(d.SensorReported("s0", 400.0, measured_s=1.0))
    world.now_s += DAY_S
    world.send(d.SensorReported("s0", 100.0))
    assert world.said("s0")[-1] == "served" and not world.all(d.ChargeRevised)


@pytest.mark.parametrize(
    ("chemistry", "share", "then", "revised"),
    [("li-ion", 0.3, "waiting", 1), ("li-ion", 0.93, "served", 1), ("lifepo4", 0.6, "served", 0)],
)
def test_a_voltage_counts_as_far_as_its_curve_is_steep(chemistry, share, then, revised):
    flat = chemistry == "lifepo4"
    sensor = {"chemistry": chemistry, "drain_w": 1e-4, "fill_to": 0.7 if flat else 1.0}
    world = World(make_site(POINTS[:1], 1, QUICK, sensor=sensor))
    volts = voltage_curve(world.site.sensors[0]).value
    world.send(Reading("s0", voltage_v=volts(0.45 if flat else 0.3)))
    request_id = next((r.id for r in world.dispatcher.open_requests()), "s0")
    if request_id == "s0":
        world.ask(energy_j=450.0)
    world.finish()
    world.send(Reading("s0", voltage_v=volts(share)))
    assert (world.said(request_id)[-1], len(world.all(d.ChargeRevised))) == (then, revised)


def test_a_sensor_that_was_empty_did_not_go_on_draining():
    gain = gain_between(Sighting(10, 0, 0), Sighting(590, 0, 1100), 1000, 0.1, 0.3)
    assert (gain.likely_j, gain.verdict(600)) == (600, "confirmed")
