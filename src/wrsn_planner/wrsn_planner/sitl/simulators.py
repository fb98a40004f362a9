"""Each firmware's own simulator, and the built-in vehicle that speaks as it does."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import NamedTuple

from wrsn_planner.model import Drone, Site
from wrsn_planner.sitl.ardupilot import dialect
from wrsn_planner.sitl.ardupilot.install import ardupilot_notes, find_ardupilot
from wrsn_planner.sitl.backend import Backend, BuiltIn
from wrsn_planner.sitl.faults import KINDS
from wrsn_planner.sitl.parameters import px4_parameters
from wrsn_planner.sitl.px4.install import find_px4, parameter_types, px4_notes
from wrsn_planner.sitl.px4.process import Px4
from wrsn_planner.sitl.settings import Settings
from wrsn_planner.sitl.vehicle import Vehicle, World
from wrsn_planner.sitl.vehicle.stock import STOCK

Start = Callable[[Settings, World, int], Backend]


class Simulators(NamedTuple):
    find: Callable[[Path], Path]
    real: Start
    faults: tuple[str, ...]
    """The kinds that the real one takes."""
    notes: Callable[[Site], tuple[str, ...]]
    parameter_types: Callable[[Path], Mapping[str, type] | None]
    built_in: Start
    built_in_parameters: Callable[[Site, Drone], Mapping[str, float]]


def _built_in_px4(settings: Settings, world: World, index: int) -> Backend:
    drone = settings.site.drones[index]
    return BuiltIn(Vehicle(world, drone, settings.parameters), index + 1, settings.track(index))


def _arducopter(settings: Settings, world: World, index: int) -> Backend:
    from wrsn_planner.sitl.ardupilot.process import ArduCopter  # Its messages are slow to load.

    return ArduCopter(settings, world, index)


_ON_PX4 = tuple(name for name, kind in KINDS.items() if kind.on_px4)
_NEED_EQUIPMENT = ("gauge", "weak-pack", "current-error", "no-beacon", "no-rtk")
SIMULATORS = {
    "px4": Simulators(
        find_px4,
        Px4,
        _ON_PX4,
        px4_notes,
        parameter_types,
        _built_in_px4,
        lambda site, drone: px4_parameters(site, drone) | STOCK,
    ),
    "ardupilot": Simulators(
        find_ardupilot,
        _arducopter,
        tuple(name for name in _ON_PX4 if name not in _NEED_EQUIPMENT),
        ardupilot_notes,
        lambda _: None,
        dialect.start,
        dialect.held_parameters,
    ),
}
