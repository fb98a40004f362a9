"""Holding each charge against the sensor's next reading, and what follows from a miss."""

from dataclasses import replace

from wrsn_planner.dispatch.commands import Alert, ChargeRevised
from wrsn_planner.dispatch.requests.gains import (
    MOST_DRAIN,
    UNKNOWN_LIFE_S,
    Gain,
    Sighting,
    Verdict,
    gain_between,
)
from wrsn_planner.dispatch.requests.receivers import MOST_MISSES, Baseline, Claim, Receiver
from wrsn_planner.dispatch.requests.store import FILLED, is_nearly_filled
from wrsn_planner.dispatch.state import State
from wrsn_planner.model import Charge, Request, Sensor
from wrsn_planner.physics.charging import filled_j

EARLY_S = 60.0
"""A drone may begin a charge this long before its sortie has it."""


def expect(state: State, request: Request) -> None:
    """Note what a sensor holds before a drone charges it."""
    if (belief := state.beliefs.table.rows.get(request.sensor_id)) is None:
        level = Sighting(request.energy_j, 0.0, request.time_s)
        baseline = Baseline(level, request.drain_w, request.drain_w, 0.0, reported=False)
    else:
        drain = belief.drain_w, belief.usual_w, belief.observed_s
        baseline = Baseline(_sighting(state, request.sensor_id), *drain, belief.reported)
    state.receivers.expect(request.sensor_id, baseline)


def weigh_reading(state: State, sensor: Sensor, *, asking: bool = False) -> None:
    """After the beliefs have taken a reading in. Refresh the sensor's visit afterwards.

    The level in a request may have been typed in, so when `asking` it can confirm a charge or show
    a miss, but it is not taken as a measure of the charge.
    """
    row = state.receivers.of(sensor.id)
    if row.claims and row.baseline:
        _judge(state, sensor, row, row.baseline, asking=asking)
    visit = state.requests.visit_of_sensor(sensor.id)
    if visit and visit.settled and not (visit.drone_id or asking):
        level = _sighting(state, sensor.id)
        if level.energy_j >= FILLED * visit.request.target_j:
            state.beliefs.mark_filled(sensor.id, level.time_s)
            state.requests.close(visit, "served", "its reading shows it filled")


def count_miss(state: State, sensor_id: str, cause: str) -> None:
    """Give the sensor's visit up if it has missed too often. Otherwise it is tried again."""
    state.receivers.count_miss(sensor_id, cause, state.now_s)
    state.tell_policy()
    if (refusal := state.receivers.refusal(sensor_id, state.now_s)) is None:
        state.notice("warning", f"The charge of {sensor_id} missed: {cause}.")
        return
    if visit := state.requests.visit_of_sensor(sensor_id):
        if visit.drone_id:
            state.drones[visit.drone_id].mark_outdated()
        state.requests.close(visit, "unserved", refusal)
    state.alert(Alert("no-charge", f"Sensor {sensor_id} takes no charge: {refusal}.", sensor_id))


def count_hit(state: State, sensor_id: str) -> None:
    if state.receivers.of(sensor_id).misses >= MOST_MISSES:
        message = f"Sensor {sensor_id} takes charge again."
        state.alert(Alert("no-charge", message, sensor_id, cleared=True))
    state.receivers.count_hit(sensor_id)


def learn_rate(state: State, claims: list[Claim], before_j: float, arrived_j: float) -> None:
    """Compare what arrived with what the site's figures give for the same time."""
    sensor = state.site.sensor_by_id[claims[0].charge.sensor_id]
    lossless, level_j = replace(sensor.request(), drain_w=0.0), before_j
    for claim in claims:
        airframe = state.drones[claim.drone_id].airframe
        offered_w = airframe.transfer(on_ground=claim.charge.on_ground).power_w
        level_j = filled_j(lossless, offered_w, level_j, claim.charge.duration_s)
    if level_j > before_j:
        measured = all(claim.charge.evidence == "charger" for claim in claims)
        full = not measured and before_j + arrived_j >= FILLED * sensor.capacity_j
        state.beliefs.learn_transfer(sensor, arrived_j / (level_j - before_j), at_least=full)


def _sighting(state: State, sensor_id: str) -> Sighting:
    belief, level = state.beliefs.table.rows[sensor_id], state.beliefs.level(sensor_id)
    return Sighting(belief.energy_j, level.uncertainty_j if level else 0.0, belief.time_s)


def _judge(state: State, sensor: Sensor, row: Receiver, base: Baseline, *, asking: bool) -> None:
    after = _sighting(state, sensor.id)
    last = row.claims[-1].charge
    if after.time_s < last.start_s + last.duration_s:
        return
    claimed_j = sum(claim.charge.delivered_j for claim in row.claims)
    most_drain_w = MOST_DRAIN * max(base.drain_w, base.usual_w)
    if not (most_drain_w or base.observed_s):
        most_drain_w = sensor.capacity_j / UNKNOWN_LIFE_S
    start_s = row.claims[0].charge.start_s
    gain = gain_between(base.level, after, start_s, base.drain_w, most_drain_w)
    verdict = gain.verdict(claimed_j)
    if verdict in ("short", "missed") and after.energy_j >= FILLED * sensor.capacity_j:
        verdict = "confirmed" if gain.least_j > 0 else "unknown"
    # A further charge can only have added to the reading, so it cannot excuse a miss.
    if verdict != "missed" and _is_being_charged(state, sensor.id, after.time_s):
        return
    repeated = after.energy_j == base.level.energy_j
    if verdict == "unknown" or (asking and (verdict == "short" or repeated)):
        state.receivers.doubt(sensor.id)
        return
    state.receivers.settle(sensor.id)
    sharp = gain.is_sharp(claimed_j) and not asking
    arrived_j = _arrived_j(state, row, gain, verdict, sharp=sharp)
    for claim in row.claims:
        if claim.counted:
            revised = _revised(claim.charge, arrived_j / claimed_j, verdict)
            state.out.append(ChargeRevised(claim.drone_id, revised))
    if sharp or verdict != "confirmed":
        state.beliefs.unlearn(sensor.id, base.drain_w, base.usual_w, base.observed_s)
    if verdict != "confirmed":
        state.beliefs.mark_unfilled(sensor.id)
        cause = f"its reading shows {arrived_j:.0f} J of the {claimed_j:.0f} J counted"
        _reopen(state, row, after, cause, claimed_j - arrived_j, missed=verdict == "missed")
        if verdict == "missed":
            count_miss(state, sensor.id, cause)
            return
    count_hit(state, sensor.id)
    if sharp and base.reported and any(claim.charge.evidence == "position" for claim in row.claims):
        learn_rate(state, list(row.claims), base.level.energy_j, arrived_j)


def _is_being_charged(state: State, sensor_id: str, time_s: float) -> bool:
    """Whether a reading at that time may hold part of a charge that has yet to be claimed."""
    return any(
        charge.sensor_id == sensor_id
        and charge.request_id not in active.ended
        and time_s > charge.start_s - EARLY_S
        for record in state.drones.values()
        if (active := record.active)
        for charge in active.fly.sortie.charges
    )


def _arrived_j(state: State, row: Receiver, gain: Gain, verdict: Verdict, *, sharp: bool) -> float:
    """A reading that is too rough to measure a charge only bounds it."""
    if verdict == "missed":
        return gain.likely_j if gain.least_j > 0 else 0.0
    claimed_j = sum(claim.charge.delivered_j for claim in row.claims)
    sent_j = sum(
        max(c.charge.delivered_j, state.drones[c.drone_id].airframe.aligned_w * c.charge.duration_s)
        for c in row.claims
    )
    if sharp or verdict == "short":
        return min(gain.likely_j, sent_j)
    return min(max(claimed_j, gain.least_j), gain.most_j, sent_j)


def _revised(charge: Charge, share: float, verdict: Verdict) -> Charge:
    return replace(
        charge,
        delivered_j=share * charge.delivered_j,
        planned_j=charge.delivered_j if charge.planned_j is None else charge.planned_j,
        evidence="reading",
        ending="nothing-delivered" if verdict == "missed" else charge.ending,
    )


def _reopen(
    state: State, row: Receiver, after: Sighting, cause: str, lost_j: float, *, missed: bool
) -> None:
    store, last = state.requests, row.claims[-1].charge
    if visit := store.visit_of_sensor(last.sensor_id):
        store.discount(visit, lost_j, after.energy_j)
    if row.served is None or row.baseline is None or not row.askers:
        return
    used_j = row.baseline.drain_w * (after.time_s - last.start_s - last.duration_s)
    target_j, got_j = row.served.request.target_j, row.served.got_j - lost_j
    if missed or not is_nearly_filled(after.energy_j + used_j, target_j, got_j):
        store.discount(store.reopen(row.served, row.askers, cause), lost_j, after.energy_j)
        state.tell_policy()
