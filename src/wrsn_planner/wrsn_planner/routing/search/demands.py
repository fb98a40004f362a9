"""The backward recurrence: what the rest of a route demands of a vehicle that arrives.

Each function turns the demand after a step into the demand before it. `labels.joins` compares a
demand with a label, and docs/algorithms/routing.md derives both.
"""

from typing import NamedTuple

from wrsn_planner.jit import Record, inline
from wrsn_planner.routing.search.labels import grown_s


class Demand(NamedTuple):
    need_j: float  # The least energy on board.
    latest_s: float  # The latest time.
    latest_empty_s: float  # The latest time less the time that the energy on board takes to charge.


class Ahead(NamedTuple):
    """The sums over the stops that lie ahead."""

    load: float  # Up to the next reload.
    items: float  # Up to the next station.
    creep_w: float  # The energy that draining sensors add to this tour for a second of delay.
    tour_price_w: float  # That, and the price of the lateness which the second adds in this tour.
    later_price_w: float  # The same price for all later tours.


@inline
def before_spending(demand: Demand, time_s: float, energy_j: float, vehicle: Record) -> Demand:
    """Before a leg, or any other step that takes this time and energy."""
    empty_s = demand.latest_empty_s - (time_s + energy_j * vehicle.s_per_j)
    return Demand(demand.need_j + energy_j, demand.latest_s - time_s, empty_s)


@inline
def before_stop(
    demand: Demand, stop: Record, vehicle: Record, start_s: float, late: bool
) -> Demand:
    """Before the approach to a stop whose service starts at about `start_s`."""
    service_s, spent_j = stop.service_s, stop.spend_j
    if stop.growth > 0:
        service_s += grown_s(stop, start_s)
        spent_j += (service_s - stop.service_s) * stop.power_w
    need_j, latest_s, empty_s = before_spending(demand, service_s, spent_j, vehicle)
    if not late:
        latest_s = min(latest_s, stop.due_s)
    if stop.ready_s > empty_s:  # The wait for this stop must be used for charging.
        need_j = max(need_j, (stop.ready_s - empty_s) * vehicle.recharge_w)
    return Demand(need_j, latest_s - stop.approach_s, empty_s - stop.approach_s)


@inline
def before_growth(demand: Demand, stop: Record, vehicle: Record, visit: Record) -> Demand:
    """A draining sensor makes each delay grow, so it leaves less room for delay before it."""
    end_s = visit.start_s + (stop.service_s + grown_s(stop, visit.start_s))
    empty_s = visit.time_s - visit.energy_j * vehicle.s_per_j
    empty_growth = stop.growth * (1 + stop.power_w * vehicle.s_per_j)
    return Demand(
        demand.need_j,
        end_s + (demand.latest_s - end_s) / (1 + stop.growth),
        empty_s + (demand.latest_empty_s - empty_s) / (1 + empty_growth),
    )


@inline
def before_launch(
    demand: Demand, stop: Record, vehicle: Record, left_s: float, creep_w: float
) -> Demand:
    """Before recharging at a station, which the vehicle now leaves at `left_s`."""
    need_j, latest_s, empty_s = before_spending(demand, stop.launch_s, stop.launch_j, vehicle)
    if creep_w > 0:  # Any later, and the sensors ask for more than the battery holds.
        latest_s = min(latest_s, left_s + (vehicle.battery_j - need_j) / creep_w - stop.launch_s)
    charged_j = vehicle.battery_j if vehicle.fills else need_j
    return Demand(0.0, latest_s, min(empty_s, latest_s - charged_j * vehicle.s_per_j))


@inline
def ahead_of_stop(ahead: Ahead, stop: Record, creep_w: float, late_w: float) -> Ahead:
    """With a stop whose delay costs `creep_w` in energy and `late_w` in lateness."""
    load, items = ahead.load + stop.load, ahead.items + stop.items
    price_w = ahead.tour_price_w + creep_w + late_w
    return Ahead(load, items, ahead.creep_w + creep_w, price_w, ahead.later_price_w)


@inline
def ahead_of_launch(ahead: Ahead, vehicle: Record) -> Ahead:
    """Before a station, where this tour becomes a later one."""
    load = 0.0 if vehicle.reloads else ahead.load
    return Ahead(load, 0.0, 0.0, 0.0, ahead.later_price_w + ahead.tour_price_w)
