"""Sensors from their records: every amount in SI units, defaults filled in, ranges checked."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence

from wrsn_planner.formats.listings.records import Record
from wrsn_planner.formats.tables.quantities import (
    CHARGE,
    CHARGE_MODES,
    CURRENT,
    SHARE,
    SHARE_RATE,
    UNITS,
    Amount,
)
from wrsn_planner.model import InputError, Point, Sensor
from wrsn_planner.wording import count

_USUAL = Sensor("", Point(0.0, 0.0))
_USUAL_SHARE = _USUAL.energy_j / _USUAL.capacity_j
_FIELDS = {
    "capacity": "capacity_j",
    "energy": "energy_j",
    "minimum": "minimum_j",
    "drain": "drain_w",
    "request_below": "request_below",
    "deadline": "deadline_s",
    "earliest": "earliest_s",
    "priority": "priority",
    "payload": "payload_kg",
    "sensing_radius": "sensing_radius_m",
    "fill_to": "fill_to",
    "taper_from": "taper_from",
    "max_charge": "max_charge_w",
}
_FRACTIONS = ("request_below", "fill_to", "taper_from")
_ASSUMED = {
    "capacity": f"a battery of {_USUAL.capacity_j:g} J (capacity_j)",
    "energy": f"{_USUAL_SHARE:.0%} charged (energy_j)",
    "drain": "no drain (drain_w)",
    "request_below": f"asking for charge below {_USUAL.request_below:.0%} (request_below)",
}
_LARGEST = 1e12
_ROUNDING = 1 + 1e-9


def make_sensors(
    records: Sequence[Record],
    positions: Sequence[Point],
    defaults: Mapping[str, Amount],
    notes: list[str],
) -> tuple[Sensor, ...]:
    sensors = tuple(
        _sensor(record, position, {**defaults, **record.amounts})
        for record, position in zip(records, positions, strict=True)
    )
    given = Counter(quantity for record in records for quantity in record.amounts)
    assumed = []
    for quantity in _FIELDS:
        lacking = len(records) - given[quantity]
        if given[quantity] and lacking and (quantity in defaults or quantity in _ASSUMED):
            instead = "the default" if quantity in defaults else _ASSUMED[quantity]
            notes.append(
                f"No {_FIELDS[quantity]} for {count(lacking, 'sensor')}: assumed {instead}."
            )
        elif lacking and quantity in _ASSUMED and quantity not in defaults:
            assumed.append(_ASSUMED[quantity])
    if assumed:
        notes.append(
            f"Assumed for every sensor: {', '.join(assumed)}. Set these in sensor_defaults."
        )
    return sensors


def _sensor(record: Record, position: Point, amounts: Mapping[str, Amount]) -> Sensor:
    def blame(quantity: str) -> str:
        if quantity not in amounts:
            return f"{record.where}: the assumed {_FIELDS[quantity]}"
        value, unit = amounts[quantity]
        source = "" if quantity in record.amounts else " (from sensor_defaults)"
        return f"{record.where}: {f'{quantity}_{unit}'.rstrip('_')} {value:g}{source}"

    for quantity, (value, _) in amounts.items():
        if quantity != "elevation" and not 0 <= value <= _LARGEST:
            raise InputError(f"{blame(quantity)} is negative or far too large. Correct it.")
        if value == 0 and quantity in ("capacity", "voltage", "priority", "max_charge"):
            raise InputError(f"{blame(quantity)} must be above 0.")

    fields = {"capacity_j": _USUAL.capacity_j}
    for quantity in (quantity for quantity in _FIELDS if quantity in amounts):
        value, unit = amounts[quantity]
        value *= UNITS[quantity][unit]
        if unit in CHARGE or unit in CURRENT:
            if "voltage" not in amounts:
                raise InputError(
                    f"{blame(quantity)} needs a voltage to be turned into energy. "
                    "Add a voltage column, or voltage_v in sensor_defaults."
                )
            value *= amounts["voltage"].value * UNITS["voltage"][amounts["voltage"].unit]
        elif quantity not in _FRACTIONS and (unit in SHARE or unit in SHARE_RATE):
            value *= fields["capacity_j"]
        fields[_FIELDS[quantity]] = value

    capacity_j = fields["capacity_j"]
    energy_j = fields.setdefault("energy_j", _USUAL_SHARE * capacity_j)
    holds = f"its {'' if 'capacity' in amounts else 'assumed '}capacity of {capacity_j:g} J"
    if energy_j > capacity_j * _ROUNDING:
        raise InputError(
            f"{blame('energy')} is more than {holds}. Correct it, or give the capacity in a "
            "column or in sensor_defaults."
        )
    fields["energy_j"] = min(energy_j, capacity_j)
    mode = _USUAL.charge_mode
    if "charge_mode" in amounts:
        mode = CHARGE_MODES[int(amounts["charge_mode"].value)]
    tags = record.tags
    sensor = Sensor(
        record.id,
        position,
        charge_mode=mode,
        device_id=None if tags.device_id in ("", record.id) else tags.device_id,
        chemistry=tags.chemistry,
        cells=tags.cells or 1,
        **fields,
    )
    _require_sound(sensor, blame, holds)
    return sensor


def _require_sound(sensor: Sensor, blame: Callable[[str], str], holds: str) -> None:
    if sensor.minimum_j >= sensor.capacity_j:
        raise InputError(f"{blame('minimum')} must be below {holds}.")
    for quantity in _FRACTIONS:
        if getattr(sensor, quantity) > 1:
            raise InputError(f"{blame(quantity)} is a fraction of the capacity, from 0 to 1.")
    if sensor.target_j <= sensor.minimum_j:
        raise InputError(f"{blame('fill_to')} must be above its minimum of {sensor.minimum_j:g} J.")
    if sensor.deadline_s is not None and sensor.earliest_s > sensor.deadline_s:
        raise InputError(f"{blame('earliest')} is after its deadline.")
