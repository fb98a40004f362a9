"""The air block: how dense the air at the site is."""

from dataclasses import replace

from wrsn_planner.formats.site.schema import AirBlock
from wrsn_planner.formats.text.yaml_text import Node
from wrsn_planner.model import Drone, InputError, Rotor, Site
from wrsn_planner.physics.air import SEA_LEVEL_KGPM3, air_density_kgpm3, standard_temperature_c

_HIGHEST_M = 9000.0


def with_air(site: Site, block: AirBlock | None, node: Node, notes: list[str]) -> Site:
    """The air counts if the file describes it, or says in which air a drone was measured."""
    measured = any(drone.airframe.measured_air_density_kgpm3 for drone in site.drones)
    if block is None and not measured:
        return site
    elevation_m = block.elevation_m if block else None
    if elevation_m is None:
        elevation_m = max(point.elevation_m for point in site.positions)
        if (site.ground == "flat" and elevation_m == 0) or abs(elevation_m) > _HIGHEST_M:
            if block is not None:
                raise InputError(f"{node.where} needs elevation_m: the site's, above the sea.")
            notes.append("Assumed the air in which the powers were measured. Set air.elevation_m.")
            return site
        notes.append(
            f"Assumed that the site is {elevation_m:.0f} m above the sea (air.elevation_m)."
        )
    temperature_c = block.temperature_c if block else None
    if temperature_c is None:
        temperature_c = standard_temperature_c(elevation_m)
        notes.append(f"Assumed air of {temperature_c:.0f} degrees Celsius (air.temperature_c).")
    wind = replace(site.wind, air_density_kgpm3=air_density_kgpm3(elevation_m, temperature_c))
    drones = site.drones if block is None else tuple(_measured(d, notes) for d in site.drones)
    return replace(site, wind=wind, drones=drones)


def _measured(drone: Drone, notes: list[str]) -> Drone:
    airframe = drone.airframe
    if airframe.measured_air_density_kgpm3 is not None:
        return drone
    if isinstance(airframe.power, Rotor):
        density = airframe.power.air_density_kgpm3
    else:
        density = SEA_LEVEL_KGPM3
        notes.append("Assumed powers measured at sea level (fleet.measured_air_density_kgpm3).")
    return replace(drone, airframe=replace(airframe, measured_air_density_kgpm3=density))
