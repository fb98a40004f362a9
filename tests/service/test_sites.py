"""The site changes under a journal, in flight too, and no history is lost."""

from dataclasses import replace

import pytest

from tests.builders import box
from tests.flight.rig import Rig
from tests.flight.sites import quick_site
from wrsn_planner.airspace import airspace_of
from wrsn_planner.dispatch import ChargeAsked
from wrsn_planner.flight import read_record, review
from wrsn_planner.formats import load_site
from wrsn_planner.model import GeoPoint, InputError, Point, Sensor, Station
from wrsn_planner.service import sites


def change(rig, site):
    """As `wrsn serve` does it."""
    rig.site = sites.in_force(rig.site, sites.successor(rig.site, site), rig.controller.drones())
    rig.controller.change_site(rig.site)
    rig.world.receivers.set_sensors(rig.site.sensors)
    for seat in rig.seats.values():
        seat.kill(0)


def test_sensors_are_added_moved_and_retired_with_their_history_kept():
    rig = Rig(site := quick_site([(50, 0), (0, 60), (-50, 0)]), policy="edf")
    rig.controller.submit([ChargeAsked("first", "s0", 400.0)])
    rig.run()
    rig.controller.submit([ChargeAsked(s, s, 400.0) for s in ("s0", "s1")])
    moved, added = Sensor("s1", Point(0.0, -70.0)), Sensor("new", Point(60.0, 60.0))
    change(rig, replace(site, sensors=(moved, site.sensors[2], added)))
    rig.kill_controller(0)
    rig.tick()
    assert rig.controller.status("s0").status == "cancelled"
    acks = rig.controller.submit([ChargeAsked(f"{s}+", s, 400.0) for s in ("new", "s0")])
    assert [ack.accepted for ack in acks] == [True, False]
    rig.run()
    assert all(rig.world.receivers.received_j[s] > 500 for s in ("s1", "new"))
    assert sorted(review(read_record(rig.journal)).served) == ["new", "s0", "s1"]
    assert set(rig.controller.board.served) == {"new", "s0", "s1"}


@pytest.mark.parametrize("homeward", [False, True])
def test_a_drone_in_the_air_goes_round_a_new_zone(homeward):
    rig = Rig(site := quick_site([(500, 0)], battery_j=3e5), policy="edf")
    rig.controller.submit([ChargeAsked("r", "s0", 400.0)])
    body, inside = rig.seats["d1"].vehicle.body, []
    rig.run(lambda: (rig.served and body.x_m < 470) if homeward else body.x_m > 30)
    change(rig, replace(site, no_fly=(box(230, -40, 270, 40),)))
    rig.run(
        lambda: inside.append(230 < body.x_m < 270 and abs(body.y_m) < 40) or rig.controller.done
    )
    assert rig.served == ["s0"] and abs(body.x_m) < 3 and not any(inside)


def test_no_limit_is_lifted_and_no_sensor_of_a_tour_goes_while_a_drone_is_out():
    zone, other = box(-90, -90, -60, -60), box(60, 60, 90, 90, "other")
    fence = box(-200, -200, 200, 200)
    rig = Rig(
        site := replace(quick_site([(80, 0), (0, 80)]), no_fly=(zone,), fence=fence), policy="edf"
    )
    wanted = replace(site, sensors=site.sensors[1:], no_fly=(other,), fence=None)
    rig.controller.submit([ChargeAsked("r", "s0", 400.0)])
    rig.run(lambda: rig.seats["d1"].vehicle.armed)
    now = sites.in_force(site, wanted, rig.controller.drones())
    assert (set(now.sensor_by_id), now.no_fly, now.fence) == ({"s0", "s1"}, (other, zone), fence)
    assert sites.in_force(now, wanted, rig.controller.drones()) == now
    rig.run()
    assert sites.in_force(now, wanted, rig.controller.drones()) is wanted


def test_a_new_sensor_moves_neither_the_frame_nor_an_assumed_base(tmp_path):
    rows = ["id,lat,lon", "a,47.0,8.0", "b,47.001,8.0", "c,47.0,8.002"]
    (path := tmp_path / "sensors.csv").write_text("\n".join(rows))
    old = load_site(path, drones=3).site
    path.write_text("\n".join([*rows, *(f"n{i},47.00{i},8.01" for i in range(5))]))
    assert load_site(path, drones=3).site.origin != old.origin
    new = sites.successor(old, load_site(path, drones=3, follows=old).site)
    assert (new.origin, new.base, new.sensors[:3]) == (old.origin, old.base, old.sensors)


def test_landing_spots_stay_where_their_chargers_are():
    old = quick_site(drones=3)
    spots = airspace_of(old).spots("base")
    crowded = replace(old, sensors=(*old.sensors, Sensor("new", spots[1])))
    assert airspace_of(crowded).spots("base") != spots
    assert airspace_of(sites.successor(old, crowded)).spots("base") == spots
    assert airspace_of(sites.successor(old, quick_site(drones=4))).spots("base")[:3] == spots


@pytest.mark.parametrize(
    ("changed", "cause"),
    [
        ({"origin": GeoPoint(48.0, 8.0)}, "origin has moved"),
        ({"drones": quick_site().drones}, "must still begin with d1, d2"),
        ({"base": Station("base", Point(9.0, 0.0))}, "station base has moved"),
    ],
)
def test_what_a_journal_cannot_follow_is_refused(changed, cause):
    with pytest.raises(InputError, match=cause):
        sites.successor(site := quick_site(drones=2), replace(site, **changed))
