"""Small sites on which estimates mislead: ridges, zones, wind, pads and low starts."""

from dataclasses import replace

import numpy as np
from hypothesis import strategies as st

from tests.builders import box, make_site
from wrsn_planner.airspace import airspace_of
from wrsn_planner.model import BASE_ID, Airframe, Drone, Place, Sensor, Station, Terrain, Wind
from wrsn_planner.travel import costs_of

HALF_M = 1500.0


def ridge(x_m, height_m, width_m, plateau=False):
    """It runs north to south, and the ground beyond it may stay high."""
    east_m = np.linspace(-HALF_M - 200, HALF_M + 200, 69)
    across = (np.minimum(east_m, x_m) if plateau else east_m) - x_m
    profile_m = height_m * np.maximum(0.0, 1 - abs(across) / width_m)
    return Terrain(east_m[0], east_m[0], 50.0, np.tile(profile_m, (69, 1)))


@st.composite
def sites(draw, plain=False):
    """The battery is often only just enough for the first sensor. `plain`: flat, with no zones."""

    def one_of(*options):
        return draw(st.sampled_from(options))

    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    hill = ridge(rng.uniform(400, 900), rng.uniform(50, 400), 250, draw(st.booleans()))
    site = make_site(
        terrain=None if plain else one_of(hill, hill, hill, None),
        no_fly=() if plain else one_of((), (box(-500, -300, -300, 400),)),
        wind=one_of(Wind(), Wind(6, rng.uniform(0, 360), 2)),
    )
    airspace = airspace_of(site)

    def point(least_m=100.0, most_m=HALF_M):
        while True:
            xy = rng.uniform(least_m, most_m) * np.exp(1j * rng.uniform(0, 2 * np.pi))
            if airspace.zones.allows(xy.real, xy.imag):
                return airspace.point(xy.real, xy.imag)

    airframe = Airframe(charge_mode=one_of("hover", "land"), swap_s=one_of(None, None, 60))
    site = replace(
        site,
        sensors=tuple(
            Sensor(f"s{i}", point(), energy_j=700, request_below=1.0)
            for i in range(one_of(3, 4, 5))
        ),
        pads=tuple(Station(f"p{i}", point(300)) for i in range(one_of(0, 0, 1, 3))),
        drones=(Drone("d1", airframe),),
    )
    costs, request = costs_of(site, site.drones[0]), site.sensors[0].request()
    home = costs.place(BASE_ID)
    tour = costs.outward(home, request.position) + costs.charge(request, 0.0)
    tour += costs.homeward(request.position, home.position, 0.0)
    battery_j = (
        airframe.battery_j * tour.energy_j / airframe.usable_j * one_of(1.01, 1.01, 0.8, 1.5)
    )
    airframe = replace(airframe, battery_j=battery_j)

    def drone(name, away_m):
        start = one_of(None, point(away_m, away_m + 15))
        hop_j = costs.hop(Place("ground", start), home.position).energy_j if start else 0.0
        low = airframe.reserve + airframe.margin / 2 + hop_j / battery_j
        return Drone(name, airframe, start=start, start_charge=one_of(1.0, min(1.0, low), 0.1))

    return replace(site, drones=tuple(map(drone, one_of(["d1"], ["d1"], ["d1", "d2"]), (40, 70))))
