"""The real controller, journal and executors, flying built-in vehicles in simulated time.

Only the threads, MAVSDK and the sockets are left out. A tick is one second on every clock.
"""

import json
import math
import random
from collections import Counter, deque

from wrsn_planner.airspace import airspace_of
from wrsn_planner.battery import Pack
from wrsn_planner.dispatch import ChargeCounted, Notice
from wrsn_planner.flight import Controller, Journal
from wrsn_planner.flight.executor.checkpoint import Memory
from wrsn_planner.flight.executor.executor import Executor
from wrsn_planner.flight.journal.store import encode
from wrsn_planner.flight.link.telemetry import Answer, Telemetry
from wrsn_planner.formats import from_json
from wrsn_planner.sitl.faults import Fault
from wrsn_planner.sitl.vehicle import Mode, Vehicle, World

NO_ANSWER = Answer("the vehicle did not answer")
TIMEOUT_S = 4
WARNING = 4
MODES = {"hold": Mode.HOLD, "start": Mode.MISSION, "land": Mode.LAND}
ROUND_TRIPS_PER_TICK = 4


class Seat:
    """One vehicle with its link and its executor."""

    def __init__(self, rig, drone):
        self.rig, self.id = rig, drone.id
        self.vehicle = Vehicle(rig.world, drone, rig.parameters)
        self.executor = self._started(Memory())
        self.stored, self.milestone = encode(Memory()), None
        self.dead_until_s = self.cut_until_s = 0
        self.answer, self.answer_at_s = None, 0
        self.performed = []
        self.charged_s = Counter()
        self.least_j = self.vehicle.battery.energy_j

    def _started(self, memory):
        held = self.vehicle.parameters

        def failsafe_gauge():
            return held["BAT_CRIT_THR"] if held["COM_LOW_BAT_ACT"] else 0.0

        return Executor(self.rig.site, self.id, "built-in", memory, failsafe_gauge=failsafe_gauge)

    @property
    def link_up(self):
        return not self.vehicle.silent and self.vehicle.faults.value("link-down") is None

    @property
    def true_j(self):
        """The true state of charge times the label, since a reserve is a share of the real pack."""
        return self.vehicle.battery.fraction * self.vehicle.drone.airframe.battery_j

    def kill(self, for_s):
        self.executor, self.answer, self.dead_until_s = None, None, self.rig.time_s + for_s

    def fly(self):
        vehicle = self.vehicle
        before_s = vehicle.payload.charger_s
        vehicle.advance(self.rig.time_s)
        if vehicle.armed:
            self.least_j = min(self.least_j, self.true_j)
        if vehicle.payload.charger_s > before_s:
            body = vehicle.body
            for sensor in self.rig.site.sensors:
                place = sensor.position
                if math.dist((body.x_m, body.y_m, body.altitude_m), (place.x_m, place.y_m, 2)) < 4:
                    self.charged_s[sensor.id] += vehicle.payload.charger_s - before_s

    def think(self, orders, *, hears):
        """Gives a report, if there is one."""
        now_s = self.rig.time_s
        if self.executor is None:
            if now_s < self.dead_until_s:
                return None
            memory = from_json(Memory, json.loads(self.stored))
            self.executor = self._started(memory)
        executor = self.executor
        for severity, text in self.vehicle.take_texts():
            if severity <= WARNING and self.link_up:
                executor.hear_warning(text)
        for order in orders:
            executor.obey(order)
        for _ in range(ROUND_TRIPS_PER_TICK):
            if hears and self.link_up and not self._lost(self._loss):
                executor.hear(self._telemetry(), now_s)
            hears = self.answer is not None and now_s >= self.answer_at_s
            if hears:
                executor.answer(self.answer, now_s)
                self.answer = None
            action = executor.step(now_s)
            if executor.milestone != self.milestone or now_s % 20 == 0:
                self.milestone, self.stored = executor.milestone, encode(executor.memory)
            if action is None:
                break
            self._send(action)
            hears = True
        return executor.report(serial=now_s)

    @property
    def _loss(self):
        return self.vehicle.faults.number("loss", 0.0)

    def _lost(self, chance):
        return chance > 0 and self.rig.random.random() < chance

    def _send(self, action):
        """MAVSDK repeats a message, so one exchange fails far less often than one packet."""
        faults, now_s = self.vehicle.faults, self.rig.time_s
        if action.verb == "upload" and faults.has("upload-cut"):
            self.vehicle.clear("upload-cut")
            self.vehicle.inject(Fault("link-down", for_s=self.rig.random.uniform(5, 60)))
        delay_s = faults.number("delay", 0.0) * (20 if action.mission else 2)
        self.answer, self.answer_at_s = NO_ANSWER, now_s + TIMEOUT_S
        if action.verb == "arm" and self.vehicle.delays_arming():
            return
        if self.link_up and not self._lost(self._loss / 4):
            self.performed.append((now_s, action.verb))
            answer = Answer() if self._perform(action) else Answer(self._said(), refused=True)
            if not self._lost(self._loss / 4):
                self.answer, self.answer_at_s = answer, now_s + round(delay_s)

    def _perform(self, action):
        vehicle, verb = self.vehicle, action.verb
        if verb in MODES:
            return vehicle.set_mode(MODES[verb])
        if verb in ("verify", "compare"):
            same = vehicle.navigator.items == action.mission.items
            return same and (verb == "compare" or vehicle.set_current(0))
        return {
            "upload": lambda: vehicle.upload(action.mission),
            "arm": vehicle.arm,
            "disarm": vehicle.disarm,
            "switch": lambda: vehicle.command(action.command, action.params),
            "skip": lambda: True,
        }[verb]()

    def _said(self):
        return "; ".join(text for _, text in self.vehicle.take_texts()[-1:]) or "it differs"

    def _telemetry(self):
        vehicle, faults = self.vehicle, self.vehicle.faults
        known, reading = not faults.has("unknown-battery"), vehicle.reading
        return Telemetry(
            vehicle.uptime_s,
            *self.rig.projection.to_geo(*vehicle.estimate),
            vehicle.height_m,
            vehicle.armed,
            not vehicle.landed,
            vehicle.mode.name.lower(),
            vehicle.navigator.current,
            len(vehicle.navigator.items),
            battery=round(reading.shown, 2) if known else None,
            packs=(Pack(round(reading.volts, 3), reading.amps),) * reading.packs * known,
            has_fix=not faults.has("no-fix"),
            failsafe=vehicle.in_failsafe,
            has_rtk=vehicle.has_rtk,
            sees_beacon=vehicle.sees_beacon,
            charger_w=vehicle.charger_w,
        )


class Rig:
    def __init__(self, site, plan=None, *, seed=0, policy="auto", journal=None, parameters=None):
        self.parameters = parameters
        self.site, self.plan, self.policy = site, plan, policy
        self.random = random.Random(seed)
        self.projection = airspace_of(site).projection
        self.world = World(site, seed)
        self.journal = journal or Journal(None)
        self.time_s = 0
        self.news = []
        self.mischief = 0.0
        """The chance that a message between controller and executor is lost, or repeated late."""
        self.seats = {drone.id: Seat(self, drone) for drone in site.drones}
        self.controller, self.dead_until_s = None, 0
        self._late = deque()
        self._start_controller()

    @property
    def served(self):
        return [item.charge.sensor_id for item in self.news if isinstance(item, ChargeCounted)]

    @property
    def notices(self):
        return "\n".join(item.message for item in self.news if isinstance(item, Notice))

    def inject(self, text):
        fault = Fault.parse(text)
        for seat in self.seats.values():
            if fault.drone in (None, seat.id):
                seat.vehicle.inject(fault)

    def kill_controller(self, for_s):
        self.controller, self.dead_until_s = None, self.time_s + for_s

    def tick(self):
        self.time_s += 1
        if self.controller is None and self.time_s >= self.dead_until_s:
            self._start_controller()
        for seat in self.seats.values():
            seat.fly()
            self._deliver(seat, seat.think((), hears=True))
        while self.controller and self._late and self._late[0][0] <= self.time_s:
            self.controller.hear(self._late.popleft()[1])
        for order in self.controller.step() if self.controller else ():
            seat = self.seats[order.drone_id]
            if seat.executor and self._gets_through(seat):
                seat.executor.obey(order)
                if order.command and order.command.command_id > seat.executor.memory.command_id:
                    seat.think((order,), hears=False)

    def run(self, until=None, limit_s=6000):
        """To the end of the work, or until the condition holds."""
        until = until or (lambda: self.controller is not None and self.controller.done)
        for _ in range(limit_s):
            self.tick()
            if until():
                return self
        raise AssertionError(f"Still going after {limit_s} s: {self.state()}")

    def state(self):
        drones = self.controller.drones() if self.controller else ()
        return [
            (s.drone_id, s.mode, s.note, getattr(self.seats[s.drone_id].executor, "phase", None))
            for s in drones
        ]

    def _start_controller(self):
        self.controller = Controller(
            self.site,
            self.journal,
            plan=self.plan,
            policy=self.policy,
            listener=self.news.append,
            wall=lambda: float(self.time_s),
        )

    def _gets_through(self, seat):
        return self.time_s >= seat.cut_until_s and self.random.random() >= self.mischief

    def _deliver(self, seat, report):
        if report is None or self.controller is None:
            return
        if self._gets_through(seat):
            self.controller.hear(report)
        if self.random.random() < self.mischief:
            self._late.append((self.time_s + self.random.randint(1, 8), report))
