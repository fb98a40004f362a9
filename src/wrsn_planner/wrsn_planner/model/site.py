"""The site: base, sensors, pads, fleet and zones."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from wrsn_planner.model.fleet import Drone
from wrsn_planner.model.places import GeoPoint, Point, Terrain, Zone
from wrsn_planner.model.request import Request, Sensor

BASE_ID = "base"


@dataclass(frozen=True, slots=True)
class Station:
    """The base or a pad."""

    id: str
    position: Point
    spots: int = 1
    """How many drones a pad holds at once. The base has a spot for every drone."""
    layout: tuple[Point, ...] = ()
    """Where the spots are, if the user says. Otherwise they are laid out round `position`."""


@dataclass(frozen=True, slots=True)
class Wind:
    """The air that the drones fly in."""

    speed_mps: float = 0.0
    from_deg: float = 0.0
    """Where it blows from, clockwise from north."""
    gust_mps: float = 0.0
    """How far the speed may stray from `speed_mps`, up or down."""
    air_density_kgpm3: float | None = None
    """None is the air in which each airframe's powers were measured."""


@dataclass(frozen=True, slots=True)
class Separation:
    """Two drones conflict when they are within both distances at once."""

    horizontal_m: float = 8.0
    vertical_m: float = 4.0
    slack_s: float = 5.0
    slack_fraction: float = 0.04
    """A drone may be early or late by `slack_s` plus this share of its time in the air."""


@dataclass(frozen=True, slots=True)
class Limits:
    zone_margin_m: float = 5.0
    """The distance to keep from no-fly zones and from the fence."""
    clearance_m: float = 10.0
    """The least height above the ground between stops."""
    ceiling_m: float = 120.0
    """The greatest height above the ground."""
    separation: Separation | None = Separation()
    """None is the papers' idealised sky, in which drones pass through each other."""
    floor_margin_m: float = 3.0
    """The distance to keep below a zone's floor."""


@dataclass(frozen=True, slots=True)
class Flying:
    """When `wrsn serve` may fly."""

    hours_s: tuple[float, float] | None = None
    """From and to, after midnight on the site's clocks. They may span midnight."""
    daylight: bool = False
    """Only from sunrise to sunset."""
    max_weather_age_s: float | None = None
    """No drone takes off while the last report of the wind is older than this."""


@dataclass(frozen=True)
class Site:
    name: str
    origin: GeoPoint
    base: Station
    sensors: tuple[Sensor, ...]
    drones: tuple[Drone, ...]
    pads: tuple[Station, ...] = ()
    auto_pads: bool = False
    """Whether planning may add pads to those given."""
    pad_places: tuple[Point, ...] = ()
    """If any, the only places for new pads."""
    no_pad: tuple[Zone, ...] = ()
    area: tuple[Zone, ...] = ()
    no_fly: tuple[Zone, ...] = ()
    fence: Zone | None = None
    limits: Limits = Limits()
    wind: Wind = Wind()
    terrain: Terrain | None = None
    ground: Literal["flat", "points", "terrain"] = "flat"
    """What is known of the ground: nothing, the elevations of sensors and stations, or a model."""
    crs: str | None = None
    """The system of the user's x/y columns: an EPSG code, or "local"."""
    time_zone: str | None = None
    """Of the site's clocks: a name such as "Europe/Zurich", or an offset such as "UTC+02:00"."""
    start_unix_s: float | None = None
    """The instant of time 0, in seconds since 1970, if the site names one."""
    flying: Flying = Flying()
    advisory: tuple[Zone, ...] = ()
    """Zones that are shown but bind no drone: for information, authorised, or inactive."""
    zones_known: Zone | None = None
    """If far zones were left out, the region in which none is missing. Drones stay inside it."""

    @property
    def stations(self) -> tuple[Station, ...]:
        return (self.base, *self.pads)

    @property
    def positions(self) -> list[Point]:
        """Of the stations, and then of the sensors."""
        return [s.position for s in self.stations] + [s.position for s in self.sensors]

    @cached_property
    def sensor_by_id(self) -> dict[str, Sensor]:
        return {sensor.id: sensor for sensor in self.sensors}

    @cached_property
    def station_by_id(self) -> dict[str, Station]:
        return {station.id: station for station in self.stations}

    @cached_property
    def drone_by_id(self) -> dict[str, Drone]:
        return {drone.id: drone for drone in self.drones}

    def requests(self) -> tuple[Request, ...]:
        """One request for each sensor that is below its threshold at time 0."""
        return tuple(sensor.request() for sensor in self.sensors if sensor.asks)
