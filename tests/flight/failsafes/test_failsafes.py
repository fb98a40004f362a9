"""Each failsafe that a crew will meet, judged by the true position and the true charger output.

What is expected is the table in docs/failsafes.md. Every case runs in simulated time and on each
real autopilot, and some of them through MAVSDK on the built-in vehicle, in each dialect.
"""

import math
from contextlib import nullcontext
from dataclasses import replace
from itertools import product

import pytest

from tests.flight.failsafes.fields import Stepped, live
from tests.flight.sites import plan_of, quick_site, stock_parameters
from wrsn_planner.airspace import airspace_of
from wrsn_planner.dispatch import Operator
from wrsn_planner.missions import compile_sortie, return_destination
from wrsn_planner.model import Point
from wrsn_planner.sitl import start_fleet

pytestmark = pytest.mark.timeout(600)

SENSOR = (100.0, 0.0)
CHARGE_S = 20.0
HEIGHT_M = 30.0
"""Of a Return on PX4."""
FAULTS = ("rc-loss", "link-down", "low-battery", "fence-breach", "pilot=return")
REAL = ("px4", "ardupilot")
MOMENTS = ("cruise", "hover", "pad")
SET_TO_RETURN = {"px4": {"NAV_DLL_ACT": 2}, "ardupilot": {"FS_GCS_ENABLE": 1}}
"""On top of the simulator's own. With the stock value, a lost link starts no failsafe."""
SAID = {
    "rc-loss": ("transmitter is lost", "Manual control lost", "Radio Failsafe"),
    "low-battery": ("battery is critical", "Critical battery", "Battery Failsafe", "is critical"),
    "fence-breach": ("Geofence", "fence breached"),
}


def cases():
    matrix = product(("stock", "simulator"), FAULTS, MOMENTS, ("hover", "land"))
    for number, case in enumerate(matrix):
        yield pytest.param("stepped", *case)
        yield pytest.param("px4", *case, marks=pytest.mark.px4)
        yield pytest.param("ardupilot", *case, marks=pytest.mark.ardupilot)
        if number % 7 == 2:
            yield pytest.param("built-in", *case)
        if number % 13 == 0:
            yield pytest.param("built-in-ardupilot", *case)


def site_for(moment, mode, firmware):
    """One sensor. The pad lies beside the way to it, or so far off that home is nearer."""
    pad = (75.0, 15.0) if moment == "pad" else (-60.0, 60.0)
    site = quick_site(
        [SENSOR],
        pads=[pad],
        firmware=firmware,
        charge_mode=mode,
        battery_j=120 * 3600.0,
        cruise_height_m=20.0,
    )
    airframe = replace(site.drones[0].airframe, charger_w=1200 / CHARGE_S, cruise_speed_mps=7.0)
    return replace(site, drones=(replace(site.drones[0], airframe=airframe),)), pad


def reached(moment, mode):
    """In land mode, the hover is the descent onto the sensor."""
    if moment == "hover":
        return lambda now: now.charger_on if mode == "hover" else now.x_m > SENSOR[0] - 3
    return lambda now: now.x_m > (5 if moment == "cruise" else 42)


def action_of(field, fault):
    """By the vehicle's own parameters."""
    value = field.parameter
    if field.site.drones[0].airframe.firmware == "ardupilot":
        switches = {"link-down": "FS_GCS_ENABLE", "low-battery": "BATT_FS_CRT_ACT"}
        switch = (switches | {"fence-breach": "FENCE_ENABLE"}).get(fault)
        goes_on = (
            int(value("FS_OPTIONS")) & 1 if fault == "rc-loss" else switch and not value(switch)
        )
        return None if goes_on else "return"
    if fault == "rc-loss":
        return None if int(value("COM_RCL_EXCEPT")) & 1 else {2: "return"}[value("NAV_RCL_ACT")]
    if fault == "link-down":
        return {0: None, 2: "return"}[value("NAV_DLL_ACT")]
    if fault == "low-battery":
        return {0: None, 3: "return"}[value("COM_LOW_BAT_ACT")]
    return {2: "hold", 3: "return"}[value("GF_ACTION")] if fault == "fence-breach" else "return"


def open_field(request, kind, site, plan, parameters):
    if kind == "stepped":
        return nullcontext(Stepped(site, plan, parameters))
    real = {kind: request.getfixturevalue(kind)} if kind in REAL else {}
    speed = 10 if real else 25
    return live(site, plan, start_fleet(site, **real, speed=speed, parameters=parameters))


def piloted(field):
    return field.controller.drones()[0].mode == "piloted"


def place(truth):
    return truth.x_m, truth.y_m


@pytest.mark.parametrize(("kind", "settings", "fault", "moment", "mode"), list(cases()))
def test_a_failsafe_ends_where_the_manual_says(request, kind, settings, fault, moment, mode):
    firmware = "ardupilot" if "ardupilot" in kind else "px4"
    site, pad = site_for(moment, mode, firmware)
    plan = plan_of(site)
    if moment == "pad":  # As a stored plan of version 1 has them, whatever would be chosen now.
        plan = replace(plan, sorties=tuple(replace(s, rally_points="pads") for s in plan.sorties))
    parameters = stock_parameters(site) if settings == "stock" else SET_TO_RETURN[firmware]
    with open_field(request, kind, site, plan, parameters) as field:
        action = action_of(field, fault)
        field.height_m = field.parameter("RTL_ALT") / 100 if firmware == "ardupilot" else HEIGHT_M
        field.until(reached(moment, mode))
        field.inject(fault)
        if action is None:
            down = field.until(lambda now: not now.armed)
            end = plan.sorties[0].destination.position
            assert math.dist(place(down), (end.x_m, end.y_m)) < 3
        else:
            # This fault shrinks the fence, and ArduCopter passes over rally points outside it.
            rallies = (kind, fault) != ("ardupilot", "fence-breach")
            down = follow_takeover(field, fault, action, plan, rallies)
            assert (math.dist(place(down), pad) < 3) == (moment == "pad" and rallies)
        field.clear(fault.partition("=")[0])
        if action is not None:
            field.until(
                lambda _: piloted(field) or field.controller.status("s0").status == "served"
            )
            # Unseen, a Return in the last descent onto the sensor is the sortie flown to its end.
            assert piloted(field) or (fault == "link-down" and math.dist(place(down), SENSOR) < 3)
        if piloted(field):
            field.until(lambda now: now.time_s > down.time_s + 10 and not now.charger_on)
            assert {verb for at_s, verb in field.sent if at_s > field.taken_s} <= {"switch", "skip"}
            assert (
                field.record().charges == () and field.controller.status("s0").status == "waiting"
            )
            if kind in REAL and (settings, fault) != ("stock", "pilot=return"):
                # What follows the hand-back does not depend on the cause, and is slow to fly.
                return check_notices(field.record(), fault)
            field.controller.tell(Operator("resume", "d1"))
        end = field.until(lambda now: not now.armed and field.controller.done)
        record = field.record()
    assert [charge.request_id for charge in record.charges] == ["s0"], record.notices
    assert field.charged_s["s0"] >= CHARGE_S - 2 and not end.charger_on
    assert math.dist(place(end), (0, 0)) < 3
    check_notices(record, fault if action or fault == "low-battery" else None)


def check_notices(record, fault):
    notices = [notice.message for _, notice in record.notices]
    assert fault not in SAID or any(words in " ".join(notices) for words in SAID[fault]), notices
    assert len(notices) < 15, notices


def follow_takeover(field, fault, action, plan, rallies):
    taken = field.until(lambda now: now.mode != "mission")
    field.taken_s = taken.time_s
    if action == "hold":
        held = field.until(lambda now: now.time_s > taken.time_s + 15)
        assert (held.mode, held.landed) == ("hold", False)
        assert math.dist(place(held), place(taken)) < 20
        field.inject("pilot=return")
    turned = field.until(lambda now: now.mode == "return")
    down = field.until(lambda now: not now.armed or math.hypot(now.x_m, now.y_m) > 250)
    foreseen = return_destination(field.site, plan.sorties[0], *place(turned))
    to_local = airspace_of(field.site).projection.to_local
    rally = compile_sortie(field.site, plan.sorties[0]).rally_points
    places = [(0.0, 0.0), *(to_local(p.position.lat, p.position.lon) for p in rally)]
    nearest = min(places, key=lambda spot: math.dist(spot, place(turned)))
    assert foreseen.distance_m(Point(*nearest)) < 0.1
    nearest = nearest if rallies else places[0]
    assert math.dist(place(down), nearest) < 3
    way = [now for now in field.track if now.time_s >= turned.time_s]
    between = [
        now.altitude_m
        for now in way
        if min(math.dist(place(now), place(turned)) - 15, math.dist(place(now), nearest)) > 10
    ]
    assert min(between, default=math.inf) > field.height_m - 5
    if fault != "link-down":
        on_s = max((now.time_s for now in way if now.charger_on), default=0.0)
        assert on_s <= taken.time_s + 8, (taken.time_s, field.sent[-3:], down.time_s)
    return down
