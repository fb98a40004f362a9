"""What each phase waits for. A phase that needs more than its row of the table has a function
here, which says whether it has dealt with this turn."""

from collections.abc import Callable

from wrsn_planner.flight.executor import clearance, phases
from wrsn_planner.flight.executor.machine import BEHIND_S, SILENT_AFTER_S, Machine
from wrsn_planner.flight.executor.phases import RULES, Phase, Trigger
from wrsn_planner.flight.link.telemetry import HOLD, STICK_MODES
from wrsn_planner.flight.preflight import readiness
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
    if machine.latest.mode == rule.ends_in or (
        rule.ends_in is None and machine.exchange.succeeded and machine.phase is not Phase.DISARMING
    ):
        machine.succeed()
    elif problem := _failure(machine):
        machine.fail(problem)
    elif machine.phase in phases.PREPARING and machine.silent_s > _GIVE_UP_SILENT_S:
        machine.fail(f"could not {rule.goal}: the link was lost")


def _failure(machine: Machine) -> str | None:
    rule, boot_s = RULES[machine.phase], machine.latest.boot_s
    return machine.exchange.failure(rule, _planned_s(machine), boot_s, machine.wall_s)


def _planned_s(machine: Machine) -> float:
    if machine.phase is Phase.FLYING and machine.job.sortie is not None:
        return 1.5 * machine.job.sortie.duration_s
    charge = (
        machine.follower.ground_charge(machine.job) if machine.phase is Phase.CHARGING else None
    )
    return charge.duration_s if charge else 0.0


def _attaching(machine: Machine) -> bool:
    problem = _failure(machine)
    if machine.exchange.succeeded or problem is not None:
        machine.attach(problem)
    return True


def _idle(machine: Machine) -> bool:
    job, ahead = machine.memory.job, machine.order.next_sortie
    if job is not None:
        machine.prepare(machine.follower.mission_of(job), ahead=False)
    elif ahead is not None and ahead.origin.kind != "air" and ahead != machine.tried_ahead:
        compiled = machine.follower.compiled(ahead, ahead.origin.position.elevation_m)
        machine.prepare(compiled, ahead=True)
    return True


def _checking(machine: Machine) -> bool:
    assert machine.prepared is not None
    found = _objections(machine)
    if not found:
        machine.succeed()
    # A fix or a battery level may yet come, but waiting changes no parameter.
    elif _failure(machine) or machine.parameter_objections(machine.prepared.compiled.sortie):
        machine.fail(f"could not pass the preflight: {'; '.join(found)}")
    else:
        machine.say(found[0])
    return machine.phase is not Phase.CHECKING


def _objections(machine: Machine) -> list[str]:
    assert machine.prepared is not None
    job, seen, sortie = machine.memory.job, machine.seen, machine.prepared.compiled.sortie
    return machine.parameter_objections(sortie) + readiness.objections(
        seen.telemetry,
        machine.drone.airframe,
        away_m=seen.distance_m(sortie.origin.position),
        energy_j=machine.follower.observer.energy_j(seen),
        needed_j=job.sortie.energy_j + machine.drone.airframe.reserve_j
        if job and job.sortie
        else 0.0,
        charges=bool(sortie.charges),
    )


def _ready(machine: Machine) -> bool:
    assert machine.prepared is not None
    job, seen, ahead = machine.memory.job, machine.seen, machine.order.next_sortie
    telemetry, uploaded = seen.telemetry, machine.prepared.compiled.sortie
    if telemetry.mode in STICK_MODES:
        machine.let_go(f"it was switched to {telemetry.mode} mode on the ground")
    elif (telemetry.mode, telemetry.item, telemetry.mission_id) != (
        HOLD,
        0,
        machine.prepared.mission_id,
    ):
        machine.move(Trigger.MISSION_OUTDATED)
    elif job is None or job.sortie is None:
        if ahead and ahead != machine.tried_ahead and not clearance.same_mission(uploaded, ahead):
            machine.move(Trigger.MISSION_OUTDATED)
    elif machine.order.command is None:
        machine.memory.end(job, "withdrawn", "it was called off")
    elif late := clearance.late_takeoff(
        machine.site, job.sortie, max(seen.time_s, machine.order.now_s), machine.speed
    ):
        machine.memory.end(job, "withdrawn", late)
    elif found := _objections(machine):
        machine.memory.end(job, "refused", f"could not pass the preflight: {'; '.join(found)}")
    elif _may_arm(machine, job.sortie):
        machine.arm(uploaded)
    return True


def _may_arm(machine: Machine, sortie: Sortie) -> bool:
    if machine.busy or machine.memory.charger_may_be_on or machine.silent_s > SILENT_AFTER_S:
        return False
    return machine.seen.time_s >= sortie.start_s - BEHIND_S


def _arming(machine: Machine) -> bool:
    if machine.seen.telemetry.armed:
        machine.succeed()
    return machine.phase is not Phase.ARMING


def _lifting(machine: Machine) -> bool:
    if machine.job.lifted:
        machine.move(Trigger.LIFTED)
    return machine.phase is Phase.FLYING


def _flying(machine: Machine) -> bool:
    landed_s = machine.job.landed_s
    if landed_s is not None and machine.seen.time_s - landed_s > _SELF_DISARM_S:
        machine.move(Trigger.TOUCHED_DOWN)
    return machine.phase is Phase.DISARMING


def _landing(machine: Machine) -> bool:
    if not machine.seen.telemetry.airborne:
        machine.move(Trigger.TOUCHED_DOWN)
    return machine.phase is Phase.DISARMING


def _disarming(machine: Machine) -> bool:
    telemetry = machine.seen.telemetry
    if telemetry.airborne:
        machine.left_the_ground()
    elif not telemetry.armed and machine.exchange.answer is not None:
        machine.on_ground()
    return machine.phase is not Phase.DISARMING


def _charging(machine: Machine) -> bool:
    job, seen = machine.job, machine.seen
    if machine.follower.ground_ending(job, seen):
        machine.follower.leave_mission(job, seen)
        machine.on_ground()
    return machine.phase is not Phase.CHARGING


def _released(machine: Machine) -> bool:
    job = machine.memory.job
    if not machine.seen.telemetry.armed:
        if job is not None:
            machine.follower.conclude(job, machine.seen)
        if not machine.pilot_has_it:
            machine.say("")
            machine.move(Trigger.HANDED_BACK)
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
