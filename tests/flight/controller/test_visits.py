"""Several visits, dead receivers and readings, judged by what the sensors truly received."""

from dataclasses import replace

import pytest

from tests.builders import make_site
from tests.flight.rig import Rig
from tests.flight.schedules import Charging, Schedule
from tests.flight.sites import QUICK, plan_of, quick_site
from wrsn_planner.dispatch import Operator, RequestChanged, SensorReported
from wrsn_planner.dispatch.requests import proof
from wrsn_planner.flight import read_record, review
from wrsn_planner.scheduling import Serve


def shared_cell():
    """d1 gives a third of what s0 lacks, and d2 the rest."""
    site = make_site([(60, 0)], 2, QUICK, sensor={"capacity_j": 2200.0})
    (request,) = site.requests()
    return Rig(site, plan_of(site, d1=[Serve(request, 600.0)], d2=[Serve(request)]), policy="edf")


def test_a_plan_shares_a_cell_among_drones_across_a_restart():
    rig = shared_cell()
    rig.run(lambda: rig.served)
    rig.kill_controller(5)
    rig.run()
    flown = review(read_record(rig.journal))
    assert [(row["drone"], round(row["delivered_j"])) for row in flown.charges] == [
        ("d1", 600),
        ("d2", 1200),
    ]
    said = [news.status for news in rig.news if isinstance(news, RequestChanged)]
    assert said.index("served") == len(said) - 1 and (flown.served, rig.notices) == (["s0"], "")
    assert rig.world.receivers.received_j["s0"] == pytest.approx(1800, rel=0.02)


def test_the_visit_of_a_grounded_drone_is_made_up_by_another():
    rig = shared_cell()
    rig.inject("refuse-mission=9,drone=d2")
    rig.run()
    assert rig.controller.status("s0").status == "served"
    assert rig.world.receivers.received_j["s0"] == pytest.approx(1800, rel=0.02)


def on_the_ground():
    """Half a minute into a charge that takes all that the battery can spare."""
    site = make_site([(60, 0)], 1, replace(QUICK, charge_mode="land"), sensor={"capacity_j": 3e4})
    rig = Rig(site, plan_of(site), policy="edf")
    return rig.run(lambda: rig.world.receivers.received_j["s0"] > 1800)


def test_a_weak_battery_breaks_off_a_long_charge_in_time_to_fly_home():
    rig = on_the_ground()
    rig.inject("drain=1.3")
    rig.run()
    assert "breaks off its charge" in rig.notices and "stranded" not in rig.notices
    assert rig.seats["d1"].least_j > QUICK.reserve_j
    assert rig.world.receivers.received_j["s0"] == pytest.approx(29_600, rel=0.03)


@pytest.mark.parametrize("order", [Operator("return"), Operator("cancel", request_id="s0")])
def test_an_order_does_not_wait_for_the_end_of_a_long_charge(order):
    rig = on_the_ground()
    rig.controller.tell(order)
    rig.run(lambda: not rig.seats["d1"].vehicle.landed, limit_s=60)
    rig.run(lambda: rig.controller.drones()[0].mode == "idle")
    assert rig.controller.drones()[0].place.id == "base"
    assert rig.world.receivers.received_j["s0"] < 2400


def test_the_journal_holds_each_charge_as_its_reading_shows_it():
    site = quick_site([(60, 0), (0, 60)])
    rig = Rig(site, plan_of(site), policy="edf")
    rig.inject("dead-receiver=s0")
    rig.run()
    rig.controller.tell(SensorReported("s0", 400.0))
    rig.controller.tell(SensorReported("s1", 990.0))
    flown = review(read_record(rig.journal))
    rows = [(r["sensor"], round(r["delivered_j"]), r["evidence"]) for r in flown.charges]
    assert rows == [("s0", 0, "reading"), ("s1", 590, "reading")] and flown.served == ["s1"]


def test_the_schedules_notice_a_dead_receiver_that_is_served(monkeypatch):
    monkeypatch.setattr(proof, "weigh_reading", lambda *_, **__: None)
    site = quick_site([(60, 0)])
    schedule = Schedule(0, site, batteries=False, charging=Charging(readings=True, dead=True))
    schedule.due = []
    assert schedule.run().broken == ["s0 is served with 400 J"]
