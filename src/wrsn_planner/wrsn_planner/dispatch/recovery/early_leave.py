"""Moving a drone on when its charge has ended early, as far as the other drones allow.

It is then ahead of its booked times. So it keeps to them, at the sensor, until its way is clear.
"""

from dataclasses import replace

from wrsn_planner.dispatch.assignment import tours, work
from wrsn_planner.dispatch.fleet.modes import ActiveSortie
from wrsn_planner.dispatch.fleet.record import DroneRecord
from wrsn_planner.dispatch.recovery.landing_sites import LOOK_AGAIN_S
from wrsn_planner.dispatch.state import State
from wrsn_planner.dispatch.traffic.deconfliction import AirTraffic
from wrsn_planner.model import Sortie
from wrsn_planner.physics import replay

WORTH_S = 10.0
"""Less of a hover than this is flown out, since a diversion takes some seconds too."""


def leave_hover(state: State, traffic: AirTraffic, record: DroneRecord) -> None:
    """Sends the rest of its sortie as a diversion. It keeps its later sorties, and its plan."""
    active, attempts = record.active, record.attempts
    if active is None or not (record.work.ahead and active.ended) or active.charging:
        return
    _, end_s = state.track(record, active.fly.sortie).charge_span_s(active.ended[-1])
    if end_s - state.progress_s(record) < WORTH_S or not tours.in_the_air(state, record):
        return
    if attempts.failures or attempts.withdrawals or record.work.outdated or record.work.recalled:
        return
    state.wake_at(state.now_s + LOOK_AGAIN_S)
    rest = _rest(state, record, active)
    if rest is None or _shares_its_spot(state, record):
        return
    now = work.shifted(rest, state.now_s - rest.start_s)
    requests = [
        request for charge in rest.charges if (request := record.planned(charge.request_id))
    ]
    if tours.may_divert(state, traffic, record, ((now,), requests)):
        # A charge that was cut short is the only kind that is still the drone's by now.
        for visit in state.requests.held_by(record.id, active.ended):
            if active.fly.command_id not in visit.settled:
                work.pass_on(state, visit, "its charge was cut short")
                work.blame(
                    state, [visit.request.id], "the power stopped before the sensor was full"
                )
        record.shorten(rest)
        work.command_next(state, record)


def may_take_off(state: State, traffic: AirTraffic, record: DroneRecord) -> bool:
    """Whether a drone that stands at a sensor may leave before the time that its plan gives."""
    sortie = record.work.queue[0]
    if not record.work.ahead or _shares_its_spot(state, record):
        return False
    state.wake_at(state.now_s + LOOK_AGAIN_S)
    now = work.shifted(sortie, state.now_s - sortie.start_s)
    return traffic.delay_s(record, sortie) == 0 and not tours.objections(
        state, now, record.planned_for(sortie)
    )


def _shares_its_spot(state: State, record: DroneRecord) -> bool:
    """Turns on a spot are kept by the plan's times."""
    return bool(state.spots.rivals(record, record.tour()[-1].destination))


def _rest(state: State, record: DroneRecord, active: ActiveSortie) -> Sortie | None:
    """What follows the hover, from the drone's present height, at the times planned for it.

    Keeping those times shows the other drones that this one is out of step with the plan.
    """
    sortie = work.shifted(active.fly.sortie, -active.delayed_s)
    ids = [waypoint.request_id for waypoint in sortie.waypoints[:-1]]
    if active.ended[-1] not in ids:
        return None
    index, here = ids.index(active.ended[-1]), tours.present_state(state, record)
    below = state.airspace.point(sortie.waypoints[index].x_m, sortie.waypoints[index].y_m)
    rest = replace(
        sortie,
        origin=replace(here.place, position=below),
        waypoints=sortie.waypoints[index + 1 :],
        charges=tuple(c for c in sortie.charges if c.request_id not in active.ended),
        start_energy_j=here.energy_j,
        carried_kg=here.carried_kg,
    )
    legs = replay(state.costs(record).physics, rest)
    flight_s = sum(leg.time_s for leg in legs if not leg.phase.startswith("ground"))
    energy_j = sum(leg.energy_j for leg in legs)
    return replace(rest, start_s=sortie.end_s - flight_s, duration_s=flight_s, energy_j=energy_j)
