"""An executor taking up a new command, or saying why it does not."""

from wrsn_planner.dispatch import Fly
from wrsn_planner.flight.executor import clearance
from wrsn_planner.flight.executor.checkpoint import Job
from wrsn_planner.flight.executor.machine import Machine
from wrsn_planner.flight.executor.phases import Phase
from wrsn_planner.flight.messages import Outcome
from wrsn_planner.missions import autopilot_objections


def take_command(machine: Machine) -> bool:
    command, memory = machine.new_command(), machine.memory
    if command is None or (isinstance(command, Fly) and machine.phase is Phase.LIFTING):
        return False
    memory.accept(command.command_id)
    job = Job(command.command_id, None)
    if isinstance(command, Fly):
        job = Job(command.command_id, command.sortie, command.home_elevation_m)
    if (objection := _objection(machine, job)) is not None:
        memory.end(job, *objection)
        return True
    memory.note = ""
    if memory.diversion is not None:
        memory.end(memory.diversion, "withdrawn", "another command came")
    telemetry = machine.seen.telemetry
    tolerated = telemetry.mode if machine.phase is Phase.RELEASED else None
    if not telemetry.armed:
        _begin_on_ground(machine, job)
    elif job.sortie is None:
        machine.take_up(job)
        machine.enter(Phase.LOWERING, tolerated)
    else:
        memory.diversion = job
        if memory.job is None:
            memory.job = Job(0, None, began_s=machine.seen.time_s, seen_armed=True, lifted=True)
        machine.enter(Phase.BRAKING, tolerated or telemetry.mode)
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


def _begin_on_ground(machine: Machine, job: Job) -> None:
    memory = machine.memory
    if (before := memory.job) is not None:
        before.withdrawn, before.problem = True, "it was called off"
        machine.follower.conclude(before, machine.seen)
    if job.sortie is None:
        memory.end(job, "completed")
    else:
        memory.job = job
    prepared = machine.prepared
    if not (job.sortie and prepared and clearance.same_mission(prepared.sortie, job.sortie)):
        machine.enter(Phase.IDLE)
