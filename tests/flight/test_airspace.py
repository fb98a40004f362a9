"""Zones in flight, judged by where the built-in vehicles truly were."""

import numpy as np
import pytest
import shapely

from tests.airspace.mountains import mountain_site, roofed
from tests.builders import box, make_site
from tests.flight.live import flying
from tests.flight.rig import Rig
from tests.flight.sites import plan_of
from tests.missions.test_fences import allowed_by
from wrsn_planner.airspace import airspace_of, polygon
from wrsn_planner.checking import check_flown
from wrsn_planner.dispatch import Operator
from wrsn_planner.missions import compile_sortie
from wrsn_planner.model import Airframe, FlownSortie, Level, TrackPoint


class TrackedRig(Rig):
    def __init__(self, site, plan):
        super().__init__(site, plan)
        self.tracks = {drone.id: [] for drone in site.drones}

    def tick(self):
        super().tick()
        for seat in self.seats.values():
            body = seat.vehicle.body
            point = TrackPoint(self.time_s, body.x_m, body.y_m, body.altitude_m, seat.true_j)
            self.tracks[seat.id].append(point)

    def violations(self):
        flown = [
            FlownSortie(name, 1, 0, 0, 0, "completed", (), tuple(track), "modelled", "built-in")
            for name, track in self.tracks.items()
        ]
        return check_flown(self.site, flown)

    def clear_of(self, zone):
        """The least by which a drone within its outline was under its floor."""
        rows = [(p.x_m, p.y_m, p.altitude_m) for track in self.tracks.values() for p in track]
        x_m, y_m, altitude_m = np.array(rows).T
        ground_m = airspace_of(self.site).ground.elevation_m(x_m, y_m)
        floor_m = zone.floor.height_m + (ground_m if zone.floor.above == "ground" else 0)
        return (floor_m - altitude_m)[shapely.contains_xy(polygon(zone), x_m, y_m)].min()


@pytest.mark.parametrize("mode", ["hover", "land"])
def test_a_mountain_site_with_floors_and_ceilings_is_flown_without_a_violation(mode):
    zones = (
        roofed(box(100, -650, 650, 650, "approach"), 1050, "sea", Level(1500, "sea")),
        roofed(box(-300, -650, -100, 650, "corridor"), 22, ceiling=Level(150)),
        box(-40, 80, 40, 140, "barn"),
    )
    points = [(480, 0), (260, 100), (-200, 100), (-400, -100), (0, 250)]
    hills = [(260, 0, 60, 90), (-250, 0, 40, 200)]
    airframe = Airframe(charge_mode=mode, cruise_height_m=30, charger_w=120)
    site = mountain_site(points, zones, hills, 2, airframe)
    rig = TrackedRig(site, plan_of(site, d1=["s0", "s1", "s4"], d2=["s2", "s3"])).run()
    assert len(rig.served) == 5 and rig.violations() == ()
    assert all(1.5 < rig.clear_of(zone) < 10 for zone in zones[:2])


@pytest.mark.timeout(600)
def test_a_diversion_is_not_stopped_by_the_fence_that_was_simplified_for_its_sortie(vehicles):
    """The way home from the second leg crosses ground that the sortie's fence gave up."""
    posts = [box(x, y, x + 4, y + 4) for x in range(60, 260, 60) for y in range(60, 260, 60)]
    airframe = vehicles.firmware.fitted_to(Airframe(max_fence_entries=8, charger_w=120))
    zones = (*posts, roofed(box(100, -50, 160, 30), 15))
    site = make_site([(300, 0), (300, 300), (0, 300)], airframe=airframe, no_fly=zones)
    plan = plan_of(site)
    on_board = allowed_by(site, compile_sortie(site, plan.sorties[0]))
    with vehicles(site, slow=2) as fleet, flying(site, plan, fleet) as flight:
        flight.until_report(lambda report: report.y_m > 290 and report.x_m > 250)
        flight.controller.tell(Operator("return"))
        flight.until_report(lambda report: not report.armed)
        flight.controller.tell(Operator("cancel"))
        record = flight.finish().record
    track = shapely.LineString([(p.x_m, p.y_m) for s in record.flown for p in s.track])
    assert not on_board.covers(track) and np.hypot(*track.coords[-1]) < 3
    assert [sortie.outcome for sortie in record.flown] == ["diverted", "completed"]
    assert check_flown(site, record.flown) == ()
