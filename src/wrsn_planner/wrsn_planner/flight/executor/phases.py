"""The executor's transition table.

`RULES` says where each phase leads when it succeeds or fails, and `TRANSITIONS` has every other
change of phase.
"""

from dataclasses import dataclass
from enum import Enum, StrEnum, auto

from wrsn_planner.flight.link.telemetry import HOLD, LAND, MISSION, Verb


class Phase(StrEnum):
    IDENTIFYING = "identifying"
    ATTACHING = "attaching"
    IDLE = "idle"
    CHECKING = "checking"
    HOLDING = "holding"
    UPLOADING = "uploading"
    VERIFYING = "verifying"
    READY = "ready"
    ARMING = "arming"
    STARTING = "starting"
    LIFTING = "lifting"
    FLYING = "flying"
    SWITCHING = "switching"
    CHARGING = "charging"
    BRAKING = "braking"
    REROUTING = "rerouting"
    CONFIRMING = "confirming"
    TURNING = "turning"
    RESUMING = "resuming"
    LOWERING = "lowering"
    LANDING = "landing"
    DISARMING = "disarming"
    RELEASED = "released"


@dataclass(frozen=True, slots=True)
class Rule:
    goal: str
    """Completes "could not ..."."""
    then: Phase
    otherwise: Phase
    within_s: float
    """On the autopilot's clock, from the answer to `ask` if there is one."""
    ask: Verb | None = None
    tries: int = 5
    modes: tuple[str, ...] = ()
    """The modes that wrsn expects of an armed vehicle; any other is a takeover. With none, being
    armed at all is one."""
    ends_in: str | None = None
    """The mode that shows the goal to be reached."""


_P = Phase
RULES: dict[Phase, Rule] = {
    _P.ATTACHING: Rule("read its mission", _P.FLYING, _P.RELEASED, 30, "compare", tries=10),
    _P.CHECKING: Rule("pass the preflight", _P.HOLDING, _P.IDLE, 30),
    _P.HOLDING: Rule("enter Hold", _P.UPLOADING, _P.IDLE, 10, "hold", ends_in=HOLD),
    _P.UPLOADING: Rule("upload the mission", _P.VERIFYING, _P.IDLE, 10, "upload"),
    _P.VERIFYING: Rule("read the mission back", _P.READY, _P.IDLE, 10, "verify"),
    # One try only: by the time of a second, the take-off may no longer be safe.
    _P.ARMING: Rule("arm", _P.STARTING, _P.DISARMING, 5, "arm", 1, (HOLD,)),
    _P.STARTING: Rule(
        "start the mission", _P.LIFTING, _P.DISARMING, 5, "start", 3, (HOLD, MISSION), MISSION
    ),
    _P.LIFTING: Rule("lift off", _P.FLYING, _P.LOWERING, 20, modes=(MISSION,)),
    # These two are allowed their planned time on top.
    _P.FLYING: Rule("finish the mission", _P.DISARMING, _P.LOWERING, 120, modes=(MISSION,)),
    _P.CHARGING: Rule("charge the sensor", _P.IDLE, _P.IDLE, 60),
    _P.SWITCHING: Rule("switch the charger on", _P.CHARGING, _P.IDLE, 10, "switch"),
    _P.BRAKING: Rule("stop", _P.REROUTING, _P.RESUMING, 10, "hold", 5, (MISSION, HOLD), HOLD),
    _P.REROUTING: Rule(
        "upload the diversion", _P.CONFIRMING, _P.RESUMING, 10, "upload", 5, (HOLD,)
    ),
    _P.CONFIRMING: Rule(
        "read the diversion back", _P.TURNING, _P.LOWERING, 10, "verify", 5, (HOLD,)
    ),
    _P.TURNING: Rule(
        "start the diversion", _P.FLYING, _P.LOWERING, 10, "start", 5, (HOLD, MISSION), MISSION
    ),
    _P.RESUMING: Rule(
        "go on with its mission", _P.FLYING, _P.LOWERING, 10, "start", 5, (HOLD, MISSION), MISSION
    ),
    _P.LOWERING: Rule(
        "enter Land", _P.LANDING, _P.RELEASED, 10, "land", 5, (HOLD, MISSION, LAND), LAND
    ),
    _P.LANDING: Rule("land", _P.DISARMING, _P.RELEASED, 600, modes=(LAND,)),
    _P.DISARMING: Rule("disarm", _P.IDLE, _P.RELEASED, 10, "disarm", 5, (HOLD, MISSION, LAND)),
}
"""The phases that are missing here wait for an order, and so have no deadline."""

PREPARING = frozenset({_P.CHECKING, _P.HOLDING, _P.UPLOADING, _P.VERIFYING})
PARKED = PREPARING | {_P.IDLE, _P.READY}
AT_SENSOR = frozenset({_P.SWITCHING, _P.CHARGING})
DIVERTING = frozenset({_P.BRAKING, _P.REROUTING, _P.CONFIRMING, _P.TURNING})
UNDER_WAY = frozenset(phase for phase, rule in RULES.items() if rule.modes)
"""From arming to disarming."""
UNINTERRUPTIBLE = frozenset(
    {_P.IDENTIFYING, _P.ATTACHING, _P.ARMING, _P.STARTING, _P.DISARMING}
    | {_P.TURNING, _P.RESUMING, _P.LOWERING}
)
"""What the vehicle will do next is open, so a new command waits for the phase to end."""

_INTERRUPTIBLE = frozenset(Phase) - UNINTERRUPTIBLE


class Trigger(Enum):
    SORTIE_KNOWN = auto()
    MISSION_OUTDATED = auto()
    CLEARED = auto()
    TAKEOFF_ABANDONED = auto()
    TAKEOFF_BEGUN = auto()
    LIFTED = auto()
    TOUCHED_DOWN = auto()
    LANDED_AT_SENSOR = auto()
    SORTIE_ENDED = auto()
    DIVERTED = auto()
    DIVERSION_OUTDATED = auto()
    MUST_LAND = auto()
    TAKEN_OVER = auto()
    HANDED_BACK = auto()


TRANSITIONS: dict[Trigger, tuple[frozenset[Phase], Phase]] = {
    Trigger.SORTIE_KNOWN: (frozenset({_P.IDLE}), _P.CHECKING),
    Trigger.MISSION_OUTDATED: (_INTERRUPTIBLE, _P.IDLE),
    Trigger.CLEARED: (frozenset({_P.READY}), _P.ARMING),
    Trigger.TAKEOFF_ABANDONED: (PARKED | {_P.ARMING, _P.STARTING, _P.LIFTING}, _P.DISARMING),
    Trigger.TAKEOFF_BEGUN: (frozenset({_P.ARMING, _P.STARTING, _P.DISARMING}), _P.LIFTING),
    Trigger.LIFTED: (frozenset({_P.STARTING, _P.LIFTING}), _P.FLYING),
    Trigger.TOUCHED_DOWN: (frozenset({_P.FLYING, _P.LANDING}), _P.DISARMING),
    Trigger.LANDED_AT_SENSOR: (UNDER_WAY | {_P.CHARGING}, _P.SWITCHING),
    Trigger.SORTIE_ENDED: (UNDER_WAY | {_P.CHARGING}, _P.IDLE),
    Trigger.DIVERTED: (_INTERRUPTIBLE, _P.BRAKING),
    Trigger.DIVERSION_OUTDATED: (frozenset({_P.BRAKING}), _P.RESUMING),
    Trigger.MUST_LAND: (_INTERRUPTIBLE | UNDER_WAY, _P.LOWERING),
    Trigger.TAKEN_OVER: (frozenset(Phase), _P.RELEASED),
    Trigger.HANDED_BACK: (frozenset({_P.RELEASED}), _P.IDLE),
}
"""The phases in which each trigger can come, and the phase that it leads to."""


def after(phase: Phase, trigger: Trigger) -> Phase:
    sources, target = TRANSITIONS[trigger]
    if phase not in sources:
        raise ValueError(f"{trigger.name} cannot happen in the phase {phase}")
    return target
