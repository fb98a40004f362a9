"""Putting a mission on a vehicle for someone else to start."""

import math

from wrsn_planner.airspace import Projection
from wrsn_planner.flight.executor.phases import RULES, Phase
from wrsn_planner.flight.link.link import Link
from wrsn_planner.flight.link.listener import POSITION
from wrsn_planner.flight.link.telemetry import Action
from wrsn_planner.flight.tracking.observer import WANDER_M
from wrsn_planner.model import Command, FlightError, Frame, Mission, Point

_FLIES_TO = (Command.WAYPOINT, Command.LOITER_TIME, Command.TAKEOFF)


def load(link: Link, mission: Mission) -> list[str]:
    """Hold, upload and read back. Returns warnings. It needs no satellite fix."""
    kept = 0 if mission.rally_points else link.keep_rally_points()
    for phase in (Phase.HOLDING, Phase.UPLOADING, Phase.VERIFYING):
        rule = RULES[phase]
        assert rule.ask is not None
        for _ in range(rule.tries):
            if link.listener.armed:
                raise FlightError(
                    f"{link} is armed, and an upload could start a flight. Disarm it."
                )
            answer = link.perform(Action(rule.ask, None if phase is Phase.HOLDING else mission))
            if not answer.problem or answer.refused:
                break
        if answer.problem:
            raise FlightError(f"Could not {rule.goal} on {link}: {answer.problem}.")
    warnings = _away_from_start(link, mission) + _underground(link, mission)
    if kept:
        warnings.append(
            f"The file has no rally points, so the {kept} on the vehicle stay. A Return goes to "
            "the nearest of them and home."
        )
    return warnings


def _underground(link: Link, mission: Mission) -> list[str]:
    here_m = link.listener.fields(POSITION).get("alt", -math.inf) / 1000
    low = [
        (index, altitude_m)
        for index, item in enumerate(mission.items)
        if item.frame == Frame.GLOBAL
        and item.command in _FLIES_TO
        and (altitude_m := item.params[6] or 0.0) < here_m
    ]
    return [
        f"Item {index} is at {altitude_m:g} m above sea level, and the vehicle stands at "
        f"{here_m:.0f} m. Unless the ground falls away there, it would fly into it."
        for index, altitude_m in low[:1]
    ]


def _away_from_start(link: Link, mission: Mission) -> list[str]:
    telemetry = link.listener.latest
    if mission.home is None:
        return []
    if telemetry is None or not telemetry.has_fix:
        return ["The vehicle has no position, so whether it stands at the start is not known."]
    here = Point(*Projection(mission.home).to_local(telemetry.lat, telemetry.lon))
    if (away_m := here.distance_m(Point(0.0, 0.0))) <= WANDER_M:
        return []
    away = f"{away_m:.0f} m" if away_m < 2000 else f"{away_m / 1000:.0f} km"
    return [
        f"The vehicle stands {away} from where this mission starts. Heights count from "
        "where it arms, so move it there first."
    ]
