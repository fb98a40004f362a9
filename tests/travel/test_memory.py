"""A controller runs for days, so what it remembers of legs must stop growing."""

import gc
import sys

from tests.builders import make_site
from wrsn_planner.model import BASE_ID, DroneState, Place, Point
from wrsn_planner.scheduling import build_tour


def test_memory_stays_flat_while_ever_new_legs_are_flown():
    site = make_site()
    [drone] = site.drones
    home = Place("station", site.base.position, BASE_ID)

    def held_after(numbers):
        for number in numbers:
            diverted = DroneState(Place("air", Point(50.0, 1.0 + number), height_m=20.0), 1e5)
            build_tour(site, drone, diverted, (), home)
        gc.collect()
        return sys.getallocatedblocks()

    first, filled, later = (held_after(range(*span)) for span in ((1,), (1, 700), (700, 1400)))
    assert later - filled < (filled - first) / 5
