"""A drone that has stopped, and that wrsn cannot move, keeps the others away."""

import math

import pytest

from tests.flight.rig import Rig
from tests.flight.sites import plan_of, quick_site
from wrsn_planner.dispatch import ChargeAsked, DroneLost, Operator


class WatchedRig(Rig):
    """It keeps the true least distance between two drones that are at one height."""

    nearest_m = math.inf

    def tick(self):
        super().tick()
        one, other = (seat.vehicle for seat in self.seats.values())
        if abs(one.body.altitude_m - other.body.altitude_m) < 4 and (one.armed or other.armed):
            across_m = math.hypot(one.body.x_m - other.body.x_m, one.body.y_m - other.body.y_m)
            self.nearest_m = min(self.nearest_m, across_m)

    def body(self, drone_id):
        return self.seats[drone_id].vehicle.body

    def put(self, drone_id, x_m, y_m):
        """Its pilot has flown it there."""
        body = self.body(drone_id)
        body.x_m, body.y_m, body.vx, body.vy = x_m, y_m, 0.0, 0.0
        self.inject(f"pilot=position,drone={drone_id}")
        self.tick()


def both_flying(points, **airframe):
    site = quick_site(points, 2, battery_j=74 * 3600.0, **airframe)
    rig = WatchedRig(site, plan_of(site))
    return rig.run(lambda: min(rig.body(name).altitude_m for name in rig.seats) > 11)


def until_d1_is_down(rig):
    return rig.run(lambda: rig.controller.drones()[0].mode == "idle")


def test_a_drone_goes_round_one_that_hovers_in_its_way_and_keeps_its_work():
    rig = both_flying([(0, 600), (300, -300)])
    rig.put("d2", 0, 400)
    until_d1_is_down(rig)
    assert rig.nearest_m > 8
    assert "d1 diverts: d2 is in its way" in rig.notices
    assert rig.served == ["s0"]


@pytest.mark.parametrize("mode", ["hover", "land"])
def test_a_flying_drone_leaves_out_a_sensor_on_which_another_has_come_down(mode):
    rig = both_flying([(0, 600), (300, -300), (100, 600)], charge_mode=mode)
    rig.put("d2", 1, 600)
    rig.inject("pilot=land,drone=d2")
    rig.run()
    assert rig.nearest_m > 8
    assert sorted(rig.served) == ["s1", "s2"]
    assert "d2 is, or may be, at the sensor" in rig.controller.status("s0").reason
    rig.controller.tell(Operator("resume", "d2"))
    assert sorted(rig.run().served) == ["s0", "s1", "s2"]


def test_a_drone_lands_aside_when_another_has_come_down_next_to_its_spot():
    rig = both_flying([(0, 300), (300, -300)])
    rig.run(lambda: rig.body("d1").y_m > 100).put("d2", -5, 0)
    rig.inject("pilot=land,drone=d2")
    rig.run()
    assert rig.nearest_m > 8
    assert rig.served == ["s0"] and "d1 is stranded" in rig.notices


def test_a_sensor_at_which_a_silent_drone_may_stand_is_closed_until_someone_has_looked():
    rig = both_flying([(0, 300), (300, -300)], charge_mode="land")
    rig.inject("link-down,drone=d1")
    rig.kill_controller(5)
    rig.run()
    assert rig.nearest_m > 8
    assert rig.served == ["s1"] and "d1 may stand at s0" in rig.notices
    rig.body("d1").x_m = 500
    rig.controller.tell(DroneLost("d1"))
    assert rig.run().served == ["s1", "s0"]


def test_a_drone_on_the_ground_is_given_a_way_round_one_that_hovers():
    site = quick_site([(0, 600), (0, 650)], 2, battery_j=74 * 3600.0)
    rig = WatchedRig(site, plan_of(site))
    rig.controller.tell(Operator("pause", "d2"))
    rig.run(lambda: rig.body("d1").y_m > 200)
    rig.body("d1").altitude_m = 30
    rig.put("d1", 0, 300)
    rig.controller.tell(Operator("resume"))
    rig.run(lambda: "s1" in rig.served, limit_s=300)
    assert rig.nearest_m > 8 and "d2 will fly round d1" in rig.notices


def test_nobody_comes_down_on_a_drone_that_failed_to_leave_a_sensor():
    site = quick_site([(0, 60), (0, 60.5)], 2, charge_mode="land")
    rig = WatchedRig(site, plan_of(site))
    first = min(rig.plan.sorties, key=lambda sortie: sortie.start_s).drone_id
    rig.run(lambda: rig.body(first).y_m > 30).inject(f"failed-takeoff=2,drone={first}")
    rig.run()
    assert rig.nearest_m > 8
    assert sorted(rig.served) == ["s0", "s1"]


def test_two_drones_that_stand_too_near_each_other_wait_until_one_is_moved():
    rig = WatchedRig(quick_site([(0, 60)], 2))
    rig.body("d2").x_m = -5
    rig.controller.submit([ChargeAsked("s0", "s0", 400.0)])
    rig.run()
    assert "d1 is stranded at base: d2 stands too near" in rig.notices and rig.served == []
    rig.body("d2").x_m = -30
    assert rig.run(lambda: rig.served).nearest_m > 8


def test_a_drone_that_is_handed_back_does_not_fly_home_through_another():
    site = quick_site([(0, 600), (0, 400)], 2, battery_j=74 * 3600.0)
    rig = WatchedRig(site)
    rig.controller.submit([ChargeAsked("s0", "s0", 400.0)])
    rig.run(lambda: rig.body("d1").y_m > 450).inject("pilot=position,drone=d1")
    rig.controller.tell(Operator("cancel", request_id="s0"))
    rig.controller.submit([ChargeAsked("s1", "s1", 400.0)])
    rig.run(lambda: rig.body("d2").y_m > 50).controller.tell(Operator("resume", "d1"))
    rig.run()
    assert rig.nearest_m > 8 and "passes close" not in rig.notices
    assert [status.place.id for status in rig.controller.drones()] == ["base", "base"]


def test_nobody_takes_off_while_a_failsafe_brings_a_drone_back_nearby():
    rig = WatchedRig(quick_site([(150, 0), (12, 60)], 2))
    rig.controller.submit([ChargeAsked("s0", "s0", 400.0)])
    rig.run(lambda: rig.body("d1").x_m > 100).inject("failsafe=return,drone=d1")
    rig.controller.tell(Operator("cancel", request_id="s0"))
    rig.run(lambda: rig.body("d1").vx < -2).controller.submit([ChargeAsked("s1", "s1", 400.0)])
    rig.run(lambda: rig.seats["d2"].vehicle.armed)
    assert rig.body("d1").x_m < 3


def test_a_drone_stays_on_its_pad_while_another_is_stuck_next_to_its_own_spot():
    site = quick_site([(0, 300), (300, -300)], 2, [(30, 300)], battery_j=74 * 3600.0)
    rig = WatchedRig(site, plan_of(site))
    rig.run(lambda: rig.body("d1").y_m > 100).put("d2", -5, 0)
    rig.inject("pilot=land,drone=d2")
    rig.run(limit_s=1500)
    assert rig.controller.drones()[0].place.id == "p0" and rig.nearest_m > 8
