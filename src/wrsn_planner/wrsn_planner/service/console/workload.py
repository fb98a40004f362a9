"""How much of a drone's time one more charge of each sensor takes, without planning a route.

A tour's way out and back is shared by the sensors that one battery can fill, and each of them adds
the way from a neighbour. This is Daganzo's estimate for vehicle routes. All legs are taken as
straight, so it decides nothing: only `travel` says whether a tour can be flown.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from wrsn_planner.model import Airframe, Floats, Site
from wrsn_planner.model.places import xyz_table
from wrsn_planner.physics import Cost, Physics
from wrsn_planner.service.console.levels import Gauges

_LEAST_TOGETHER = 0.05
"""However little slack sensors have, this share of them is taken to be due at once."""


@dataclass(frozen=True, slots=True)
class _Visits:
    """One airframe's costs, by sensor."""

    trip_s: Floats
    spare_j: Floats
    """What a battery has left after the trip from the nearest station and back."""
    stop_s: Floats
    stop_j: Floats
    """These two are the way from a neighbour, and down to the sensor and up again."""
    filling_w: Floats
    """The mean power that the sensor takes."""
    charging_w: Floats
    between_tours_s: float


class Workload:
    def __init__(self, site: Site, gauges: Gauges) -> None:
        self._site, self._gauges = site, gauges
        places = xyz_table(sensor.position for sensor in site.sensors)[:, :2]
        stations = xyz_table(station.position for station in site.stations)[:, :2]
        away_m, nearest = KDTree(stations).query(places)
        self._out_m = places - stations[nearest]
        # Among points at random, a good tour's mean leg is near that to the second nearest.
        neighbour_m = KDTree(places).query(places, k=[3])[0][:, 0]
        slack_j, cycle_j = gauges.threshold_j - gauges.minimum_j, self._cycle_j()
        together = np.clip(slack_j / cycle_j, _LEAST_TOGETHER, 1)
        self._hop_m = np.minimum(neighbour_m / np.sqrt(together), away_m)
        self._visits = {a: self._costs(a) for a in {drone.airframe for drone in site.drones}}

    def drone_s(self, fleet: Sequence[Airframe], amount_j: Floats, drain_w: Floats) -> Floats:
        """For giving each sensor an amount, with the recharging that follows from it.

        It is infinite for a sensor that no drone of `fleet` can reach and fill. With no drone
        in `fleet`, it is what the site's drones would need.
        """
        fleet = fleet or [drone.airframe for drone in self._site.drones]
        per_s = np.zeros(len(amount_j))
        with np.errstate(divide="ignore", invalid="ignore"):
            for airframe, drones in Counter(fleet).items():
                v = self._visits[airframe]
                charge_s = amount_j / (v.filling_w - drain_w)
                tours = (v.stop_j + charge_s * v.charging_w) / v.spare_j
                visit_s = v.stop_s + charge_s + tours * (v.trip_s + v.between_tours_s)
                per_s += np.where((v.spare_j > 0) & (v.filling_w > drain_w), drones / visit_s, 0)
            return np.where(per_s > 0, len(fleet) / per_s, np.inf)

    def _cycle_j(self) -> Floats:
        return np.asarray(np.maximum(self._gauges.target_j - self._gauges.threshold_j, 1e-9))

    def _costs(self, airframe: Airframe) -> _Visits:
        physics, height_m = Physics(airframe, self._site.wind), airframe.cruise_height_m
        ends = physics.takeoff(height_m) + physics.landing(height_m)
        drop_m = max(0.0, height_m - airframe.charge_height_m)
        stops = {
            "hover": physics.descent(drop_m) + physics.climb(drop_m),
            "land": ends + Cost(physics.turnaround_s, 0.0),
        }
        rows = []
        for sensor, cycle_j in zip(self._site.sensors, self._cycle_j().tolist(), strict=True):
            request = replace(sensor.request(), drain_w=0.0)
            serving = physics.serving(request)
            fill_s = serving.fill_s(request, request.target_j - cycle_j, request.target_j)
            mean_w = cycle_j / fill_s if fill_s > 0 else serving.airframe.delivered_w
            rows.append((*stops[serving.airframe.charge_mode], mean_w, serving.charging_w))
        stop_s, stop_j, filling_w, charging_w = np.array(rows).reshape(-1, 4).T
        (east_m, north_m), level_m = self._out_m.T, np.zeros(len(rows))
        out, back = physics.legs(east_m, north_m, level_m), physics.legs(-east_m, -north_m, level_m)
        hop = physics.legs(self._hop_m, level_m, level_m)
        return _Visits(
            out[0] + back[0] + ends.time_s,
            airframe.usable_j - out[1] - back[1] - ends.energy_j,
            stop_s + hop[0],
            stop_j + hop[1],
            filling_w,
            charging_w,
            physics.recharge_s(airframe.floor_j, airframe.battery_j) + physics.turnaround_s,
        )
