"""The queue of requests, the list of sensors, and all that is known of one sensor."""

import heapq
import math

import numpy as np

from wrsn_planner.dispatch.requests.drain import level_from
from wrsn_planner.dispatch.requests.store import due_s
from wrsn_planner.dispatch.settings import DAY_S
from wrsn_planner.flight.controller.board import Board
from wrsn_planner.flight.journal import history
from wrsn_planner.flight.journal.store import Journal
from wrsn_planner.model import Charge, Sensor
from wrsn_planner.service.api.views import request_shape
from wrsn_planner.service.console.levels import Gauges, Levels
from wrsn_planner.service.console.past import Present
from wrsn_planner.wording import percent

_MOST_OPEN = 60
_MOST_CLOSED = 10
_MOST_FOUND = 40
_MOST_CHARGES = 20
_MOST_POINTS = 400
_LIVES_SHOWN = 2
"""A chart looks back this many times as long as a full battery lasts."""
_SHORTEST_CHART_S, _LONGEST_CHART_S = 3600.0, 90 * DAY_S
_EVIDENCE = {
    "position": "only the time that the drone spent at the sensor",
    "charger": "measured by the charger",
    "reading": "confirmed by a later reading",
}
_ENDINGS = {
    "full": "The sensor stopped taking power.",
    "interrupted": "It was cut short.",
    "nothing-delivered": "No power arrived.",
    "no-beacon": "The beacon was not seen.",
    "no-rtk-fix": "The drone had no RTK fix.",
}


def queue(board: Board, gauges: Gauges) -> dict[str, object]:
    """The open requests with the earliest deadlines, and those that closed last."""
    entries, visits = board.open.copy(), board.visits.copy()
    known = [
        (entry.last, visits[entry.visit_id].request)
        for entry in entries.values()
        if entry.visit_id in visits
    ]
    first = heapq.nsmallest(_MOST_OPEN, known, key=lambda pair: due_s(pair[1]))
    asking = {gauges.index.get(change.sensor_id) for change, _ in known}
    return {
        "open": [request_shape(change, asked.deadline_s) for change, asked in first],
        "open_count": len(known),
        "closed": [
            request_shape(change) for change in list(board.closed)[: -_MOST_CLOSED - 1 : -1]
        ],
        "asking": sorted(index for index in asking if index is not None),
    }


def find(gauges: Gauges, levels: Levels, text: str) -> dict[str, object]:
    """The sensors with `text` in their names, by time left. An exact match comes first."""
    wanted, bands = text.strip().casefold(), gauges.bands(levels)[0]
    found = np.lexsort((levels.left_s, bands)).tolist()
    if wanted:
        found = [index for index in found if wanted in gauges.ids[index].casefold()]
        found.sort(key=lambda index: len(gauges.ids[index]) != len(wanted))
    return {
        "time_s": levels.time_s,
        "count": len(found),
        "sensors": [_summary(gauges, levels, i, int(bands[i])) for i in found[:_MOST_FOUND]],
    }


def _summary(gauges: Gauges, levels: Levels, index: int, band: int) -> dict[str, object]:
    return {
        "id": gauges.ids[index],
        "band": band,
        "heard": bool(levels.heard[index]),
        "level": float(levels.energy_j[index] / gauges.capacity_j[index]),
        "empty_s": _moment(levels.time_s + levels.left_s[index]),
        "due_s": _moment(levels.time_s + levels.due_in_s[index]),
    }


def _moment(time_s: float) -> float | None:
    return float(time_s) if math.isfinite(time_s) else None


def details(
    journal: Journal, board: Board, present: Present, gauges: Gauges, levels: Levels, sensor: Sensor
) -> dict[str, object]:
    index, now_s, capacity_j = gauges.index[sensor.id], levels.time_s, sensor.capacity_j
    belief = board.beliefs.get(sensor.id)
    level = level_from(sensor, belief) if belief else None
    energy_j, drain_w = float(levels.energy_j[index]), float(levels.drain_w[index])
    life_s = capacity_j / drain_w if drain_w > 0 else math.inf
    back_s = min(max(_LIVES_SHOWN * life_s, _SHORTEST_CHART_S), _LONGEST_CHART_S)
    from_s = max(0.0, now_s - back_s)
    ahead_s = min(float(levels.left_s[index]), back_s / 2 if drain_w > 0 else (now_s - from_s) / 2)
    readings = history.readings_of(journal, sensor.id, from_s)
    kept = readings[:: -(1 + len(readings) // _MOST_POINTS)][::-1]
    return {
        **_summary(gauges, levels, index, int(gauges.bands(levels)[0][index])),
        "time_s": now_s,
        "capacity_j": capacity_j,
        "doubt": 2 * level.uncertainty_j / capacity_j if level else 0.0,
        "drain_w": level.drain_w if level else drain_w,
        "drain_learned": bool(level and level.drain_learned),
        "heard_s": history.last_reading_s(journal, sensor.id),
        "request_below": float(gauges.threshold_j[index] / capacity_j),
        "from_s": from_s,
        "to_s": now_s + max(ahead_s, _SHORTEST_CHART_S / 6),
        "history": [(time_s, round(held_j / capacity_j, 4)) for time_s, held_j in kept],
        "forecast": [(now_s + s, (energy_j - drain_w * s) / capacity_j) for s in (0.0, ahead_s)],
        "charges": [_charge(*one) for one in history.charges_of(journal, sensor.id, _MOST_CHARGES)],
        "request": _last_request(board, present, sensor.id),
        "charge_effect": (
            f"{sensor.id} asks to be filled to {percent(sensor.fill_to)}, and is due at once. "
            "A drone takes off for it as soon as one is free and may fly."
        ),
    }


def _charge(drone_id: str, charge: Charge) -> dict[str, object]:
    return {
        "drone_id": drone_id,
        "start_s": charge.start_s,
        "duration_s": charge.duration_s,
        "delivered_j": charge.delivered_j,
        "planned_j": charge.planned_j,
        "on_ground": charge.on_ground,
        "evidence": _EVIDENCE[charge.evidence],
        "ending": _ENDINGS.get(charge.ending, ""),
    }


def _last_request(board: Board, present: Present, sensor_id: str) -> dict[str, object] | None:
    """With its stage: it is sent once a drone has taken a sortie to the sensor."""
    changes = [*board.closed.copy(), *(entry.last for entry in board.open.copy().values())]
    change = next((c for c in reversed(changes) if c.sensor_id == sensor_id), None)
    if change is None:
        return None
    sent = any(
        fly.command_id == getattr(present.reports.get(fly.drone_id), "command_id", None)
        and any(charge.sensor_id == sensor_id for charge in fly.sortie.charges)
        for fly in (status.command for status in present.drones)
        if fly
    )
    stages = {"waiting": "stored", "assigned": "sent" if sent else "stored", "served": "done"}
    return {**request_shape(change), "stage": stages.get(change.status, change.status)}
