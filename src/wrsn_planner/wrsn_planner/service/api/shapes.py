"""What the API answers. Times that end in `_s` are on the fleet's clock; null is unknown."""

from typing_extensions import TypedDict

Line = list[tuple[float, float]]
"""Latitude and longitude."""


class PlannedCharge(TypedDict):
    request_id: str
    sensor_id: str
    start_s: float
    duration_s: float


class SortieShape(TypedDict):
    command_id: int | None
    number: int
    start_s: float
    duration_s: float
    destination: str
    route: Line
    charges: list[PlannedCharge]


class DroneShape(TypedDict):
    """`mode` is the dispatcher's and `phase` the executor's. `note` says why it waits."""

    id: str
    mode: str
    phase: str | None
    paused: bool
    note: str
    vehicle: str | None
    link_ok: bool
    link_age_s: float | None
    lat: float | None
    lon: float | None
    altitude_m: float | None
    armed: bool
    airborne: bool
    at: str
    energy_j: float | None
    spread_j: float | None
    battery_j: float
    reserve_j: float
    battery_evidence: str | None
    wants_recharge: bool
    """It stands at a station, and its battery is not yet full."""
    next_sensor: str
    """The one that its sortie serves next; empty if there is none."""
    charging: str
    sortie: SortieShape | None
    queued: list[SortieShape]


class SensorShape(TypedDict):
    """`energy_j` is the forecast for now. It is null until the sensor is heard."""

    id: str
    lat: float
    lon: float
    capacity_j: float
    energy_j: float | None
    uncertainty_j: float | None
    drain_w: float | None
    heard_s: float | None
    empty_s: float | None
    charged_s: float | None
    request_id: str | None


class RequestShape(TypedDict):
    id: str
    sensor_id: str
    status: str
    drone_id: str
    reason: str
    deadline_s: float | None


class AlertShape(TypedDict):
    """It stays until it is acknowledged, even once its cause has ended at `cleared_s`."""

    id: int
    time_s: float
    last_s: float
    count: int
    level: str
    kind: str
    message: str
    drone_id: str
    sensor_id: str
    station_id: str
    cleared_s: float | None


class OrderShape(TypedDict):
    """`stage` is stored, sent, done, refused or overtaken."""

    id: int
    action: str
    drone: str | None
    request: str | None
    pad: str | None
    by: str
    effect: str
    stage: str
    reason: str
    stored_s: float
    sent_s: float | None
    done_s: float | None


class Preview(TypedDict):
    effect: str
    moves_aircraft: bool
    drones: list[str]


class WindShape(TypedDict):
    speed_mps: float
    from_deg: float
    gust_mps: float
    measured_s: float | None


class Counts(TypedDict):
    open_requests: int
    alerts: int
    charges: int
    readings: int


class Live(TypedDict):
    """`epoch_s` plus a time gives seconds since 1970. `hold` says why no drone may take off."""

    time_s: float
    epoch_s: float
    speed: float
    site_version: int
    dispatcher_age_s: float | None
    wind: WindShape
    hold: str
    drones: list[DroneShape]
    alerts: list[AlertShape]
    orders: list[OrderShape]
    counts: Counts


class State(Live):
    """`served` names each sensor that has been charged."""

    sensors: list[SensorShape]
    requests: list[RequestShape]
    served: list[str]


class Position(TypedDict):
    lat: float
    lon: float


class SiteStation(Position):
    id: str
    spots: int


class SiteSensor(Position):
    id: str
    capacity_j: float
    minimum_j: float
    request_below: float


class SiteDrone(TypedDict):
    id: str
    battery_j: float
    reserve_j: float
    max_wind_mps: float


class SiteZone(TypedDict):
    name: str
    rings: list[Line]


class SiteShape(TypedDict):
    name: str
    site_version: int
    origin: Position
    time_zone: str | None
    stations: list[SiteStation]
    sensors: list[SiteSensor]
    drones: list[SiteDrone]
    no_fly: list[SiteZone]
    fence: SiteZone | None


class RequestAnswer(TypedDict):
    request_id: str
    accepted: bool
    repeat: bool
    reason: str


class ReadingAnswer(TypedDict):
    """`verdict` is taken, step, doubted, empty, late or refused."""

    sensor_id: str
    accepted: bool
    verdict: str
    reason: str


class Me(TypedDict):
    name: str
    may_order: bool


class Health(TypedDict):
    status: str
