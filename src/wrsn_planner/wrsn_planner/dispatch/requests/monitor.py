"""Raw readings: each goes through the estimator, and may open a request or raise an alert."""

import math

from wrsn_planner.dispatch.commands import Alert, ReadingJudged
from wrsn_planner.dispatch.requests import intake, proof
from wrsn_planner.dispatch.requests.drain import Belief
from wrsn_planner.dispatch.requests.store import Visit
from wrsn_planner.dispatch.requests.validation import (
    LONGEST_ID,
    READING_PREFIX,
    reading_objection,
    time_objection,
)
from wrsn_planner.dispatch.settings import DAY_S
from wrsn_planner.dispatch.state import State
from wrsn_planner.model import Sensor
from wrsn_planner.readings import Reading, Taken
from wrsn_planner.readings.estimator import SETTLED, with_unit
from wrsn_planner.wording import duration

ASK_AGAIN_S = DAY_S
"""After a request was cancelled or given up, a sensor that is still low asks again this late."""
SURELY_BELOW = 0.5
"""However uncertain a level is, it counts as low this far from the minimum to the threshold."""


def on_reading(state: State, reading: Reading) -> None:
    sensor = state.beliefs.devices.find(reading)
    measured_s = state.now_s if reading.measured_s is None else reading.measured_s
    if sensor is None:
        _refuse(state, reading, "", "no sensor of the site has this id or device_id")
        return
    ahead_s, exact_j = measured_s - state.now_s, reading.energy_j if reading.exact else None
    if problem := (
        time_objection(ahead_s) if exact_j is None else reading_objection(sensor, exact_j, ahead_s)
    ):
        _refuse(state, reading, sensor.id, problem)
        return
    time_s, before = min(measured_s, state.now_s), state.beliefs.level(sensor.id)
    known = state.beliefs.table.rows.get(sensor.id)
    reading = with_unit(sensor, known.estimate if known else None, reading)
    taken = state.beliefs.take(sensor, reading, time_s)
    level, belief = state.beliefs.level(sensor.id), state.beliefs.table.rows.get(sensor.id)
    if belief and belief.silent and taken.verdict != "late":
        state.beliefs.mark_silent(sensor.id, silent=False)
        state.alert(Alert("silent", f"Sensor {sensor.id} reports again.", sensor.id, cleared=True))
    if taken.verdict == "refused":
        _refuse(state, reading, sensor.id, taken.reason)
        return
    judged = ReadingJudged(sensor.id, time_s, reading, taken.verdict, "", taken.measured_j, level)
    state.out.append(judged)
    if belief is None or level is None or taken.verdict not in ("taken", "step"):
        return
    if level.worn != bool(before and before.worn):
        _tell_wear(state, sensor, worn=level.worn)
    proof.weigh_reading(state, sensor)
    _follow(state, sensor, belief, taken, level.uncertainty_j)
    state.wake_at(state.beliefs.roll_call_s)


def watch(state: State) -> None:
    """Raise an alert for each sensor that has fallen silent. If it should be low by now, it may
    have stopped for that reason, so it gets one visit."""
    for sensor, belief in state.beliefs.newly_silent(state.now_s):
        assert belief.estimate is not None
        quiet = duration(state.now_s - belief.estimate.cadence.heard_s)
        message = f"Sensor {sensor.id} has not reported for {quiet}."
        state.alert(Alert("silent", message, sensor.id), "warning")
        low = belief.energy_at(state.now_s) < _threshold_j(sensor)
        if low and belief.estimate.support >= SETTLED and belief.asked_s <= belief.charged_s:
            _ask(state, sensor, belief)
    state.wake_at(state.beliefs.roll_call_s)


def _follow(state: State, sensor: Sensor, belief: Belief, taken: Taken, doubt_j: float) -> None:
    threshold_j, visit = _threshold_j(sensor), state.requests.visit_of_sensor(sensor.id)
    if visit is not None:
        refilled = taken.verdict == "step" and belief.energy_j - doubt_j > threshold_j
        untouched = not visit.drone_id and belief.charged_s < visit.asked_s and not visit.got_j
        if refilled and untouched and _is_own(state, visit):
            state.beliefs.mark_asked(sensor.id, -math.inf)
            if state.requests.withdraw(visit, visit.request.id, "the sensor is no longer low"):
                return
        intake.refresh(state, visit, belief)
        return
    doubt_j = min(doubt_j, (1 - SURELY_BELOW) * (threshold_j - sensor.minimum_j))
    # One stray reading after a charge must not send the drone straight back.
    settled = taken.estimate is None or taken.estimate.support >= SETTLED
    if belief.energy_j + doubt_j < threshold_j and (settled or belief.charged_s == -math.inf):
        _ask(state, sensor, belief)


def _is_own(state: State, visit: Visit) -> bool:
    entry = state.requests.entries.rows.get(visit.request.id)
    own = visit.request.id.startswith(READING_PREFIX)
    return own and entry is not None and entry.last.status == "waiting"


def _ask(state: State, sensor: Sensor, belief: Belief) -> None:
    unanswered = belief.charged_s < belief.asked_s > state.now_s - ASK_AGAIN_S
    full = state.requests.open_count >= state.settings.max_open_requests
    if unanswered or full or state.requests.visit_of_sensor(sensor.id):
        return
    state.beliefs.mark_asked(sensor.id, state.now_s)
    intake.ask_for(state, sensor, belief, f"{READING_PREFIX}{state.counted('low', 1)}/{sensor.id}")


def _threshold_j(sensor: Sensor) -> float:
    return max(sensor.minimum_j, min(sensor.request_below, sensor.fill_to) * sensor.capacity_j)


def _tell_wear(state: State, sensor: Sensor, *, worn: bool) -> None:
    message = (
        f"The battery of sensor {sensor.id} no longer holds its charge: it runs down more than "
        "twice as fast as it used to."
        if worn
        else f"The battery of sensor {sensor.id} holds its charge again."
    )
    state.alert(Alert("worn-battery", message, sensor.id, cleared=not worn), "warning")


def _refuse(state: State, reading: Reading, sensor_id: str, reason: str) -> None:
    state.out.append(ReadingJudged(sensor_id, state.now_s, reading, "refused", reason))
    name = sensor_id or reading.device_id[:LONGEST_ID]
    # A network server carries other people's devices too, so each is named only once a day.
    if not state.complained.holds(name, state.now_s) and state.complaints.admits(state.now_s):
        state.complained.add(name)
        state.notice("warning", f"Ignored a reading from {name!r}: {reason}.")
