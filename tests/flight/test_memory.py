"""A controller runs for days, so what it has finished with must not stay in memory."""

from tests.builders import make_site
from tests.flight.rig import Rig
from wrsn_planner.dispatch import ChargeAsked
from wrsn_planner.travel import costs_of


def test_the_legs_of_a_tour_that_has_been_flown_are_not_kept():
    site = make_site([(40, 0), (40, 30)])
    rig = Rig(site, policy="edf")
    rig.controller.submit([ChargeAsked(sensor.id, sensor.id, 900.0) for sensor in site.sensors])

    assert sorted(rig.run().served) == ["s0", "s1"]
    assert costs_of(site, site.drones[0]).legs.track.cache_info().currsize == 0
