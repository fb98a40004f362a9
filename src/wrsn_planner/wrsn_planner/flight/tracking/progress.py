"""Following a job through telemetry: its take-off, charges, landing and outcome."""

from dataclasses import dataclass, replace

from wrsn_planner.flight.executor.checkpoint import Job, Memory
from wrsn_planner.flight.link.telemetry import MISSION, Telemetry
from wrsn_planner.flight.messages import VehicleKind
from wrsn_planner.flight.tracking import hovers
from wrsn_planner.flight.tracking.hovers import Hover
from wrsn_planner.flight.tracking.meter import GAP_S, Meter
from wrsn_planner.flight.tracking.observer import AT_PLACE_M, BESIDE_M, Observer, Seen
from wrsn_planner.missions import compile_sortie
from wrsn_planner.model import Charge, Drone, Mission, Sensor, Site, Sortie
from wrsn_planner.model.plan import Ending

_LIFTED_M = 1.0


@dataclass(frozen=True, slots=True)
class Compiled:
    sortie: Sortie
    mission: Mission
    hovers: tuple[Hover, ...]


class Follower:
    """It only watches, and asks nothing of the vehicle."""

    def __init__(self, site: Site, drone: Drone, vehicle: VehicleKind, memory: Memory) -> None:
        self.observer = Observer(site, drone, vehicle, memory.seen)
        self._site, self._airframe = site, drone.airframe
        self._memory = memory
        self._compiled: list[Compiled] = []

    def compiled(self, sortie: Sortie, home_elevation_m: float) -> Compiled:
        for known in self._compiled:
            if known.sortie is sortie:
                return known
        mission = compile_sortie(self._site, sortie, home_elevation_m)
        compiled = Compiled(sortie, mission, hovers.hovers_of(sortie, mission))
        self._compiled = [compiled, *self._compiled[:2]]
        return compiled

    def mission_of(self, job: Job) -> Compiled:
        assert job.sortie is not None
        return self.compiled(job.sortie, job.home_elevation_m)

    def begin(self, job: Job, seen: Seen, *, in_air: bool) -> None:
        job.began_s, job.seen_armed, job.lifted = seen.time_s, seen.telemetry.armed, in_air

    def begin_ground_charge(self, job: Job, seen: Seen) -> None:
        if charge := self.ground_charge(job):
            job.charging_since_s = seen.time_s
            self._memory.change(job.command_id, charging=charge.request_id)

    def follow(self, seen: Seen, telemetry: Telemetry) -> None:
        job = self._memory.job
        if rebooted := telemetry.boot_s < seen.telemetry.boot_s:
            seen.offset_s = seen.time_s - telemetry.boot_s
            seen.telemetry = replace(seen.telemetry, boot_s=telemetry.boot_s)
            if job is not None and job.began_s is not None and not telemetry.armed:
                job.note_problem("the autopilot rebooted")
        before_s, elapsed_s = seen.time_s, telemetry.boot_s - seen.telemetry.boot_s
        flown_s = self._flown_s(seen, telemetry, elapsed_s)
        charging = job is not None and (job.watch.began_s or job.charging_since_s) is not None
        if job is not None and job.sortie is not None and job.sortie.carried_kg:
            given = self._memory.progress_of(job.command_id).charges
            self.observer.carry(job.sortie.carried_kg - sum(c.unloaded_kg for c in given))
        else:
            self.observer.carry(0.0)
        charger_s = min(elapsed_s, GAP_S) if charging else 0.0
        if job is not None and job.charging_since_s is not None:
            charger_s = elapsed_s  # On the ground, no mission switches it off during a silence.
        self.observer.update(
            seen, telemetry, charger_s=charger_s, flown_s=flown_s, rebooted=rebooted
        )
        if job and job.charging_since_s is not None and (charge := self.ground_charge(job)):
            self._measure(job, charge, seen, elapsed_s)
        if job is None or job.began_s is None or job.disarmed_s is not None:
            return
        self._note_flight(job, seen, before_s + flown_s)
        if job.held and job.lifted:
            self._note_alignment(job, seen, elapsed_s)
            self._note_hovers(job, seen, flown_s or elapsed_s)

    def leave_mission(self, job: Job, seen: Seen) -> None:
        """Credits a charge that is under way, and sees to it that the charger goes off."""
        ended: list[Charge] = []
        if job.charging_since_s is not None and (charge := self.ground_charge(job)):
            seconds = min(seen.time_s - job.charging_since_s, charge.duration_s)
            ending = self.ground_ending(job, seen) or "interrupted"
            ended = [hovers.part_of(charge, job.charging_since_s, seconds, ending)]
            job.charging_since_s = None
        elif job.sortie is not None:
            ended = hovers.cut_short(job.watch, self.mission_of(job).hovers, seen.time_s)
        for charge in ended:
            self._credit(job, charge)
            self._memory.suspect_charger()

    def ground_ending(self, job: Job, seen: Seen) -> Ending | None:
        """Why the charge that is under way on the ground is over, once it is."""
        charge = self.ground_charge(job)
        assert charge is not None and job.charging_since_s is not None
        if job.problem:
            return "interrupted"
        if seen.time_s - job.charging_since_s >= charge.duration_s:
            return "planned"
        return job.meter.ending(charge, self._sensor(job, charge))

    def forgo_misaligned(self, job: Job, seen: Seen) -> None:
        """A drone that came down without its beacon or its RTK fix does not charge there."""
        ending: Ending = "no-beacon" if job.alignment.beacon_lost else "no-rtk-fix"
        misaligned = job.alignment.beacon_lost or job.alignment.fix_lost
        while misaligned and (charge := self.ground_charge(job)):
            self._credit(job, hovers.part_of(charge, seen.time_s, 0.0, ending))

    def ground_charge(self, job: Job) -> Charge | None:
        """The next charge to give after the landing."""
        if job.sortie is None:
            return None
        entry = self._memory.progress_of(job.command_id)
        given = {charge.request_id for charge in (*entry.charges, *entry.cut_short)}
        charges = job.sortie.charges
        return next((c for c in charges if c.on_ground and c.request_id not in given), None)

    def fault(self, job: Job, seen: Seen) -> str:
        """Why a sortie that has flown and disarmed is not complete; empty if it is.

        An autopilot's own word for a finished mission is not to be trusted.
        """
        if job.sortie is None:
            return ""
        away_m = seen.distance_m(job.sortie.destination.position)
        items = len(self.mission_of(job).mission.items)
        if not job.held or job.watch.item < items - 1:
            return job.problem or f"it landed at item {job.watch.item} of {items}"
        if away_m > AT_PLACE_M:
            return job.problem or f"it landed {away_m:.0f} m from its spot"
        return ""

    def arrived(self, job: Job, seen: Seen) -> bool:
        """Whether it came down at the end of its mission, on its spot or just beside."""
        if job.sortie is None or not job.held:
            return False
        last = job.watch.item >= len(self.mission_of(job).mission.items) - 1
        return last and seen.distance_m(job.sortie.destination.position) < BESIDE_M

    def conclude(self, job: Job, seen: Seen) -> None:
        self.leave_mission(job, seen)
        end_s = job.disarmed_s
        if job.sortie is not None and not job.lifted:
            self._memory.change(job.command_id, start_s=None)
            reason = job.problem or "it disarmed without lifting off"
            self._memory.end(job, "withdrawn" if job.withdrawn else "refused", reason)
        elif fault := self.fault(job, seen):
            self._memory.end(job, "failed", fault, end_s)
        elif self.ground_charge(job) is not None:
            self._memory.end(job, "failed", job.problem or "it did not charge the sensor", end_s)
        else:
            self._memory.end(job, "completed", end_s=end_s)

    def _flown_s(self, seen: Seen, telemetry: Telemetry, elapsed_s: float) -> float:
        """How much of that time the motors ran. For a landing that was not seen, the plan says."""
        job = self._memory.job
        if telemetry.armed:
            return elapsed_s if seen.telemetry.armed or telemetry.airborne else 0.0
        unseen = job is not None and job.held and not job.lifted and telemetry.item > 0
        if not (seen.telemetry.armed or unseen):
            return 0.0
        if elapsed_s <= GAP_S or job is None or job.sortie is None or job.began_s is None:
            return elapsed_s
        return min(elapsed_s, max(0.0, job.began_s + job.sortie.duration_s - seen.time_s))

    def _note_flight(self, job: Job, seen: Seen, stopped_s: float) -> None:
        telemetry = seen.telemetry
        if telemetry.armed and not job.seen_armed and not telemetry.airborne:
            job.began_s = seen.time_s
        job.seen_armed |= telemetry.armed
        rose = telemetry.airborne and telemetry.height_m > _LIFTED_M
        if not job.lifted and (rose or (job.held and telemetry.item > 0)):
            job.lifted = job.seen_armed = True
            self._memory.change(job.command_id, start_s=job.began_s)
        if telemetry.airborne or not job.lifted:
            job.landed_s = None
        elif job.landed_s is None:
            job.landed_s = seen.time_s
        if job.seen_armed and not telemetry.armed:
            job.disarmed_s = stopped_s

    def _note_hovers(self, job: Job, seen: Seen, elapsed_s: float) -> None:
        stops, watch = self.mission_of(job).hovers, job.watch
        flying_it = seen.telemetry.mode == MISSION and seen.telemetry.armed
        if not flying_it and seen.telemetry.item <= watch.item:
            self.leave_mission(job, seen)
            watch.there = False
            return
        item = seen.telemetry.item
        if item != watch.item and any(hover.item == item for hover in stops[: watch.index]):
            self._memory.suspect_charger()  # The mission begins a charge that was given up.
        if watch.began_s is not None and item == stops[watch.index].item:
            self._measure(job, stops[watch.index].charge, seen, elapsed_s)
        for charge in hovers.follow(watch, stops, seen, elapsed_s):
            self._credit(job, charge)
        if hover := hovers.approached(watch, stops):
            ending = job.meter.ending(hover.charge, self._sensor(job, hover.charge))
            if ending := ending or ("no-rtk-fix" if job.alignment.fix_lost else None):
                self._credit(job, hovers.give_up(watch, hover, seen.time_s, ending))
                self._memory.suspect_charger()
        if watch.began_s is not None and not self._memory.progress_of(job.command_id).charging:
            self._memory.change(job.command_id, charging=stops[watch.index].charge.request_id)

    def _note_alignment(self, job: Job, seen: Seen, elapsed_s: float) -> None:
        assert job.sortie is not None
        last = seen.telemetry.item >= len(self.mission_of(job).mission.items) - 1
        if self._airframe.positions_by("rtk"):
            job.alignment.follow_fix(seen, elapsed_s)
        elif self._airframe.positions_by("beacon") and last:
            job.alignment.follow_landing(job.sortie, seen, elapsed_s)
            guided = not (job.alignment.beacon_lost or job.problem)
            if guided and job.disarmed_s is not None:
                self.observer.stand_on_beacon(seen, job.sortie.destination.position)

    def _measure(self, job: Job, charge: Charge, seen: Seen, elapsed_s: float) -> None:
        if self._airframe.charger_feedback:
            job.meter.hear(charge, self._sensor(job, charge), seen.telemetry.charger_w, elapsed_s)

    def _credit(self, job: Job, charge: Charge) -> None:
        meter, job.meter = job.meter, Meter()
        if meter.heard_s and not meter.reported:
            self._memory.warn("Its charger reports no CHG_W, though charger_feedback is set")
        measured = self._airframe.charger_feedback
        self._memory.credit(job.command_id, meter.measured(charge) if measured else charge)

    def _sensor(self, job: Job, charge: Charge) -> Sensor:
        """A sortie from ROS may charge one that the site does not list."""
        assert job.sortie is not None
        known = self._site.sensor_by_id.get(charge.sensor_id)
        return known or Sensor(charge.sensor_id, job.sortie.destination.position)
