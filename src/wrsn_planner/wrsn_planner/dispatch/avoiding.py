"""Steering a flying drone clear of one that has stopped in its way since it took off."""

from collections.abc import Iterator
from itertools import chain

from wrsn_planner.dispatch import rescue, tours, work
from wrsn_planner.dispatch.fleet import DroneRecord, Flight
from wrsn_planner.dispatch.obstacles import Obstacles
from wrsn_planner.dispatch.sky import Sky
from wrsn_planner.dispatch.state import State
from wrsn_planner.dispatch.tours import Tour

LOOK_AGAIN_S = 1.0
LOOK_AHEAD_S = 45.0
"""What is in the way later than this may have gone by then."""
IMMINENT_S = 15.0
"""From here on, a drone that is surely there counts for more than one that only might be."""


def watch_way(state: State, sky: Sky, record: DroneRecord, flight: Flight) -> None:
    obstacles = Obstacles(state, record)
    if not obstacles or state.now_s < record.looked_s + LOOK_AGAIN_S:
        return
    record.looked_s = state.now_s
    state.wake_at(state.now_s + LOOK_AGAIN_S)
    track, progress_s = state.track(record, flight.fly.sortie), state.progress_s(record)
    met = obstacles.met_by(track.between(progress_s, progress_s + LOOK_AHEAD_S))
    if met is None or not tours.in_the_air(state, record) or flight.charging:
        return
    imminent = obstacles.met_by(track.between(progress_s, progress_s + IMMINENT_S)) is not None
    failures, way = record.duty.failures, None
    just_refused = failures and record.retry_s > state.now_s
    if just_refused or not (imminent or tours.divertible(state, record)):
        return
    if failures < state.settings.max_attempts:
        way = _way_clear(state, sky, record, obstacles, imminent=imminent)
    if way is not None:
        work.give(state, record, *way)
        state.notice("warning", f"{record.id} diverts: {met} is in its way.", record.id)
    elif imminent and record.warned_of != met:
        record.warned_of = met
        message = f"{record.id} finds no way round {met}. Move {met}, or land {record.id}."
        state.notice("error", message, record.id)


def _way_clear(
    state: State, sky: Sky, record: DroneRecord, obstacles: Obstacles, *, imminent: bool
) -> Tour | None:
    """The first way that is clear of every drone; in a hurry, of those that have stopped."""
    second_best = None
    for way in _ways(state, record, obstacles):
        (sortie, *_), requests = way
        legs = state.track(record, sortie).legs
        if obstacles.met_by(legs) or rescue.unsound(state, sortie, requests):
            continue
        if sky.delay_s(record, sortie) == 0:
            return way
        second_best = second_best or way
        if not imminent:
            break
    return second_best if imminent else None


def _ways(state: State, record: DroneRecord, obstacles: Obstacles) -> Iterator[Tour]:
    """With its work, then to a station, then to the ground beside its spot."""
    start, spot = tours.present_state(state, record), record.tour()[-1].destination
    keep = [] if record.duty.recalled else work.open_requests(state, record)
    keep = [request for request in keep if not obstacles.near(request.position)]
    if keep and (tour := tours.make_tour(state, record, start, keep)):
        yield tour
    havens = rescue.havens(state, record, start, dead_too=record.duty.returning)
    havens.sort(key=lambda hop: hop.destination != spot)
    for hop in chain(havens, rescue.hops_beside(state, record, start, spot)):
        if rescue.arrives_with_j(record, start, hop) >= record.airframe.reserve_j:
            yield (hop,), []
