"""The dispatcher's one interface."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext

from wrsn_planner.dispatch import events as ev
from wrsn_planner.dispatch.assignment import launching, plans, repositioning
from wrsn_planner.dispatch.assignment.assigner import Assigner, Thinking
from wrsn_planner.dispatch.assignment.situation import Policy
from wrsn_planner.dispatch.commands import Command, Recharge, RequestChanged
from wrsn_planner.dispatch.conditions import changes
from wrsn_planner.dispatch.fleet import health, orders, telemetry
from wrsn_planner.dispatch.fleet.record import DroneRecord, DroneStatus
from wrsn_planner.dispatch.policies import make_policy
from wrsn_planner.dispatch.recovery import avoidance, contingencies, early_leave
from wrsn_planner.dispatch.requests import intake, monitor
from wrsn_planner.dispatch.settings import Hours, Settings
from wrsn_planner.dispatch.state import State
from wrsn_planner.dispatch.traffic.deconfliction import AirTraffic
from wrsn_planner.model import Plan, Request, Site, Wind
from wrsn_planner.readings import Level, Reading


class Dispatcher:
    """Follows a checked `plan` while it can, and leaves all other work to the `policy`.

    `saved` is every row that `changes` gave and did not take back. `thinking` wraps each call of
    the policy: inside it, another thread may pass requests to `handle`, and call `changes` and
    `status`.
    """

    def __init__(
        self,
        site: Site,
        *,
        policy: str | Policy = "auto",
        plan: Plan | None = None,
        settings: Settings | None = None,
        seed: int = 0,
        saved: Mapping[str, object] | None = None,
        now_s: float = 0.0,
        thinking: Thinking = nullcontext,
    ) -> None:
        state = self._state = State(site, settings or Settings(), now_s)
        self._traffic, self._thinking = AirTraffic(state), thinking
        self._policy, self._seed, self._plain = policy, seed, plan is not None
        if saved:
            state.load(saved)
        elif plan is not None:
            plans.adopt(state, plan)
        self._assigner = self._new_assigner()
        self._first = [*state.out, *_recharging(state)]
        state.out.clear()

    def handle(self, event: ev.Event, now_s: float) -> list[Command]:
        """Take one event in. This never runs the policy, and bad data never raises."""
        state = self._state
        state.advance(now_s)
        if isinstance(event, ev.ChargeAsked):
            intake.on_charge_asked(state, event)
        elif isinstance(event, ev.SensorReported):
            intake.on_sensor_reported(state, event)
        elif isinstance(event, Reading):
            monitor.on_reading(state, event)
        elif isinstance(event, ev.WindReported):
            site = state.site
            changes.on_wind_reported(state, event)
            self._assigner = self._assigner if state.site is site else self._new_assigner()
        elif isinstance(event, ev.PadChanged):
            health.on_pad_changed(state, event)
        elif isinstance(event, ev.Operator):
            orders.on_operator(state, event)
        elif record := state.drones.get(event.drone_id):
            _on_drone_event(state, record, event)
        else:
            state.notice("warning", f"Ignored a report from the unknown drone {event.drone_id!r}.")
        state.wake_for_news(0.0)
        return self._flush()

    def decide(self, now_s: float) -> list[Command]:
        """Act on all that has been handled, and on the passing of time."""
        state, traffic = self._state, self._traffic
        state.advance(now_s, awake=True)
        first, self._first = self._first, []
        for record in state.drones.values():
            if state.settings.silent_after_s is not None:
                health.watch(state, record)
            if record.mode == "flying" and record.active and not record.contact.silent:
                avoidance.watch_way(state, traffic, record, record.active)
                contingencies.watch_flight(state, traffic, record, record.active)
                contingencies.watch_ground_charge(state, record)
                early_leave.leave_hover(state, traffic, record)
            elif record.mode == "adrift" and not record.contact.silent:
                contingencies.bring_in(state, traffic, record)
            if record.mode == "idle":
                health.watch_progress(state, record)
        monitor.watch(state)
        self._assigner.assign()
        queued = [r for r in state.drones.values() if r.work.queue and r.mode == "idle"]
        for record in sorted(queued, key=lambda record: record.work.queue[0].start_s):
            launching.try_launch(state, traffic, record)
        state.wake_for_news(1.0)
        return first + self._flush()

    def set_hours(self, hours: Hours | None) -> None:
        self._state.set_hours(hours)

    def leave_for(self, site: Site) -> list[Command]:
        """Its last call: `changes` then has what a dispatcher for the changed `site` needs."""
        changes.leave_for(self._state, site)
        return self._flush()

    @property
    def wind(self) -> Wind:
        """The one that it plans with."""
        return self._state.site.wind

    def weather_holds(self) -> dict[str, str]:
        """By drone, why the weather keeps it on the ground; empty where it does not."""
        state = self._state
        return {r.id: state.weather.hold(r.airframe, state.now_s) for r in state.drones.values()}

    @property
    def wake_s(self) -> float:
        """The latest time for the next `decide`. `handle` may bring it forward."""
        return self._state.wake_s

    @property
    def done(self) -> bool:
        """No drone has work, and no drone in service could serve what is still open."""
        state = self._state
        busy = (r.sorties() or r.mode in ("landing", "adrift") for r in state.drones.values())
        if state.news or any(busy):
            return False
        idle = (r for r in state.drones.values() if r.mode == "idle")
        if state.requests.waiting and any(r.contact.silent or r.order == "land" for r in idle):
            return False
        fleet, waiting = repositioning.reaches(state), self._assigner.approachable()
        return not any(reach.station_for(request) for reach in fleet for request in waiting)

    def changes(self) -> dict[str, object]:
        """The rows that have changed since the last call, to store at once. None deletes one."""
        return self._state.changes()

    def drones(self) -> tuple[DroneStatus, ...]:
        return tuple(record.status() for record in self._state.drones.values())

    def open_requests(self) -> tuple[Request, ...]:
        """One for each sensor that is owed a visit."""
        return tuple(v.request for v in self._state.requests.visits.rows.values() if not v.top_up)

    def level(self, sensor_id: str) -> Level | None:
        """None for a sensor that has neither reported nor been charged."""
        return self._state.beliefs.level(sensor_id)

    def status(self, request_id: str) -> RequestChanged | None:
        entry = self._state.requests.entries.rows.get(request_id)
        return entry.last if entry else None

    def objection(self, order: ev.Instruction) -> str | None:
        """Why `handle` would ignore it."""
        problem = orders.objection(self._state.site, order)
        if not problem and isinstance(order, ev.Operator) and order.request_id is not None:
            return self._state.requests.objection_to_cancel(order.request_id)
        return problem

    def _new_assigner(self) -> Assigner:
        state, policy = self._state, self._policy
        chosen = make_policy(policy, state.site, self._seed) if isinstance(policy, str) else policy
        return Assigner(state, self._traffic, chosen, self._think, plain=self._plain)

    def _flush(self) -> list[Command]:
        commands = self._state.out[:]
        self._state.out.clear()
        return commands

    @contextmanager
    def _think(self) -> Iterator[None]:
        """What `decide` has commanded so far must not leave through another thread's `handle`."""
        own = self._flush()
        try:
            with self._thinking():
                yield
        finally:
            self._state.out[:0] = own


def _on_drone_event(state: State, record: DroneRecord, event: ev.DroneEvent) -> None:
    match event:
        case ev.DroneReported():
            telemetry.on_telemetry(state, record, event)
        case ev.BatteryLearned():
            telemetry.on_battery_learned(state, record, event)
        case ev.ChargeEnded():
            telemetry.on_charge_ended(state, record, event)
        case ev.TookOff():
            telemetry.on_took_off(state, record, event.command_id, event.armed_s)
        case ev.SortieEnded():
            telemetry.on_sortie_ended(state, record, event)
        case ev.ChargeStarted():
            telemetry.on_charge_started(state, record, event)
        case ev.DroneLost():
            health.on_drone_lost(state, record, event)
        case ev.PilotTookOver():
            health.on_pilot_took_over(state, record, event)


def _recharging(state: State) -> list[Command]:
    standing = (r for r in state.drones.values() if r.mode in ("idle", "grounded"))
    return [Recharge(r.id, r.place.id) for r in standing if r.place.kind == "station"]
