"""The fleet block: groups of like drones."""

import math
from collections import Counter
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

from wrsn_planner.firmware import FIRMWARES, firmware_of
from wrsn_planner.formats.plan.folder import require_folder_name
from wrsn_planner.formats.site.schema import FleetBlock, RotorBlock, mps_key, validated
from wrsn_planner.formats.text import limits
from wrsn_planner.formats.text.wording import quoted
from wrsn_planner.formats.text.yaml_text import Node, read_yaml
from wrsn_planner.model import (
    Airframe,
    Autopilot,
    Camera,
    Drone,
    InputError,
    Limits,
    MeasuredPower,
    Rotor,
)
from wrsn_planner.model.coils import POSITIONINGS, Positioning, Reach
from wrsn_planner.physics.power import GRAVITY_MPS2, climb_jpm

_OF_THE_GROUP = ("count", "name", "ids", "start", "start_charge")
_CONVERTED = (
    *("battery_wh", "battery_mah", "voltage_v", "hover_w", "cruise_w", "rotor"),
    *("charger_reach_m", "charger_table", "positioning"),
)
_WORTH_A_NOTE = (
    *("reserve", "cruise_speed_mps", "cruise_height_m", "max_wind_mps", "charge_mode"),
    *("charge_height_m", "charger_w", "charger_efficiency", "recharge_w"),
)


class Member(NamedTuple):
    drone: Drone
    start: Node
    """Where it stands, still to be placed; of None when on its own spot."""


def read_fleet(node: Node, count: int | None, bounds: Limits, notes: list[str]) -> list[Member]:
    """`count` is --drones."""
    groups = [group for item in node.each() for group in _groups(item, notes)]
    if node.value == []:
        raise InputError(f"{node.where} lists no drones. Add a group, or remove the key.")
    if count is not None and not 1 <= count <= limits.DRONES:
        raise InputError(f"--drones {count}: give a number from 1 to {limits.DRONES}.")
    if count is not None and len(groups) > 1:
        raise InputError(f"{node.where} has several groups, so set each count there, not --drones.")
    members: list[Member] = []
    numbered: Counter[str] = Counter()
    for group in groups or [replace(node, value={})]:
        block = validated(FleetBlock, group)
        ids = _ids(block, group, count, numbered, notes)
        if block.start is not None and len(ids) > 1:
            raise InputError(
                f"{group['start'].where} is one place. Give each drone a group of its own."
            )
        drone = Drone("", _airframe(block, group, bounds, notes))
        if block.start_charge is not None:
            drone = replace(drone, start_charge=block.start_charge)
        members += [Member(replace(drone, id=name), group["start"]) for name in ids]
    limits.require_at_most(limits.DRONES, len(members), "drones", node.where)
    # Some file systems would give two ids that differ only in case one folder.
    name, times = Counter(member.drone.id.lower() for member in members).most_common(1)[0]
    if times > 1:
        raise InputError(f"{node.where}: duplicate drone id {quoted(name)}. Give each its own.")
    return members


def _groups(node: Node, notes: list[str]) -> list[Node]:
    """A group may be in a file of its own, such as `wrsn calibrate` writes."""
    if isinstance(node["file"].value, str):
        return [node.laid_over(group, "file", mps_key) for group in _groups(node["file"], notes)]
    if not isinstance(node.value, str):
        return [node]
    if node.value.isdecimal():
        raise InputError(f"{node.where}: write the number as `count: {node.value}` under `fleet`.")
    root = read_yaml(node.file(node.value), notes)
    groups = (root if root["fleet"].value is None else root["fleet"]).each()
    if not groups or not all(isinstance(group.value, dict) for group in groups):
        raise InputError(f"{root.path} holds no fleet block.")
    return groups


def _ids(
    block: FleetBlock, node: Node, count: int | None, numbered: Counter[str], notes: list[str]
) -> list[str]:
    if block.ids is None:
        if not (count or block.count):
            notes.append("Assumed 1 drone. Set --drones or fleet.count.")
        stem = block.name or "drone"
        first = numbered[stem] + 1
        numbered[stem] += count or block.count or 1
        ids = [f"{stem}{number}" for number in range(first, numbered[stem] + 1)]
    elif block.count not in (None, len(block.ids)) or (count or 0) > len(block.ids):
        raise InputError(
            f"{node['ids'].where} names {len(block.ids)} drones, but {count or block.count} are "
            "asked for."
        )
    else:
        ids = block.ids[:count]
    for name in ids:
        require_folder_name(name, node["ids" if block.ids else "name"].where)
    return ids


def _airframe(block: FleetBlock, node: Node, bounds: Limits, notes: list[str]) -> Airframe:
    given = block.given(*_OF_THE_GROUP, *_CONVERTED)
    firmware = FIRMWARES[block.firmware or "px4"]
    for key in ("autopilot", "charger_switch"):
        given[key] = replace(getattr(firmware, key), **(given[key].given() if key in given else {}))
    if "camera" in given:
        given["camera"] = Camera(**given["camera"].given())
    if (battery_j := _battery_j(block, node)) is not None:
        given["battery_j"] = battery_j
    given |= {"charger_reach_m": _reach(block, node), "positioning": _positioning(block)}
    airframe = Airframe(power=_power(block, node), **given)
    autopilot = airframe.autopilot or Autopilot()
    # A default gives way to what the user did set.
    if block.cruise_speed_mps is None:
        speed_mps = min(
            airframe.cruise_speed_mps, autopilot.max_speed_mps, airframe.max_airspeed_mps
        )
        airframe = replace(airframe, cruise_speed_mps=speed_mps)
    if block.cruise_height_m is None:
        height_m = max(airframe.cruise_height_m, bounds.clearance_m, airframe.charge_height_m)
        airframe = replace(airframe, cruise_height_m=min(height_m, bounds.ceiling_m))
    _require_consistent(airframe, autopilot, bounds, node)
    _note_assumed(airframe, block, given, node, notes)
    return airframe


def _battery_j(block: FleetBlock, node: Node) -> float | None:
    if sum(size is not None for size in (block.battery_wh, block.battery_j, block.battery_mah)) > 1:
        raise InputError(f"{node.where}: give only one of battery_wh, battery_j and battery_mah.")
    if (block.battery_mah is None) != (block.voltage_v is None):
        raise InputError(
            f"{node.where}: battery_mah and voltage_v go together. Give both or neither."
        )
    if block.battery_mah and block.voltage_v:
        return block.battery_mah * block.voltage_v * 3.6
    return block.battery_wh * 3600 if block.battery_wh else block.battery_j


def _reach(block: FleetBlock, node: Node) -> Reach | None:
    if block.charger_table is None:
        return block.charger_reach_m
    where = node["charger_table"].where
    if block.charger_reach_m is not None:
        raise InputError(f"{where} replaces charger_reach_m. Keep one or the other.")
    rows = sorted((row.distance_m, row.share) for row in block.charger_table)
    for (near_m, _), (far_m, _) in pairwise(rows):
        if near_m == far_m:
            raise InputError(f"{where} has two rows for {near_m:g} m. Keep one.")
    if rows[0][0] > 0 or rows[0][1] == 0:
        raise InputError(
            f"{where} needs a row for the working position: distance_m 0, with a share above 0."
        )
    return tuple(rows)


def _positioning(block: FleetBlock) -> Positioning | None:
    if block.positioning is None:
        return None
    return replace(POSITIONINGS[block.positioning.kind], **block.positioning.given())


def _power(block: FleetBlock, node: Node) -> MeasuredPower | Rotor:
    if block.rotor is not None:
        if block.hover_w or block.cruise_w:
            raise InputError(
                f"{node['rotor'].where} replaces hover_w and cruise_w. Keep one or the other."
            )
        return _rotor(block.rotor, block.measured_mass_kg or block.mass_kg)
    if block.hover_w is None:
        if block.cruise_w is not None:
            raise InputError(f"{node['cruise_w'].where} needs hover_w beside it.")
        return MeasuredPower()
    return MeasuredPower(block.hover_w, block.cruise_w or block.hover_w)


def _rotor(block: RotorBlock, mass_kg: float | None) -> Rotor:
    """What follows from the given values is worked out, not left at another aircraft's."""
    given = block.given()
    if mass_kg is not None:
        given.setdefault("weight_n", mass_kg * GRAVITY_MPS2)
    if "radius_m" in given:
        given.setdefault("disc_area_m2", math.pi * given["radius_m"] ** 2)
    rotor = Rotor(**given)
    if given.keys() & {"radius_m", "blade_speed_radps"}:
        given.setdefault("tip_speed_mps", rotor.blade_speed_radps * rotor.radius_m)
    if given.keys() & {"weight_n", "air_density_kgpm3", "disc_area_m2"}:
        loading = rotor.weight_n / (2 * rotor.air_density_kgpm3 * rotor.disc_area_m2)
        given.setdefault("induced_speed_mps", math.sqrt(loading))
    return Rotor(**given)


def _require_consistent(
    airframe: Airframe, autopilot: Autopilot, bounds: Limits, node: Node
) -> None:
    speed = ("cruise_speed_mps", airframe.cruise_speed_mps)
    height = ("cruise_height_m", airframe.cruise_height_m)
    in_order = [
        (speed, ("autopilot.max_speed_mps", autopilot.max_speed_mps)),
        (speed, ("max_airspeed_mps", airframe.max_airspeed_mps)),
        (("limits.clearance_m", bounds.clearance_m), height),
        (height, ("limits.ceiling_m", bounds.ceiling_m)),
        (("charge_height_m", airframe.charge_height_m), height),
        (
            ("autopilot.slow_below_height_m", autopilot.slow_below_height_m),
            ("autopilot.slow_from_height_m", autopilot.slow_from_height_m),
        ),
    ]
    for (low_key, low), (high_key, high) in in_order:
        if low > high:
            raise InputError(
                f"{node.where}: {low_key} is {low:g}, but may not be above {high_key}, which is "
                f"{high:g}. Change one of them."
            )
    if airframe.usable_j <= 0:
        raise InputError(
            f"{node['reserve'].where}: a reserve of {airframe.reserve:g} and a margin of "
            f"{airframe.margin:g} leave nothing of the battery to fly on. Both are fractions."
        )
    if airframe.descent_jpm > climb_jpm(airframe):
        raise InputError(
            f"{node['descent_jpm'].where} is {airframe.descent_jpm:g}, but a descent cannot save "
            f"more than the {climb_jpm(airframe):.3g} J a metre that the climb costs (climb_jpm)."
        )
    if airframe.positions_by("beacon") and (firmware := firmware_of(airframe)).beacon_s is None:
        raise InputError(
            f"{node['positioning'].where}: wrsn cannot tell whether {firmware.title} has landed by "
            "a beacon. Use positioning: rtk."
        )
    switch = node["charger_switch"]
    if switch["command"].value and not (switch["on"].value and switch["off"].value):
        raise InputError(f"{switch.where}: with a command, give its `on` and `off` parameters too.")
    if airframe.charger_switch.on == airframe.charger_switch.off:
        raise InputError(
            f"{switch.where}: `on` and `off` are the same, so the charger would stay on."
        )


def _note_assumed(
    airframe: Airframe, block: FleetBlock, given: dict[str, Any], node: Node, notes: list[str]
) -> None:
    values: dict[str, Any] = (
        {} if "battery_j" in given else {"battery_wh": airframe.battery_j / 3600}
    )
    if isinstance(airframe.power, MeasuredPower):
        unset = (key for key in ("hover_w", "cruise_w") if getattr(block, key) is None)
        values |= {key: getattr(airframe.power, key) for key in unset}
    values |= {key: getattr(airframe, key) for key in _WORTH_A_NOTE if key not in given}
    if airframe.swap_s is not None:
        values.pop("recharge_w", None)
    if airframe.charger_reach_m is not None and airframe.positioning is None:
        values["positioning"] = "gnss"
    assumed = [f"{key} {value}".removesuffix(".0") for key, value in values.items()]
    if block.autopilot is None:
        assumed.append(f"{firmware_of(airframe).title}'s default parameters")
    if assumed:
        notes.append(f"Assumed for {node.name or 'the fleet'}: {', '.join(assumed)}.")
