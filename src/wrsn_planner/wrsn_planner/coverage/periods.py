"""Period after period: whether the sensors stay alive."""

from dataclasses import dataclass, replace

from wrsn_planner.coverage.planner import CoveragePlan
from wrsn_planner.model import Sensor, Site


@dataclass(frozen=True, slots=True)
class Period:
    covered_fraction: float
    charges: int
    energy_j: float
    makespan_s: float
    lowest_fraction: float
    """The least that any sensor held at any moment, as a share of its capacity."""
    dead: tuple[str, ...]
    """The sensors that fell below their minimum."""


def live_through(site: Site, result: CoveragePlan, period_s: float) -> tuple[Period, Site]:
    """What a period under the plan does to the sensors, and the site as the next one starts."""
    plan = result.plan
    charges = {
        made[0].sensor_id: [charge for charge in made if charge.start_s < period_s]
        for made in plan.visits.values()
        if made[0].start_s < period_s
    }
    sensors: list[Sensor] = []
    lowest, dead = 1.0, []
    for sensor in site.sensors:
        least_j, end_j, time_s = sensor.energy_j, sensor.energy_j, 0.0
        for charge in charges.get(sensor.id, ()):
            before_j = end_j - sensor.drain_w * (charge.start_s - time_s)
            least_j, time_s = min(least_j, before_j), charge.start_s
            end_j = max(0.0, before_j) + charge.delivered_j
        end_j -= sensor.drain_w * (period_s - time_s)
        least_j = min(least_j, end_j)
        if least_j < sensor.minimum_j - 1e-6:
            dead.append(sensor.id)
        lowest = min(lowest, max(0.0, least_j) / sensor.capacity_j)
        end_j = min(max(0.0, end_j), sensor.capacity_j)
        # The times that the user gave count from the start of the first period.
        sensors.append(replace(sensor, energy_j=end_j, deadline_s=None, earliest_s=0.0))
    drones = tuple(replace(drone, start=None, start_charge=1.0) for drone in site.drones)
    period = Period(
        result.covered_fraction, len(charges), plan.energy_j, plan.makespan_s, lowest, tuple(dead)
    )
    return period, replace(site, sensors=tuple(sensors), drones=drones)
