"""From MAVLink fields to telemetry, and from telemetry to charges and a verdict."""

import math
import time
from dataclasses import replace

import pytest

from tests.builders import box
from tests.flight.sites import QUICK, plan_of, quick_site
from wrsn_planner.airspace import airspace_of
from wrsn_planner.flight import Record, review
from wrsn_planner.flight.link import wire
from wrsn_planner.flight.link.listener import Listener
from wrsn_planner.flight.link.telemetry import Telemetry
from wrsn_planner.flight.tracking.hovers import Watch, follow, hovers_of
from wrsn_planner.flight.tracking.observer import Observer, Seen
from wrsn_planner.missions import compile_sortie
from wrsn_planner.model import FlownSortie, TrackPoint

SITE = quick_site([(50, 0)])
PLAN = plan_of(SITE)
MISSION = compile_sortie(SITE, PLAN.sorties[0])
(HOVER,) = HOVERS = hovers_of(PLAN.sorties[0], MISSION)
PARKED = Telemetry(
    0.0, *airspace_of(SITE).projection.to_geo(0.0, 0.0), 0.0, False, False, "hold", 0, 0
)


def position(listener, boot_s):
    fields = {"time_boot_ms": boot_s * 1000, "lat": 470000000, "lon": 80000000, "relative_alt": 0}
    listener.hear("GLOBAL_POSITION_INT", fields)


def state(listener, item=0):
    listener.hear("HEARTBEAT", {"base_mode": 128, "custom_mode": 4 << 16 | 4 << 24})
    listener.hear("EXTENDED_SYS_STATE", {"landed_state": 2})
    listener.hear("MISSION_CURRENT", {"seq": item, "total": 9})


def test_after_a_gap_no_new_position_is_paired_with_an_old_item():
    listener = Listener()
    position(listener, 10)
    state(listener, item=1)
    position(listener, 60)
    assert (listener.latest.boot_s, listener.latest.mode) == (10, "mission")
    state(listener, item=7)
    position(listener, 59)
    assert (listener.latest.boot_s, listener.latest.item) == (60, 7)


def test_only_a_recent_number_under_the_charger_s_name_is_its_power():
    listener = Listener()
    position(listener, 10)
    state(listener)
    for name, value in (("CHG_W", 4.5), ("CHG_V", 12.0), ("CHG_W", None), ("CHG_W", math.inf)):
        listener.hear("NAMED_VALUE_FLOAT", {"name": name, "value": value})
    position(listener, 12)
    assert listener.latest.charger_w == 4.5
    position(listener, 14)
    assert listener.latest.charger_w is None


def test_after_a_silence_no_new_item_is_paired_with_an_old_position(monkeypatch):
    listener = Listener()
    position(listener, 10)
    state(listener, item=1)
    later_s = time.monotonic() + 50
    monkeypatch.setattr(time, "monotonic", lambda: later_s)
    state(listener, item=7)
    assert (listener.latest.boot_s, listener.latest.item) == (10, 1)
    position(listener, 60)
    state(listener, item=7)
    assert (listener.latest.boot_s, listener.latest.item) == (60, 7)


@pytest.mark.parametrize(("percent", "battery"), [(55, 0.55), (-1, None), (127, None)])
def test_a_battery_out_of_range_is_unknown(percent, battery):
    listener = Listener()
    position(listener, 1)
    listener.hear("BATTERY_STATUS", {"id": 0, "battery_remaining": percent})
    state(listener)
    assert listener.latest.battery == battery


def charges(*steps):
    """Each step is a time, the autopilot's item, and the distance from the sensor."""
    watch, before_s, ended = Watch(), 0.0, []
    for time_s, item, away_m in steps:
        telemetry = replace(PARKED, boot_s=time_s, item=HOVER.item + item)
        seen = Seen(telemetry, 0.0, 50 + away_m, 0.0, HOVER.waypoint.altitude_m, 0.0, 0.0)
        ended += follow(watch, HOVERS, seen, time_s - before_s)
        before_s = time_s
    return [(round(charge.delivered_j), charge.ending == "planned") for charge in ended]


def test_a_hover_counts_only_if_the_drone_was_there_for_that_long():
    assert HOVER.waypoint.hold_s == pytest.approx(10)
    assert charges(*[(t, 0, 0) for t in range(11)], (11, 2, 0)) == [(600, True)]
    assert charges(*[(t, 0, 0) for t in range(5)], (5, 2, 0)) == [(300, False)]
    assert charges(*[(t, 0, 9) for t in range(11)], (11, 2, 9)) == [(0, False)]


def test_a_hover_that_was_not_seen_counts_only_if_there_was_time_for_it():
    assert charges((0, -3, 40), (30, 3, 40)) == [(600, True)]
    assert charges((0, -3, 40), (4, 3, 40)) == [(0, False)]


@pytest.mark.parametrize(("vehicle", "share"), [("px4-sitl", 1.0), ("external", 0.5)])
def test_the_battery_of_px4_sitl_is_ignored_and_a_real_one_is_believed(vehicle, share):
    observer = Observer(SITE, SITE.drones[0], vehicle)
    seen = observer.first(replace(PARKED, battery=0.5), 0.0)
    observer.update(seen, replace(PARKED, boot_s=500, battery=0.5), charger_s=0, flown_s=0)
    assert observer.energy_j(seen) == pytest.approx(share * QUICK.battery_j)


def test_the_read_back_notices_each_change_that_matters():
    sent = wire.mission_items(MISSION)
    assert wire.difference(sent, sent) is None
    hold = sent[HOVER.item]
    for change in ({"x": hold.x + 50}, {"z": 3.0}, {"frame": 5}, {"params": (5.0, 0, 0, math.nan)}):
        held = list(sent)
        held[HOVER.item] = hold._replace(**change)
        assert f"item {HOVER.item} " in wire.difference(sent, held)


def test_a_charge_that_began_after_its_deadline_is_called_late():
    plan = replace(PLAN, requests=(replace(PLAN.requests[0], deadline_s=100.0),))
    for start_s, late in ((100.0, {}), (130.0, {"s0": 30.0})):
        charge = replace(PLAN.charges[0], start_s=start_s)
        assert review(Record(SITE, plan, (), (charge,), (), (), {})).late == late


@pytest.mark.parametrize(("seconds", "rules", "unseen_s"), [(4, ["no-fly"], 0), (40, [], 40)])
def test_a_track_is_judged_only_where_it_was_seen(seconds, rules, unseen_s):
    site = replace(SITE, no_fly=(box(15, -5, 25, 5),))
    points = [(0, 0), (1, 1), (1 + seconds, 40), (2 + seconds, 41)]
    track = tuple(TrackPoint(t, x_m, 0, 20, QUICK.battery_j) for t, x_m in points)
    sortie = FlownSortie(
        "d1", 1, 0, 0, 2 + seconds, "completed", (), track, "telemetry", "built-in"
    )
    result = review(Record(site, PLAN, (sortie,), (), (), (), {}))
    assert [violation.rule for violation in result.violations] == rules
    assert result.unseen_s == unseen_s


@pytest.mark.parametrize(("aloft_s", "rules"), [(500, []), (-5, ["separation"])])
def test_one_drones_gap_does_not_move_another_drones_take_off(aloft_s, rules):
    def flown(drone_id, points):
        track = tuple(TrackPoint(t, x_m, 0, up_m, QUICK.battery_j) for t, x_m, up_m in points)
        return FlownSortie(drone_id, 1, 0, 0, 0, "completed", (), track, "telemetry", "built-in")

    passing = flown("d1", [(0, 10, 20), (2, 14, 20), (490, 300, 20), (502, 300, 20)])
    rising = flown("d2", [(aloft_s + t, 12, min(20, 5 * t)) for t in range(0, 10, 2)])
    record = Record(quick_site(drones=2), PLAN, (passing, rising), (), (), (), {})
    assert [violation.rule for violation in review(record).violations] == rules
