"""The end of a charge: what it gave, and whether its request is now filled."""

import math
from dataclasses import replace

from wrsn_planner.dispatch.assignment import work
from wrsn_planner.dispatch.assignment.precedence import takes_several_tours
from wrsn_planner.dispatch.commands import ChargeCounted
from wrsn_planner.dispatch.events import ChargeEnded
from wrsn_planner.dispatch.fleet.record import DroneRecord
from wrsn_planner.dispatch.requests import proof
from wrsn_planner.dispatch.requests.drain import Belief
from wrsn_planner.dispatch.requests.intake import refresh
from wrsn_planner.dispatch.requests.receivers import Claim
from wrsn_planner.dispatch.requests.store import FILLED, Visit, is_nearly_filled
from wrsn_planner.dispatch.state import State
from wrsn_planner.model import Charge
from wrsn_planner.model.coils import MISS_SHARE
from wrsn_planner.model.plan import MISSES, Ending

SENSOR_SHARE = 0.1
BATTERY_SHARE = 0.05
"""A partial charge is progress if it gave the sensor the first share of its target, or if giving
it took the second share of the drone's battery."""
KEPT_SHARE = 0.1
"""From one visit to the next, a sensor's level must rise by this share of the charge."""

_CAUSES: dict[Ending, str] = {
    "nothing-delivered": "the charger reported that nothing arrived",
    "no-beacon": "its beacon was not found",
    "no-rtk-fix": "the drone had no RTK fix",
}


def count(state: State, record: DroneRecord, event: ChargeEnded) -> None:
    """Once for each charge, however often it is reported."""
    charge, store = event.charge, state.requests
    visit = store.visits.rows.get(charge.request_id)
    if visit is None or visit.request.sensor_id != charge.sensor_id:
        return
    miss = _miss(event)
    if event.command_id in visit.settled or (
        not event.complete and event.command_id in visit.credited
    ):
        return
    state.tell_policy(state.after_charges)
    if miss is not None:
        _missed(state, record, store.settle(visit, event.command_id), miss)
        return
    before_j = visit.request.energy_at(charge.start_s)
    read_since = visit.request.time_s > charge.start_s + charge.duration_s
    belief = _credit(state, Claim(record.id, charge, event.complete), visit)
    whole = event.complete and _is_filled(record, visit, charge, belief.energy_j)
    gained_j = max(0.0, belief.energy_j - before_j)
    # A fast drain can whittle a charge down to nearly nothing, though it is flown in full.
    full_length = whole or (event.complete and record.battery.drain_factor <= 1)
    if full_length or gained_j >= _least_useful_j(state, record, visit):
        record.attempts.clear_fruitless()
    else:
        record.attempts.because(f"{charge.sensor_id} gained only {gained_j:.0f} J")
    if event.complete:
        state.out.append(ChargeCounted(record.id, charge))
        _finish(state, record, visit, event, belief, filled=whole)
    else:
        refresh(state, store.credit(visit, event.command_id, charge.delivered_j), belief)
    if read_since:
        proof.weigh_reading(state, state.site.sensor_by_id[charge.sensor_id])
        if still_open := store.visit_of_sensor(charge.sensor_id):
            refresh(state, still_open, belief)


def _miss(event: ChargeEnded) -> Ending | None:
    charge = event.charge
    if charge.ending in MISSES:
        return charge.ending
    measured = event.complete and charge.evidence == "charger" and charge.ending != "full"
    if measured and charge.delivered_j < MISS_SHARE * (charge.planned_j or 0.0):
        return "nothing-delivered"
    return None


def _missed(state: State, record: DroneRecord, visit: Visit, ending: Ending) -> None:
    store, request, cause = state.requests, visit.request, _CAUSES[ending]
    record.attempts.because(f"at {request.sensor_id}, {cause}")
    topped_off = is_nearly_filled(request.energy_at(state.now_s), request.target_j, visit.got_j)
    if ending == "nothing-delivered" and visit.got_j and topped_off:
        store.close(replace(visit, drone_id=record.id), "served", "it takes no more")
        return
    if visit.drone_id == record.id:
        store.release(visit, f"its charge missed: {cause}")
        state.tell_policy()
    if ending == "no-rtk-fix":
        work.blame(state, [request.id], cause)
        return
    # Misses at several sensors point to the drone, and a second miss at one to that sensor.
    if state.receivers.of(request.sensor_id).misses:
        record.attempts.excuse()
    proof.count_miss(state, request.sensor_id, cause)


def _credit(state: State, claim: Claim, visit: Visit) -> Belief:
    """A reading that was made during the charge already holds a part of it."""
    charge, request = claim.charge, visit.request
    if request.time_s <= charge.start_s:
        proof.expect(state, request)
    if charge.delivered_j > 0:
        state.receivers.claim(claim)
    before_j = request.energy_at(charge.start_s)
    if 0 < (seen_s := request.time_s - charge.start_s) <= charge.duration_s:
        rest_s = charge.duration_s - seen_s
        rest_j = charge.delivered_j * rest_s / charge.duration_s
        charge = replace(charge, start_s=request.time_s, duration_s=rest_s, delivered_j=rest_j)
    if charge.ending == "full":
        before_j = max(before_j, request.target_j - charge.delivered_j)
    belief = state.beliefs.credit(charge, before_j)
    if claim.charge.evidence == "charger" and claim.counted:
        proof.count_hit(state, charge.sensor_id)
        if charge.ending == "planned":
            began_j = max(0.0, belief.energy_j - claim.charge.delivered_j)
            proof.learn_rate(state, [claim], began_j, claim.charge.delivered_j)
    return belief


def _is_filled(record: DroneRecord, visit: Visit, charge: Charge, level_j: float) -> bool:
    """A charge that was meant to fill the sensor may end a little short."""
    target_j = visit.request.target_j
    aim_j = (record.planned(charge.request_id) or visit.request).target_j
    if visit.top_up or charge.ending == "full":
        return True
    if aim_j >= target_j or math.isclose(aim_j, target_j, rel_tol=1e-3):
        return is_nearly_filled(level_j, target_j, visit.got_j + charge.delivered_j)
    return level_j >= (1.0 if record.work.on_plan else FILLED) * target_j


def _finish(
    state: State,
    record: DroneRecord,
    visit: Visit,
    event: ChargeEnded,
    belief: Belief,
    *,
    filled: bool,
) -> None:
    store, charge, target_j = state.requests, event.charge, visit.request.target_j
    active, level_j = record.active, belief.energy_j
    current = active is not None and active.fly.command_id == event.command_id
    holder = state.drones.get(visit.drone_id)
    if holder and not (current and holder is record) and (filled or not holder.work.on_plan):
        holder.mark_outdated()
    stalled = level_j - visit.reached_j < KEPT_SHARE * charge.delivered_j
    visit = store.advance(visit, event.command_id, charge.delivered_j, level_j, stalled=stalled)
    so_far = f"to about {level_j:.0f} J of the {target_j:.0f} J asked for"
    if filled:
        state.beliefs.mark_filled(charge.sensor_id, charge.start_s + charge.duration_s)
        state.receivers.note_served(visit, store.askers(visit))
        reason = "" if level_j >= FILLED * target_j or charge.ending == "full" else so_far
        store.close(replace(visit, drone_id=record.id), "served", reason)
        return
    refresh(state, visit, belief)
    visit = store.visits.rows[charge.request_id]
    if visit.shortfall and work.next_on_plan(state, charge.request_id) is None:
        store.close(visit, "unserved", visit.shortfall)
        return
    if holder is None or (current and holder is record):
        work.pass_on(state, visit, f"filled {so_far}")
    if stalled and not record.work.on_plan and takes_several_tours(state, record.id, visit.request):
        work.blame(state, [charge.request_id], "it drains as fast as the drones fill it")


def _least_useful_j(state: State, record: DroneRecord, visit: Visit) -> float:
    physics = state.costs(record).physics.serving(visit.request)
    battery_gives_j = record.airframe.battery_j * physics.airframe.delivered_w / physics.charging_w
    return min(SENSOR_SHARE * visit.request.target_j, BATTERY_SHARE * battery_gives_j)
