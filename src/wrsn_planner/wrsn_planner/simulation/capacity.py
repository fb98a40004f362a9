"""What can be said of a site before any simulation: is there hope, and with how many drones?"""

from wrsn_planner.dispatch.policies.baselines.queue import least_fleet
from wrsn_planner.dispatch.settings import DAY_S
from wrsn_planner.model import InputError, Site
from wrsn_planner.physics import Physics
from wrsn_planner.simulation.scenario import Scenario
from wrsn_planner.travel import FleetTravel


def fleet_bound(site: Site, scenario: Scenario) -> int:
    """The fewest of the site's best drones that could make up the drain that the site states."""
    drain_w = sum(sensor.drain_w for sensor in site.sensors)
    stored_j = sum(max(0.0, s.energy_j - s.minimum_j) for s in site.sensors)
    return max(1, least_fleet(drain_w, stored_j, scenario.end_s, _best_supply_w(site, scenario)))


def forewarnings(site: Site, scenario: Scenario) -> list[str]:
    """Why sensors must die whatever the policy. Raises if no drone could charge any of them."""
    if not site.sensors or not site.drones:
        raise InputError("A simulation needs at least one sensor and one drone.")
    notes, travel = [], FleetTravel(site)
    reasons = [r for s in site.sensors if (r := travel.refusal(s, s.position, s.drain_w))]
    if reasons:
        share = f"{len(reasons)} of {len(site.sensors)} sensors"
        notes.append(f"{share} can never be charged. For one, {reasons[0]}.")
    drain_w = sum(sensor.drain_w for sensor in site.sensors)
    if len(reasons) == len(site.sensors):
        raise InputError(notes[0])
    if drain_w == 0:
        notes.append("No sensor drains, so none asks twice. Set drain_w under sensor_defaults.")
    elif (least := fleet_bound(site, scenario)) > len(site.drones):
        notes.append(
            f"The sensors drain {drain_w:.3g} W, and one drone can supply at most "
            f"{_best_supply_w(site, scenario):.3g} W. That takes at least {least} drones, and "
            f"the site has {len(site.drones)}. Add drones, or use a stronger charger."
        )
    return notes


def _best_supply_w(site: Site, scenario: Scenario) -> float:
    open_share = scenario.hours.length_s / DAY_S if scenario.hours else 1.0
    return max(_supply_w(Physics(drone.airframe, site.wind), open_share) for drone in site.drones)


def _supply_w(physics: Physics, open_share: float) -> float:
    """As if it spent whole batteries on charging, and none on getting there."""
    airframe = physics.airframe
    charging_s = airframe.usable_j / physics.charging_w
    cycle_s = charging_s + physics.recharge_s(airframe.floor_j, airframe.battery_j)
    # Recharging goes on outside the hours, which is worth at most one battery a day.
    batteries_per_s = min(1 / cycle_s, open_share / cycle_s + 1 / DAY_S)
    return airframe.delivered_w * charging_s * batteries_per_s
