"""An order is stored, sent and done at three moments, and the last is judged by its effect."""

import pytest

from tests.flight.rig import Rig
from tests.flight.sites import quick_site
from wrsn_planner.dispatch import ChargeAsked, Operator
from wrsn_planner.flight.journal import operator_queue


def in_the_air():
    rig = Rig(quick_site([(400, 0)]), policy="edf")
    rig.controller.submit([ChargeAsked("r", "s0", 400.0)])
    return rig.run(lambda: rig.seats["d1"].vehicle.body.x_m > 100)


@pytest.mark.parametrize("action", ["return", "land", "cancel"])
def test_an_order_is_done_only_once_the_aircraft_has_done_it(action):
    rig = in_the_air()
    vehicle = rig.seats["d1"].vehicle
    rig.inject("link-down,for=8")
    assert rig.controller.give(Operator(action), "anna").stage == "stored"
    rig.kill_controller(2)
    rig.run(lambda: rig.controller and rig.controller.orders[0].stage == "sent")
    assert vehicle.armed
    rig.run(lambda: rig.controller.orders[0].stage == "done")
    (order,) = rig.controller.orders
    assert not vehicle.armed and (abs(vehicle.body.x_m) < 3) == (action != "land")
    assert order.by == "anna" and order.stored_s < order.sent_s < order.done_s


def test_an_order_that_a_later_one_undoes_is_never_shown_as_done():
    rig = in_the_air()
    operator_queue.send(rig.journal, Operator("return"), "ben with wrsn control")
    rig.tick()
    rig.controller.give(Operator("resume"), "anna")
    rig.controller.give(Operator("land", "d9"), "anna")
    rig.run()
    assert [(order.by, order.stage) for order in rig.controller.orders] == [
        ("ben with wrsn control", "overtaken"),
        ("anna", "done"),
        ("anna", "refused"),
    ]
