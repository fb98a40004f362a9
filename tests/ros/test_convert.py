"""Nothing is lost on the way through DDS's serialisation, whatever is added to the dataclasses."""

from dataclasses import MISSING, fields, is_dataclass, replace
from typing import get_args

import pytest
from rclpy.serialization import deserialize_message, serialize_message
from std_msgs.msg import Header
from wrsn_msgs.msg import DroneAssignment

from wrsn_planner.dispatch import Fly, Land
from wrsn_planner.dispatch.fleet.modes import Mode
from wrsn_planner.flight import Order, Progress, Report
from wrsn_planner.flight.messages import BatteryReport
from wrsn_planner.model import Charge, Place, Point, Request, Sortie, TrackPoint, Waypoint
from wrsn_planner.ros.convert import result_from, result_message
from wrsn_planner.ros.convert_flight import order_from, order_message, report_from, state_message
from wrsn_planner.ros.results import Joiner

pytestmark = pytest.mark.ros

# Whole numbers where floats belong, as a site file may give them.
POINT = Point(1, 2, 3)
CHARGE = Charge("r", "s", 4, 5, 6, True, 7)
MISSED = replace(CHARGE, start_s=40, planned_j=8, evidence="charger", ending="no-rtk-fix")
PLACE = Place("air", POINT, "pad", 2, 7)
SORTIE = Sortie(
    "d",
    3,
    PLACE,
    PLACE,
    (Waypoint(1, 2, 3, 4, 5, "r", True),),
    (CHARGE,),
    8,
    9,
    10,
    11,
    12,
    (POINT,),
    13,
)
REQUEST = Request("r", "s", POINT, 1, 2, 3, 4, 5, 6, 7, 8)
ORDER = Order("d", 1, Fly("d", 9, SORTIE, (REQUEST,), 490), SORTIE, 2, 3)
PROGRESS = Progress(9, 1, 2, "r", (CHARGE,), (CHARGE,), "diverted", "why")
REPORT = Report(
    *("d", 2**62, 1, "flying", True, 2, 3, 4, 5, "modelled", "px4-sitl", True, True, "mission"),
    *(6, 7, 9, (PROGRESS,), 1, "note", (TrackPoint(1, 2, 3, 4, 5),)),
    *(BatteryReport("current", 1, 2, 3, 4), ("Low battery",), 3),
)


def carried(message):
    return deserialize_message(serialize_message(message), type(message))


def left_at_default(value):
    if isinstance(value, tuple):
        return [name for item in value for name in left_at_default(item)]
    found = []
    for spec in fields(value) if is_dataclass(value) else ():
        inner = getattr(value, spec.name)
        if spec.default is not MISSING and inner == spec.default:
            found.append(f"{type(value).__name__}.{spec.name}")
        found += left_at_default(inner)
    return found


def test_each_of_the_dispatcher_s_modes_has_a_constant():
    assert all(hasattr(DroneAssignment, mode.upper()) for mode in (*get_args(Mode), "silent"))


def test_the_samples_set_every_field():
    """A charge's result has a message of its own. A drone node takes the sensor's cell and the
    wind from its site."""
    assert left_at_default(MISSED) == []
    results = {"Charge.planned_j", "Charge.evidence", "Charge.ending"}
    of_site = {"Request.max_charge_w", "Request.taper_j", "Request.charge_mode", "Order.wind"}
    assert set(left_at_default((ORDER, REPORT))) == results | of_site


@pytest.mark.parametrize(
    "order",
    [
        ORDER,
        Order("d", 0.0),
        *(
            replace(ORDER, next_sortie=replace(SORTIE, rally_points=r))
            for r in ("pads", "auto", ())
        ),
        Order("d", 1.0, Land("d", 10, "why")),
        Order("d", 1.0, Fly("d", 9, SORTIE, (replace(REQUEST, deadline_s=None),), 0.0)),
    ],
)
def test_an_order_arrives_as_it_left(order):
    assert order_from(carried(order_message(order, "planner", "site")), "d") == order


@pytest.mark.parametrize(
    "report", [REPORT, replace(REPORT, energy_j=None, progress=(Progress(1),))]
)
def test_a_report_arrives_as_it_left(report):
    assert report_from(carried(state_message(report, "planner", Header()))) == report


def test_a_state_waits_for_the_results_of_its_charges_but_not_for_ever():
    report = replace(REPORT, progress=(Progress(9, cut_short=(MISSED,)),))
    bare, joiner = report_from(carried(state_message(report, "planner", Header()))), Joiner()
    joiner.hear_state(bare)
    assert list(joiner.take(0.0, patient=True)) == []
    joiner.hear_result(result_from(carried(result_message("d", MISSED))))
    assert list(joiner.take(0.1, patient=True)) == [report]

    joiner = Joiner()
    joiner.hear_state(bare)
    assert list(joiner.take(0.0, patient=True)) == []
    (late,) = joiner.take(3.0, patient=True)
    assert [(charge.evidence, charge.ending) for charge in late.charges] == [
        ("position", "interrupted")
    ]
