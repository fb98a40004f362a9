"""A sensor's kind of battery, and its charge where a list gives only a measured voltage."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

from wrsn_planner.formats.listings.records import Record, blaming
from wrsn_planner.formats.listings.tags import (
    TABLE_EXAMPLE,
    Tags,
    cell_count,
    chemistry_named,
    voltage_table,
)
from wrsn_planner.formats.tables.columns import header_words
from wrsn_planner.formats.tables.quantities import CHARGE, CURRENT, UNITS, Amount
from wrsn_planner.formats.text.cells import text_of
from wrsn_planner.formats.text.wording import quoted
from wrsn_planner.formats.text.yaml_text import Node
from wrsn_planner.model import InputError
from wrsn_planner.model.request import VoltageTable
from wrsn_planner.readings.curves import CHEMISTRIES, guess_battery, pack_curve
from wrsn_planner.readings.devices import device_key
from wrsn_planner.wording import count, some

BATTERY_KEYS = ("chemistry", "cells")
_RATINGS_V = {1.2, 1.5, 2.4, 2.7, 3, 3.2, 3.3, 3.6, 3.7, 3.8, 3.85, 4.5, 4.8, 5, 5.5, 6, 6.4}
_RATINGS_V |= {7.2, 7.4, 9, 10.8, 11.1, 12, 12.8, 14.4, 14.8, 24, 48}
"""What is printed on batteries. A column of only these is not a measurement."""


def inline_tags(node: Node) -> Tags:
    """Of a sensor's own entry, or of `sensor_defaults`."""
    tags = Tags()
    if (value := node["device_id"].value) is not None:
        if not isinstance(value, str):
            raise InputError(f"{node['device_id'].where} must be one value.")
        tags = replace(tags, device_id=text_of(value))
    if (value := node["cells"].value) is not None:
        with blaming(node.where, "cells", str(value)):
            tags = replace(tags, cells=cell_count(str(value)))
    if isinstance(value := node["chemistry"].value, str):
        with blaming(node.where, "chemistry", value):
            tags = replace(tags, chemistry=chemistry_named(value))
    elif value is not None:
        tags = replace(tags, chemistry=_table(node["chemistry"]))
    return tags


def _table(node: Node) -> VoltageTable:
    """{volts: charge, ...}, or a list of [volts, charge] or of {voltage_v, percent}."""
    rows = list(node.value.items()) if isinstance(node.value, dict) else node.value
    points = []
    for row in rows:
        if isinstance(row, dict):
            row = [row[key] for key in sorted(row, key=lambda key: not key.lower().startswith("v"))]
        if isinstance(row, str) or len(row or ()) != 2 or not all(isinstance(v, str) for v in row):
            raise InputError(f"{node.where} should be a name, or a table such as {TABLE_EXAMPLE}.")
        points.append((row[0], row[1]))
    try:
        return voltage_table(points)
    except ValueError as problem:
        raise InputError(f"{node.where}: the table {problem}.") from None


def with_batteries(
    records: Sequence[Record], defaults: Mapping[str, Amount], usual: Tags, notes: list[str]
) -> list[Record]:
    """Each record with its chemistry and cells settled, the battery's rated voltage, and the
    charge that a measured voltage stands for."""
    _check_device_ids(records, notes)
    unmeasured = all(round(_volts(r.amounts) or 12, 3) in _RATINGS_V for r in records)
    found, said = [], Counter[str]()
    for record in records:
        own, amounts = record.tags, dict(record.amounts)
        chemistry, cells = own.chemistry or usual.chemistry, own.cells or usual.cells
        volts = _measured_v(record, defaults, chemistry is not None, unmeasured)
        if volts is not None and chemistry is None:
            if guess := guess_battery(volts):
                chemistry, cells = guess
                said[f"Assumed {count(cells, chemistry + ' cell')} for {{}}. Set chemistry."] += 1
            else:
                volts = None
                said["The voltage of {} gives no charge without chemistry and cells."] += 1
        if chemistry is not None:
            if volts is not None:
                del amounts["voltage"]
            rated_v = _volts({**defaults, **amounts})
            if cells is None:
                cells = _cells(chemistry, rated_v, volts)
                if cells > 1:
                    said[f"Assumed {cells} cells in series for {{}}. Set cells."] += 1
            if rated_v is None:
                amounts["voltage"] = Amount(cells * _rated_v(chemistry), "v")
            if volts is not None:
                amounts["energy"] = Amount(_share(record, chemistry, cells, volts), "fraction")
                said["The charge of {} comes from the voltage."] += 1
        tags = replace(own, chemistry=chemistry, cells=cells if chemistry else None)
        found.append(replace(record, amounts=amounts, tags=tags))
    notes += [note.format(count(number, "sensor")) for note, number in said.items()]
    return found


def _volts(amounts: Mapping[str, Amount]) -> float | None:
    given = amounts.get("voltage")
    return None if given is None else given.value * UNITS["voltage"][given.unit]


def _measured_v(
    record: Record, defaults: Mapping[str, Amount], has_chemistry: bool, all_ratings: bool
) -> float | None:
    """Its own voltage, if that is the only word on its charge and is not the battery's rating."""
    headers = record.tags.headers
    rated = {"nominal", "rated"} & set(header_words((headers or {}).get("voltage", "")))
    if "energy" in record.amounts or rated:
        return None
    if has_chemistry:
        units = {amount.unit for amount in {**defaults, **record.amounts}.values()}
        measured = not all_ratings or units.isdisjoint(CHARGE | CURRENT)
    else:
        measured = not all_ratings and headers is not None and "energy" not in defaults
    return (_volts(record.amounts) or None) if measured else None


def _rated_v(chemistry: str | VoltageTable) -> float:
    if isinstance(chemistry, str):
        return CHEMISTRIES[chemistry].nominal_v
    return pack_curve(chemistry, 1).value(0.5)


def _cells(chemistry: str | VoltageTable, rated_v: float | None, measured_v: float | None) -> int:
    if not isinstance(chemistry, str):
        return 1
    if volts := rated_v or measured_v:
        return max(1, round(volts / _rated_v(chemistry)))
    return CHEMISTRIES[chemistry].usual_cells


def _share(record: Record, chemistry: str | VoltageTable, cells: int, volts: float) -> float:
    curve = pack_curve(chemistry, cells)
    if not curve.possible[0] <= volts <= curve.possible[1]:
        raise InputError(
            f"{record.where}: {volts:g} V is impossible with its chemistry and cells, which give "
            f"{curve.values[0]:.3g} to {curve.values[-1]:.3g} V. Correct one of them."
        )
    return curve.share(volts)


def _check_device_ids(records: Sequence[Record], notes: list[str]) -> None:
    """A table may list several probes of one logger, so there a repeat is only noted."""
    first: dict[str, Record] = {}
    shared = []
    for record in (record for record in records if record.tags.device_id):
        other = first.setdefault(device_key(record.tags.device_id), record)
        if other is not record and record.tags.headers is None:
            raise InputError(
                f"{record.where}: sensor {quoted(other.id)} has the device_id "
                f"{quoted(record.tags.device_id)} too. Give each sensor its own."
            )
        if other is not record:
            shared.append(record.tags.device_id)
    if shared:
        notes.append(
            f"Several sensors share the device_id {some(list(dict.fromkeys(shared)), 3)}, so "
            "readings under it reach none of them."
        )
