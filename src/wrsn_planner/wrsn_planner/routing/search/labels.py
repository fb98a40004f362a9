"""The forward recurrence: a vehicle's state along a route, and the test that joins two halves.

Recharging is lazy. A vehicle leaves a station at once, and whenever it would run out, its
take-off is put back by the time that the missing energy takes to charge. That is the least
partial recharge, and so the earliest schedule.
"""

import math
from typing import NamedTuple

from wrsn_planner.jit import Record, inline
from wrsn_planner.routing.search.solution import EPSILON


class Label(NamedTuple):
    time_s: float  # When the vehicle leaves, with the take-off put back by `held_s`.
    energy_j: float  # What it has on board.
    room_j: float  # What would be left had it taken off full.
    slack_s: float  # How much further the take-off can be put back.
    patience_s: float  # How far it may be put back merely to wait, making no late task later.
    held_s: float  # How far it has been put back.
    planned_s: float  # How far it is expected to be put back in the end. Sensors drain meanwhile.
    load: float  # Used since the last reload.
    items: float  # The mission items used since the last station.
    cost_j: float  # The energy and tolls since the start of the route.


@inline
def label_of(at: Record) -> Label:
    return Label(
        at.time_s,
        at.energy_j,
        at.room_j,
        at.slack_s,
        at.patience_s,
        at.held_s,
        at.planned_s,
        at.load,
        at.items,
        at.cost_j,
    )


@inline
def store(label: Label, at: Record) -> None:
    at.time_s = label.time_s
    at.energy_j = label.energy_j
    at.room_j = label.room_j
    at.slack_s = label.slack_s
    at.patience_s = label.patience_s
    at.held_s = label.held_s
    at.planned_s = label.planned_s
    at.load = label.load
    at.items = label.items
    at.cost_j = label.cost_j


@inline
def grown_s(stop: Record, start_s: float) -> float:
    """How much longer the service takes for starting this late."""
    return float(stop.growth * max(0.0, min(start_s, stop.grows_until_s) - stop.grows_from_s))


@inline
def wait(label: Label, wait_s: float, vehicle: Record) -> tuple[Label, float]:
    """Spends as much of a wait as it may on charge before the take-off. The rest is a hover."""
    time_s, energy_j, room_j, slack_s, patience_s, held_s, planned_s, load, items, cost_j = label
    by_s = min(wait_s, max(0.0, patience_s))
    time_s, energy_j = time_s + by_s, min(room_j, energy_j + by_s * vehicle.recharge_w)
    slack_s, patience_s, held_s = slack_s - by_s, patience_s - by_s, held_s + by_s
    return Label(
        time_s, energy_j, room_j, slack_s, patience_s, held_s, planned_s, load, items, cost_j
    ), wait_s - by_s


@inline
def serve(
    label: Label, leg_s: float, leg_j: float, stop: Record, vehicle: Record, late: bool
) -> Label:
    """After flying a leg and serving the stop at its end, or landing there."""
    start_s, spent_j = label.time_s + leg_s + stop.approach_s, leg_j + stop.spend_j
    if start_s < stop.ready_s:
        label, hover_s = wait(label, stop.ready_s - start_s, vehicle)
        start_s, spent_j = stop.ready_s, spent_j + hover_s * stop.wait_w
    time_s, margin_s = start_s, stop.due_s - start_s
    if stop.growth > 0:
        extra_s = grown_s(stop, start_s + max(0.0, label.planned_s - label.held_s))
        time_s, spent_j = time_s + extra_s, spent_j + extra_s * stop.power_w
    charging_s = max(0.0, spent_j - label.energy_j) * vehicle.s_per_j
    return Label(
        time_s + stop.service_s + charging_s,
        max(0.0, label.energy_j - spent_j),
        label.room_j - spent_j,
        (label.slack_s if late else min(label.slack_s, margin_s)) - charging_s,
        min(label.patience_s, margin_s) - charging_s,
        label.held_s + charging_s,
        label.planned_s,
        label.load + stop.load,
        label.items + stop.items,
        label.cost_j + spent_j,
    )


@inline
def launch(label: Label, stop: Record, vehicle: Record, planned_s: float) -> Label:
    """After taking off from a station. A negative `planned_s` expects a full recharge."""
    time_s, energy_j = label.time_s, label.energy_j
    if vehicle.fills:
        time_s += (vehicle.battery_j - energy_j) * vehicle.s_per_j
        energy_j = vehicle.battery_j
    return Label(
        time_s + stop.launch_s,
        energy_j - stop.launch_j,
        vehicle.battery_j - stop.launch_j,
        math.inf,
        math.inf,
        0.0,
        planned_s if planned_s >= 0 else (vehicle.battery_j - energy_j) * vehicle.s_per_j,
        0.0 if vehicle.reloads else label.load,
        0.0,
        label.cost_j + stop.launch_j + stop.toll_j,
    )


@inline
def set_out(stop: Record, vehicle: Record, planned_s: float) -> Label:
    """On leaving the start."""
    energy_j = vehicle.start_j - stop.launch_j
    slack_s = 0.0 if vehicle.airborne else math.inf
    return Label(
        vehicle.start_s + stop.launch_s,
        energy_j,
        vehicle.battery_j - stop.launch_j if stop.recharges else energy_j,
        slack_s,
        slack_s,
        0.0,
        planned_s,
        0.0,
        0.0,
        stop.launch_j,
    )


@inline
def holds(label: Label, vehicle: Record) -> bool:
    """Whether the vehicle has broken no limit since its last station."""
    return bool(
        label.room_j >= -EPSILON
        and label.slack_s >= -EPSILON
        and label.load <= vehicle.capacity + EPSILON
        and label.items <= vehicle.most_items
    )


@inline
def joins(label: Label, leg_s: float, leg_j: float, visit: Record, vehicle: Record) -> bool:
    """Whether the vehicle can fly a leg to `visit`, and then the rest of that visit's route."""
    time_s = label.time_s + leg_s - EPSILON
    energy_j = label.energy_j - leg_j
    charging_s = max(0.0, visit.need_j - energy_j) * vehicle.s_per_j
    return bool(
        visit.need_j + leg_j <= label.room_j + EPSILON
        and charging_s <= label.slack_s + EPSILON
        and time_s + charging_s <= visit.latest_s
        and time_s - energy_j * vehicle.s_per_j <= visit.latest_empty_s
        and label.load + visit.load_ahead <= vehicle.capacity + EPSILON
        and label.items + visit.items_ahead <= vehicle.most_items
    )
