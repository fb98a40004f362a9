"""Steering a drone clear of one that has stopped in its way since its tour was made."""

from collections.abc import Iterator
from itertools import chain

from wrsn_planner.dispatch.assignment import tours, work
from wrsn_planner.dispatch.assignment.tours import Tour
from wrsn_planner.dispatch.commands import Alert
from wrsn_planner.dispatch.fleet.modes import ActiveSortie
from wrsn_planner.dispatch.fleet.record import DroneRecord
from wrsn_planner.dispatch.recovery.landing_sites import LandingSites, unsound
from wrsn_planner.dispatch.state import State
from wrsn_planner.dispatch.traffic.deconfliction import AirTraffic
from wrsn_planner.dispatch.traffic.obstacles import Obstacles

LOOK_AGAIN_S = 1.0
LOOK_AHEAD_S = 45.0
"""What is in the way later than this may have gone by then."""
IMMINENT_S = 15.0
"""From here on, a drone that is surely there counts for more than one that only might be."""
PATIENCE_S = 30.0
"""A drone on the ground waits this long for another to move, before it changes its tour."""


def watch_way(state: State, traffic: AirTraffic, record: DroneRecord, active: ActiveSortie) -> None:
    if state.settings.silent_after_s is None or not record.lookout.due(state.now_s, LOOK_AGAIN_S):
        return
    just_refused = record.attempts.failures and record.holds.retry_s > state.now_s
    if just_refused or active.charging or not tours.in_the_air(state, record):
        return
    obstacles = Obstacles(state, record, waiting_too=True)
    if not obstacles:
        return
    state.wake_at(state.now_s + LOOK_AGAIN_S)
    track, progress_s = state.track(record, active.fly.sortie), state.progress_s(record)
    met = imminent = obstacles.met_by(track.between(progress_s, progress_s + IMMINENT_S))
    if not imminent and tours.divertible(state, record):
        obstacles = Obstacles(state, record)
        met = obstacles.met_by(track.between(progress_s, progress_s + LOOK_AHEAD_S))
    if met is None:
        return
    obeys = not work.out_of_tries(state, record)
    if obeys and (way := _way_clear(state, traffic, record, obstacles, imminent=bool(imminent))):
        work.give(state, record, *way)
        record.attempts.because(f"{met} was in its way")
        state.notice("warning", f"{record.id} diverts: {met} is in its way.", record.id)
    elif imminent and record.first_warning_of(met):
        message = f"{record.id} finds no way round {met}. Move {met}, or land {record.id}."
        state.alert(Alert("conflict", message, drone_id=record.id))


def plan_round(state: State, record: DroneRecord) -> None:
    """For a drone whose take-off is held by one that may never move."""
    held_s, obstacles = record.holds.traffic_s, Obstacles(state, record)
    if held_s is None or not record.lookout.due(state.now_s, PATIENCE_S, held_s[0]):
        return
    if (met := obstacles.met_by(state.track(record, record.work.queue[0]).legs)) is None:
        return
    start, keep = tours.present_state(state, record), work.open_requests(state, record)
    hop = None if keep else tours.make_hop(state, record, start, record.tour()[-1].destination)
    way = ((hop,), []) if hop else tours.make_tour(state, record, keep)
    if way and not obstacles.met_by(state.track(record, way[0][0]).legs):
        work.give(state, record, *way)
        state.notice("info", f"{record.id} will fly round {met}.", record.id)


def _way_clear(
    state: State, traffic: AirTraffic, record: DroneRecord, obstacles: Obstacles, *, imminent: bool
) -> Tour | None:
    """The first way that is clear of every drone; in a hurry, of those that have stopped."""
    second_best = None
    for way in _ways(state, record, obstacles):
        (sortie, *_), requests = way
        legs = state.track(record, sortie).legs
        if obstacles.met_by(legs) or unsound(state, sortie, requests):
            continue
        if traffic.delay_s(record, sortie) == 0:
            return way
        second_best = second_best or way
        if not imminent:
            break
    return second_best if imminent else None


def _ways(state: State, record: DroneRecord, obstacles: Obstacles) -> Iterator[Tour]:
    """With its work, then to a station, then to the ground beside its spot."""
    spot = record.tour()[-1].destination
    keep = [] if record.work.recalled else work.open_requests(state, record)
    keep = [request for request in keep if not obstacles.near(request.position)]
    if keep and (tour := tours.make_tour(state, record, keep)):
        yield tour
    sites, reserve_j = LandingSites(state, record), record.battery.reserve_j
    hops = sites.stations(reserve_j, dead_too=record.order == "return")
    hops.sort(key=lambda hop: hop.destination != spot)
    yield from (((hop,), []) for hop in chain(hops, sites.beside(spot, reserve_j)))
