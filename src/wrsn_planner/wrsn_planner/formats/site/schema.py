"""The keys of the site file and their ranges. The model has the defaults of those left out."""

from typing import Annotated, Any, Literal, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator
from pydantic_core import PydanticCustomError

from wrsn_planner.formats.text import limits
from wrsn_planner.formats.text.wording import quoted, suggestion
from wrsn_planner.formats.text.yaml_text import Node
from wrsn_planner.model import ChargeMode, InputError
from wrsn_planner.model.fleet import FirmwareName

SITE_VERSION = 1

_MPS = {"kmh": 1 / 3.6, "kph": 1 / 3.6, "mph": 0.44704}
_MPS |= dict.fromkeys(("kt", "kts", "kn", "knots"), 1852 / 3600)
_NOT_A_NUMBER = "should be a number, with a decimal point and no unit"


def _share(value: Any) -> Any:
    if isinstance(value, str) and value.endswith("%"):
        return float(value[:-1]) / 100
    return value


def _lower(value: Any) -> Any:
    return value.lower() if isinstance(value, str) else value


# The wide bounds keep the arithmetic finite; the narrow ones catch a value in the wrong unit.
Positive = Annotated[float | None, Field(ge=1e-6, le=1e12)]
NotNegative = Annotated[float | None, Field(ge=0, le=1e12)]
Speed = Annotated[float | None, Field(ge=0.1, le=100)]
Length = Annotated[float | None, Field(ge=0.1, le=10_000)]
Distance = Annotated[float | None, Field(ge=0, le=10_000)]
Fraction = Annotated[float | None, Field(ge=0, le=1), BeforeValidator(_share)]
Parameters = Annotated[tuple[float | None, ...] | None, Field(min_length=7, max_length=7)]


def mps_key(key: str) -> str:
    """A speed's key in the model's unit; any other key as it is."""
    stem, _, unit = key.rpartition("_")
    return f"{stem}_mps" if unit in _MPS else key


def _in_mps(data: dict[str, Any], block: type[BaseModel]) -> dict[str, Any]:
    """Any speed may be given in another unit, as in cruise_speed_kmh or speed_kt."""
    converted = dict(data)
    for key, value in data.items():
        if (own := mps_key(key)) == key or own not in block.model_fields:
            continue
        del converted[key]
        if value is None:
            continue
        if converted.get(own) is not None:
            raise PydanticCustomError("speed", "gives a speed twice. Keep one", {"key": key})
        try:
            converted[own] = float(value) * _MPS[key.rpartition("_")[2]]
        except (TypeError, ValueError):
            raise PydanticCustomError("speed", _NOT_A_NUMBER, {"key": key}) from None
    return converted


class Block(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        data = _in_mps(data, cls)
        for key in data:
            if key not in cls.model_fields:
                context = {"key": key, "hint": _hint(key, cls)}
                raise PydanticCustomError("unknown_key", "unknown key", context)
        return {key: value for key, value in data.items() if value is not None}

    def given(self, *without: str) -> dict[str, Any]:
        return {key: value for key, value in self if value is not None and key not in without}


class FileBlock(Block):
    file: str
    crs: str | None = None
    columns: dict[str, str] = Field(default_factory=dict)
    layer: str | None = None
    encoding: str | None = None


class ZoneFileBlock(FileBlock):
    radius_m: Length = None


class AuthorisationBlock(Block):
    zone: str
    up_to_m: Length = None


class TerrainBlock(Block):
    file: Any
    """One name or a list of them."""
    crs: str | None = None
    trusted: bool | None = None
    offset_m: float | None = Field(default=None, ge=-9000, le=9000)
    elevation_unit: Annotated[Literal["m", "ft"] | None, BeforeValidator(_lower)] = None


class AutopilotBlock(Block):
    acceleration_mps2: Speed = None
    jerk_mps3: Speed = None
    max_speed_mps: Speed = None
    takeoff_speed_mps: Speed = None
    climb_speed_mps: Speed = None
    descent_speed_mps: Speed = None
    land_speed_mps: Speed = None
    slow_from_height_m: Distance = None
    slow_below_height_m: Distance = None
    acceptance_radius_m: float | None = Field(default=None, ge=0.05, le=200)
    spool_up_s: float | None = Field(default=None, ge=0, le=600)
    disarm_delay_s: float | None = Field(default=None, ge=0, le=600)


class RotorBlock(Block):
    weight_n: Positive = None
    air_density_kgpm3: float | None = Field(default=None, ge=0.1, le=2)
    radius_m: Positive = None
    disc_area_m2: Positive = None
    blade_speed_radps: Positive = None
    tip_speed_mps: Positive = None
    solidity: Fraction = None
    fuselage_drag_ratio: NotNegative = None
    induced_correction: Fraction = None
    induced_speed_mps: Positive = None
    profile_drag: Fraction = None


class CameraBlock(Block):
    field_of_view_deg: float = Field(gt=0, lt=180)
    pixels: int = Field(ge=1, le=1_000_000)
    resolution_m: float = Field(ge=1e-6, le=1000)


class SwitchBlock(Block):
    command: int | None = Field(default=None, ge=96, le=0xFFFF)
    """The commands below 96 move the vehicle."""
    on: Parameters = None
    off: Parameters = None


class PositioningBlock(Block):
    kind: Annotated[Literal["gnss", "rtk", "beacon"], BeforeValidator(_lower)]
    hover_error_m: float | None = Field(default=None, ge=0, le=50)
    landing_error_m: float | None = Field(default=None, ge=0, le=50)
    height_error_m: float | None = Field(default=None, ge=0, le=50)

    @model_validator(mode="before")
    @classmethod
    def _kind_alone(cls, data: Any) -> Any:
        return {"kind": data} if isinstance(data, str) else data


class ReachRow(Block):
    distance_m: float = Field(ge=0, le=100)
    share: Annotated[float, Field(ge=0, le=1), BeforeValidator(_share)]


class FleetBlock(Block):
    count: int | None = Field(default=None, ge=1, le=limits.DRONES)
    name: str | None = None
    ids: list[str] | None = Field(None, min_length=1, max_length=limits.DRONES)
    start: Any = None
    start_charge: Fraction = None
    battery_wh: Positive = None
    battery_j: Positive = None
    battery_mah: Positive = None
    voltage_v: Positive = None
    reserve: Fraction = None
    margin: Fraction = None
    hover_w: Positive = None
    cruise_w: Positive = None
    rotor: RotorBlock | None = None
    mass_kg: Positive = None
    measured_mass_kg: float | None = Field(default=None, ge=0.01, le=200)
    measured_air_density_kgpm3: float | None = Field(default=None, ge=0.4, le=2)
    climb_jpm: NotNegative = None
    descent_jpm: NotNegative = None
    ground_w: NotNegative = None
    energy_margin: Fraction = None
    autopilot: AutopilotBlock | None = None
    cruise_speed_mps: Speed = None
    cruise_height_m: Length = None
    max_airspeed_mps: Speed = None
    max_wind_mps: float | None = Field(default=None, ge=0, le=100)
    charge_mode: Annotated[ChargeMode | None, BeforeValidator(_lower)] = None
    charge_height_m: Length = None
    charger_w: Positive = None
    charger_efficiency: Annotated[Fraction, Field(gt=0)] = None
    charger_switch: SwitchBlock | None = None
    charger_reach_m: float | None = Field(default=None, ge=0.001, le=100)
    charger_table: list[ReachRow] | None = Field(default=None, min_length=2, max_length=1000)
    charger_feedback: bool | None = None
    positioning: PositioningBlock | None = None
    recharge_w: Positive = None
    swap_s: NotNegative = None
    battery_type: Literal["lipo", "lihv", "li-ion", "smart"] | None = None
    battery_cells: int | None = Field(default=None, ge=1, le=32)
    payload_kg: NotNegative = None
    sensing_radius_m: Length = None
    sensing_w: NotNegative = None
    camera: CameraBlock | None = None
    precision_landing: bool | None = None
    firmware: Annotated[FirmwareName | None, BeforeValidator(_lower)] = None
    max_mission_items: int | None = Field(default=None, ge=12, le=limits.MISSION_ITEMS)
    max_fence_entries: int | None = Field(default=None, ge=0, le=limits.MISSION_ITEMS)


class SeparationBlock(Block):
    horizontal_m: Length = None
    vertical_m: Length = None
    slack_s: float | None = Field(default=None, ge=0, le=3600)
    slack_fraction: Fraction = None


class LimitsBlock(Block):
    zone_margin_m: Distance = None
    clearance_m: Distance = None
    ceiling_m: Length = None
    floor_margin_m: Distance = None
    separation: SeparationBlock | None = None


class WindBlock(Block):
    speed_mps: float | None = Field(default=None, ge=0, le=100)
    from_deg: float | None = Field(default=None, ge=0, le=360)
    gust_mps: float | None = Field(default=None, ge=0, le=100)


class FlyingBlock(Block):
    hours: str | None = None
    daylight: bool | None = None
    max_weather_age_s: float | None = Field(default=None, ge=1, le=1e7)


class AirBlock(Block):
    temperature_c: float | None = Field(default=None, ge=-60, le=60)
    elevation_m: float | None = Field(default=None, ge=-500, le=9000)


class SiteBlock(Block):
    """The keys of type Any take several forms, which their own readers check."""

    version: str
    name: str | None = None
    crs: str | None = None
    time_zone: str | None = None
    start_time: str | None = None
    origin: Any = None
    base: Any = None
    sensors: Any
    sensor_defaults: dict[str, Any] | None = None
    pads: Any = None
    add_pads: bool | None = None
    pad_places: Any = None
    no_pad: Any = None
    area: Any = None
    no_fly: Any = None
    authorisations: Any = None
    inactive_zones: Any = None
    elevation_datum: Annotated[
        Literal["sea", "ellipsoid", "local"] | None, BeforeValidator(_lower)
    ] = None
    fence: Any = None
    terrain: Any = None
    wind: WindBlock | None = None
    air: AirBlock | None = None
    flying: FlyingBlock | None = None
    limits: LimitsBlock | None = None
    fleet: Any = None


_HOMES: dict[str, type[Block]] = {
    "fleet": FleetBlock,
    "fleet.autopilot": AutopilotBlock,
    "fleet.positioning": PositioningBlock,
    "limits": LimitsBlock,
    "limits.separation": SeparationBlock,
    "wind": WindBlock,
    "air": AirBlock,
    "flying": FlyingBlock,
}
B = TypeVar("B", bound=Block)


def _hint(key: str, block: type[Block]) -> str:
    for home, other in _HOMES.items():
        if key in other.model_fields and key not in SiteBlock.model_fields:
            return f"It belongs under `{home}`."
    if key in SiteBlock.model_fields and key not in ("name", "crs"):
        return "It belongs at the top level, with no indent."
    return suggestion(key, block.model_fields)


def validated(kind: type[B], node: Node) -> B:
    try:
        return kind.model_validate(node.value)
    except ValidationError as error:
        first = error.errors()[0]
    for key in first["loc"]:
        # A speed stands under the key that was typed.
        typed = (k for k in node.value if mps_key(k) == key) if isinstance(node.value, dict) else ()
        node = node[next(iter(typed), key)]
    if first["type"] == "speed":
        node = node[first["ctx"]["key"]]
        raise InputError(f"{node.where}: {quoted(node.value)} {first['msg']}.")
    if first["type"] == "unknown_key":
        key, hint = first["ctx"]["key"], first["ctx"]["hint"]
        raise InputError(f"{node[key].line}: unknown key {quoted(key)}{node.inside}. {hint}")
    if first["type"] == "missing":
        raise InputError(f"{node.where} is required. Add it.")
    if first["type"] in ("model_type", "dict_type"):
        problem = "should be a block of `key: value` lines"
    elif first["type"] in ("float_parsing", "value_error"):
        problem = _NOT_A_NUMBER
    else:
        problem = first["msg"].removeprefix("Input ").replace("Tuple should", "should")
    if mps_key(node.name) != node.name:
        raise InputError(f"{node.where}: {quoted(node.value)} {problem} m/s.")
    raise InputError(f"{node.where}: {quoted(first['input'])} {problem}.")
