"""Following the advice on an unserved request serves it."""

import re
from dataclasses import replace

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.builders import box, make_site
from tests.travel.sites import ridge
from wrsn_planner import api
from wrsn_planner.airspace import airspace_of
from wrsn_planner.model import Airframe, Station, Wind


def with_airframe(site, **fields):
    (drone,) = site.drones
    return replace(site, drones=(replace(drone, airframe=replace(drone.airframe, **fields)),))


def with_sensor(site, **fields):
    return replace(site, sensors=(replace(site.sensors[0], **fields),))


def at_elevation(site, elevation_m):
    return with_sensor(site, position=replace(site.sensors[0].position, elevation_m=elevation_m))


def with_pads(site, spacing_m=9e9):
    beside_m = site.sensors[0].position.x_m - 20
    places = (airspace_of(site).point(x_m, 0.0) for x_m in np.arange(beside_m, 15, -spacing_m))
    return replace(site, pads=(*site.pads, *(Station(f"new{p.x_m}", p) for p in places)))


REMEDIES = {
    r"add a pad beside it(?! and)": with_pads,
    r"add a pad beside it and one every (\d+) m": with_pads,
    r"set pads: auto|set add_pads: true": lambda site: replace(site, auto_pads=True),
    r"larger battery, of (\d+) Wh": lambda site, wh: with_airframe(site, battery_j=3600 * wh),
    r"stronger charger": lambda site: with_airframe(site, charger_w=300),
    r"payload_kg of (\S+)": lambda site, kg: with_airframe(site, payload_kg=kg),
    r"charge_mode: either": lambda site: with_airframe(site, charge_mode="either"),
    r"its max_charge_w": lambda site: with_sensor(site, max_charge_w=None),
    r"its elevation_m to ([\d.]+)": at_elevation,
    r"ceiling_m to (\d+)": lambda site, m: replace(site, limits=replace(site.limits, ceiling_m=m)),
    r"change the zone|leave a corridor": lambda site: replace(site, no_fly=()),
    r"model that covers the way": lambda site: replace(site, terrain=HILL),
}
HILL = ridge(600, 150, 250)
GAPPED = replace(HILL, elevations_m=np.where(np.arange(69) == 40, np.nan, HILL.elevations_m))


@st.composite
def troubled_sites(draw):
    """One sensor, with a trouble of its place or its range and perhaps one of its work."""
    away_m, terrain = draw(st.floats(1000, 1400)), draw(st.sampled_from([None, HILL]))
    site = make_site(
        [(away_m, 0)],
        airframe=Airframe(payload_kg=1.0, charge_mode=draw(st.sampled_from(["hover", "land"]))),
        terrain=terrain,
        wind=Wind(draw(st.sampled_from([0, 6])), 90),
        pads=draw(st.sampled_from([(), ((-200, 0),)])),
    )
    short = with_airframe(site, battery_j=draw(st.floats(20e3, 90e3)))
    nowhere = (box(-9e3, -9e3, 9e3, 9e3),)
    places = [short, short, replace(short, no_pad=nowhere), replace(short, auto_pads=True)]
    places += [replace(site, no_fly=(box(away_m - 50, -50, away_m + 50, 50),))]
    if terrain:
        places += [at_elevation(site, -8), at_elevation(site, 110), replace(site, terrain=GAPPED)]
    works = [{}, {}, {"payload_kg": 1.5}, {"charge_mode": "land"}, {"charge_mode": "hover"}]
    works += [{"drain_w": 16.0}, {"drain_w": 0.2, "max_charge_w": 0.1}]
    return with_sensor(draw(st.sampled_from(places)), **draw(st.sampled_from(works)))


def reason(site):
    return "".join(entry.reason for entry in api.plan(site, iterations=5).plan.unserved)


@settings(max_examples=20)
@given(troubled_sites())
def test_any_one_remedy_for_each_cause_serves_the_request(site):
    if not (why := reason(site)):
        return
    sites = [site]
    for cause in why.split("; also, "):
        found = [(re.search(words, cause), remedy) for words, remedy in REMEDIES.items()]
        offered = [(remedy, [*map(float, match.groups())]) for match, remedy in found if match]
        assert offered, cause
        sites = [remedy(each, *figures) for each in sites for remedy, figures in offered]
    for mended in sites:
        assert mended != site, why
        assert reason(mended) == "", why
