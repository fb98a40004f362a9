"""What cuts across every phase: a landing, a takeover, and a new command."""

from wrsn_planner.dispatch import Fly
from wrsn_planner.flight.executor import phases
from wrsn_planner.flight.executor.checkpoint import Job
from wrsn_planner.flight.executor.machine import Machine
from wrsn_planner.flight.executor.phases import RULES, Phase
from wrsn_planner.flight.link.telemetry import STICK_MODES
from wrsn_planner.flight.messages import Outcome
from wrsn_planner.missions import autopilot_objections


def interrupt(machine: Machine) -> bool:
    """Whether one of them has come, and has been dealt with."""
    if machine.phase is Phase.ATTACHING:
        return False
    job = machine.memory.job
    if machine.phase in phases.UNDER_WAY and job is not None and job.disarmed_s is not None:
        machine.on_ground()
    elif _armed_late(machine):
        machine.undo_late_arming()
    elif reason := _takeover(machine):
        machine.let_go(reason)
    else:
        return machine.phase not in phases.UNINTERRUPTIBLE and _take_command(machine)
    return True


def _armed_late(machine: Machine) -> bool:
    telemetry = machine.seen.telemetry
    idles = telemetry.armed and not telemetry.airborne
    ours = machine.memory.arming_unanswered and telemetry.mode not in STICK_MODES
    return idles and ours and machine.phase in phases.PARKED


def _takeover(machine: Machine) -> str | None:
    telemetry = machine.seen.telemetry
    if not telemetry.armed or machine.phase is Phase.RELEASED:
        return None
    if machine.phase not in phases.UNDER_WAY:
        return "it was armed by others"
    if machine.job.landed_s is not None:
        return None
    if machine.failsafe_has_it:
        return f"a failsafe put it into {telemetry.mode} mode"
    expected = (*RULES[machine.phase].modes, machine.exchange.tolerated_mode)
    return None if telemetry.mode in expected else f"it went into {telemetry.mode} mode"


def _take_command(machine: Machine) -> bool:
    command = machine.new_command()
    if command is None or (isinstance(command, Fly) and machine.phase is Phase.LIFTING):
        return False
    job = Job(command.command_id, None)
    if isinstance(command, Fly):
        job = Job(command.command_id, command.sortie, command.home_elevation_m)
    machine.accept(job, _objection(machine, job))
    return True


def _objection(machine: Machine, job: Job) -> tuple[Outcome, str] | None:
    telemetry, sortie, airframe = machine.seen.telemetry, job.sortie, machine.drone.airframe
    if machine.pilot_has_it:
        return "refused", "its pilot has it"
    if sortie is None:
        return None
    in_air = sortie.origin.kind == "air"
    if in_air and not telemetry.airborne:
        return "withdrawn", "it had landed"
    if telemetry.armed and not in_air:
        return "refused", "it is already armed"
    if in_air and (stale := machine.stale(sortie)):
        return "withdrawn", stale
    found = autopilot_objections(
        machine.follower.mission_of(job).mission,
        airframe.max_mission_items,
        airframe.max_fence_entries,
        airborne=in_air,
    )
    return ("refused", "; ".join(found)) if found else None
