"""What each phase waits for. A phase that needs more than its row of the table has a function
here, which says whether it has dealt with this turn."""

from collections.abc import Callable
from dataclasses import replace

from wrsn_planner.flight.executor import clearance, phases
from wrsn_planner.flight.executor.machine import BEHIND_S, SILENT_AFTER_S, Machine
from wrsn_planner.flight.executor.phases import RULES, Phase
from wrsn_planner.flight.link.telemetry import HOLD, MISSION, STICK_MODES, Telemetry
from wrsn_planner.flight.messages import Order
from wrsn_planner.flight.preflight import readiness
from wrsn_planner.flight.tracking.observer import Seen
from wrsn_planner.model import Sortie

_GIVE_UP_SILENT_S = 20.0
_SELF_DISARM_S = 15.0


def pursue(machine: Machine) -> None:
    special = _SPECIAL.get(machine.phase)
    if special is not None and special(machine):
        return
    rule = RULES.get(machine.phase)
    if rule is None:
        return
    assert machine.latest is not None
    if machine.latest.mode == rule.ends_in or (
        rule.ends_in is None and machine.exchange.succeeded and machine.phase is not Phase.DISARMING
    ):
        machine.succeed(rule.then)
    elif problem := machine.exchange.failure(
        rule, _planned_s(machine), machine.latest.boot_s, machine.wall_s
    ):
        machine.fail(problem, rule.otherwise)
    elif machine.phase in phases.PREPARING and machine.silent_s > _GIVE_UP_SILENT_S:
        machine.fail(f"could not {rule.goal}: the link was lost", rule.otherwise)


def _planned_s(machine: Machine) -> float:
    if machine.phase is Phase.FLYING and machine.job.sortie is not None:
        return 1.5 * machine.job.sortie.duration_s
    charge = (
        machine.follower.ground_charge(machine.job) if machine.phase is Phase.CHARGING else None
    )
    return charge.duration_s if charge else 0.0


def identify(machine: Machine, telemetry: Telemetry, order: Order, replaced: Seen | None) -> None:
    """`replaced` is the last that was seen of a simulator that this vehicle takes over from."""
    memory, saved = machine.memory, Phase(machine.memory.phase)
    if memory.seen is None:
        now_s, energy_j = order.now_s, None
        if replaced is not None:
            # Tracks are told apart by time, so the two vehicles must not share a moment.
            now_s, energy_j = max(now_s, replaced.time_s) + 1.0, replaced.energy_j
        memory.seen = machine.follower.observer.first(telemetry, now_s, energy_j)
    if memory.job is not None and memory.job.held:
        machine.enter(Phase.ATTACHING)
    else:
        machine.enter(Phase.IDLE if saved in phases.PARKED else saved)
        machine.follower.follow(memory.seen, telemetry)


def _attaching(machine: Machine) -> bool:
    """After a restart: does the vehicle still hold the mission that it was given?"""
    assert machine.latest is not None
    exchange, job, saved = machine.exchange, machine.job, Phase(machine.memory.phase)
    problem = exchange.failure(RULES[machine.phase], 0.0, machine.latest.boot_s, machine.wall_s)
    if not exchange.succeeded and problem is None:
        return True
    if problem is not None:
        job.held, job.problem = False, problem
    machine.enter(saved)
    machine.follower.follow(machine.seen, machine.latest)
    if problem is not None and machine.latest.armed:
        machine.let_go("it flies a mission that wrsn did not give it")
    elif saved in (Phase.ARMING, Phase.STARTING):
        started = job.lifted or (machine.latest.armed and machine.latest.mode == MISSION)
        if not started:
            job.withdrawn, job.problem = True, "wrsn was restarted before the take-off"
        machine.enter(Phase.LIFTING if started else Phase.DISARMING)
    return True


def _idle(machine: Machine) -> bool:
    job, ahead = machine.memory.job, machine.order.next_sortie if machine.order else None
    if job is not None:
        prepared = machine.follower.mission_of(job)
    elif ahead is None or ahead.origin.kind == "air" or ahead == machine.tried_ahead:
        return True
    else:
        machine.tried_ahead = ahead
        prepared = machine.follower.compiled(ahead, ahead.origin.position.elevation_m)
    machine.enter(Phase.CHECKING)
    machine.prepared = prepared
    return True


def _checking(machine: Machine) -> bool:
    found = _objections(machine)
    if not found:
        machine.enter(Phase.HOLDING)
    elif machine.exchange.failure(
        RULES[machine.phase], 0.0, machine.seen.telemetry.boot_s, machine.wall_s
    ):
        machine.fail(f"could not pass the preflight: {'; '.join(found)}", Phase.IDLE)
    else:
        machine.memory.note = found[0]
    return machine.phase is not Phase.CHECKING


def _objections(machine: Machine) -> list[str]:
    assert machine.prepared is not None
    job, seen = machine.memory.job, machine.seen
    return machine.parameter_objections(machine.prepared.sortie) + readiness.objections(
        seen.telemetry,
        machine.drone.airframe,
        away_m=seen.distance_m(machine.prepared.sortie.origin.position),
        energy_j=machine.follower.observer.energy_j(seen),
        needed_j=job.sortie.energy_j + machine.drone.airframe.reserve_j
        if job and job.sortie
        else 0.0,
    )


def _ready(machine: Machine) -> bool:
    assert machine.prepared is not None and machine.order is not None
    job, seen, ahead = machine.memory.job, machine.seen, machine.order.next_sortie
    telemetry, uploaded = seen.telemetry, machine.prepared.sortie
    if telemetry.mode in STICK_MODES.values():
        machine.let_go(f"it was switched to {telemetry.mode} mode on the ground")
    elif (telemetry.mode, telemetry.item, telemetry.mission_id) != (HOLD, 0, machine.prepared_id):
        machine.enter(Phase.IDLE)
    elif job is None or job.sortie is None:
        if ahead and ahead != machine.tried_ahead and not clearance.same_mission(uploaded, ahead):
            machine.enter(Phase.IDLE)
    elif machine.order.command is None:
        machine.memory.end(job, "withdrawn", "it was called off")
    elif late := clearance.late_takeoff(
        machine.site, job.sortie, max(seen.time_s, machine.order.now_s), machine.speed
    ):
        machine.memory.end(job, "withdrawn", late)
    elif found := _objections(machine):
        machine.memory.end(job, "refused", f"could not pass the preflight: {'; '.join(found)}")
    elif _may_arm(machine, job.sortie):
        job.sortie = replace(job.sortie, waypoints=uploaded.waypoints)
        job.held, job.began_s = True, seen.time_s
        machine.tried_ahead, machine.memory.note = None, ""
        machine.enter(Phase.ARMING)
    return True


def _may_arm(machine: Machine, sortie: Sortie) -> bool:
    if machine.asked or machine.memory.charger_may_be_on or machine.silent_s > SILENT_AFTER_S:
        return False
    return machine.seen.time_s >= sortie.start_s - BEHIND_S


def _arming(machine: Machine) -> bool:
    if machine.seen.telemetry.armed:
        machine.succeed(Phase.STARTING)
    return machine.phase is not Phase.ARMING


def _lifting(machine: Machine) -> bool:
    if machine.job.lifted:
        machine.enter(Phase.FLYING)
    return machine.phase is Phase.FLYING


def _flying(machine: Machine) -> bool:
    landed_s = machine.job.landed_s
    if landed_s is not None and machine.seen.time_s - landed_s > _SELF_DISARM_S:
        machine.enter(Phase.DISARMING)
    return machine.phase is Phase.DISARMING


def _landing(machine: Machine) -> bool:
    if not machine.seen.telemetry.airborne:
        machine.enter(Phase.DISARMING)
    return machine.phase is Phase.DISARMING


def _disarming(machine: Machine) -> bool:
    job, telemetry = machine.job, machine.seen.telemetry
    if telemetry.airborne:
        job.withdrawn = False
        machine.enter(Phase.LIFTING if job.held and telemetry.mode == MISSION else Phase.LOWERING)
    elif not telemetry.armed and machine.exchange.answer is not None:
        machine.on_ground(job)
    return machine.phase is not Phase.DISARMING


def _charging(machine: Machine) -> bool:
    job, seen = machine.job, machine.seen
    charge = machine.follower.ground_charge(job)
    assert charge is not None and job.charging_since_s is not None
    if job.problem or seen.time_s - job.charging_since_s >= charge.duration_s:
        machine.follower.leave_mission(job, seen)
        machine.on_ground(job)
    return machine.phase is not Phase.CHARGING


def _released(machine: Machine) -> bool:
    job = machine.memory.job
    if not machine.seen.telemetry.armed:
        if job is not None:
            machine.follower.conclude(job, machine.seen)
        if not machine.pilot_has_it:
            machine.memory.note = ""
            machine.enter(Phase.IDLE)
    return True


_SPECIAL: dict[Phase, Callable[[Machine], bool]] = {
    Phase.ATTACHING: _attaching,
    Phase.IDLE: _idle,
    Phase.CHECKING: _checking,
    Phase.READY: _ready,
    Phase.ARMING: _arming,
    Phase.STARTING: _lifting,
    Phase.LIFTING: _lifting,
    Phase.FLYING: _flying,
    Phase.LANDING: _landing,
    Phase.DISARMING: _disarming,
    Phase.CHARGING: _charging,
    Phase.RELEASED: _released,
}
