"""Seeded schedules of faults, and what must hold whatever they are.

The verdict rests on the vehicles' true state, not on what wrsn believes.
"""

import math
import random
from collections import Counter
from dataclasses import dataclass, field, replace
from itertools import combinations

from tests.builders import box
from tests.flight.rig import Rig
from tests.flight.sites import plan_of, quick_site
from wrsn_planner.airspace import airspace_of
from wrsn_planner.dispatch import (
    Alert,
    ChargeAsked,
    Operator,
    PadChanged,
    RequestChanged,
    SensorReported,
)
from wrsn_planner.flight import read_record, review
from wrsn_planner.model import InputError
from wrsn_planner.physics import Physics

FAULTS_END_S = 300
LIMIT_S = 5000
VEHICLE_FAULTS = (
    "loss=0.2",
    "delay=0.3",
    "link-down,for={long}",
    "link-down,for={short}",
    "upload-cut",
    "refuse-arm={times}",
    "refuse-mission={times}",
    "failed-takeoff={times}",
    "reboot",
    "lost",
    "drain=1.3",
    "pilot=return",
    "pilot=position",
    "failsafe=return",
    "failsafe=land",
    "unknown-battery,for={short}",
)
OTHER_FAULTS = (
    "dead-pad",
    "occupied-pad",
    "kill-controller",
    "kill-executor",
    "kill-both",
    "partition",
    "mischief",
    "pause",
    "return",
    "land",
    "cancel",
)
BATTERIES = (
    ("gauge=exact", "gauge=sag", "gauge=counted"),
    (
        "",
        "",
        "",
        "weak-pack=0.8",
        "current-error=0.9",
        "current-error=1.1",
        "current-error=0",
        "two-packs",
    ),
)
"""Each drone has one of each from the start."""
REACT_S = 15
"""How long wrsn must have been in touch with a drone to answer for it."""
TELLING = 0.1
"""The share of a battery that a fast drain must have taken before it can be seen."""
READ_EVERY_S = 45
MOST_TRIES = 3
"""Two, and one that was under way or unheard when the second was judged."""
LARGE_J = {"hover": 12_000.0, "land": 30_000.0, "either": 30_000.0}
"""By charge mode, a cell that takes two or three visits."""


@dataclass
class Result:
    seed: int
    faults: list = field(default_factory=list)
    broken: list = field(default_factory=list)
    counts: Counter = field(default_factory=Counter)


def random_site(chance):
    spots = [(x, y) for x in range(-150, 151, 30) for y in range(-120, 121, 30)]
    points = chance.sample([p for p in spots if math.hypot(*p) > 40], chance.randint(4, 8))
    site = quick_site(
        points,
        drones=chance.randint(1, 3),
        pads=chance.sample([(105, 45), (-105, -45)], chance.randint(0, 2)),
        charge_mode=chance.choice(["hover", "hover", "hover", "land"]),
    )
    return replace(site, no_fly=(box(40, -20, 50, -10),)) if chance.random() < 0.3 else site


@dataclass(frozen=True)
class Charging:
    """What a schedule's sensors and chargers are like."""

    either: bool = False
    large: bool = False
    feedback: bool = False
    readings: bool = False
    dead: bool = False
    """The receiver of s0. The large cell is that of s1."""

    @classmethod
    def drawn(cls, chance):
        either, large, feedback, readings, dead = (chance.random() < 0.3 for _ in range(5))
        return cls(
            either,
            large,
            feedback,
            readings,
            (feedback or readings) and (dead or chance.random() < 0.5),
        )

    def fitted(self, site):
        airframe = replace(site.drones[0].airframe, charger_feedback=self.feedback)
        sensors = list(site.sensors)
        if self.either:
            airframe = replace(airframe, charge_mode="either")
            sensors[2] = replace(sensors[2], charge_mode="land")
            sensors[3] = replace(sensors[3], charge_mode="hover")
        if self.large:
            sensors[1] = replace(sensors[1], capacity_j=LARGE_J[airframe.charge_mode])
        drones = tuple(replace(drone, airframe=airframe) for drone in site.drones)
        return replace(site, sensors=tuple(sensors), drones=drones)


class Schedule:
    def __init__(self, seed, site=None, batteries=True, charging=None):
        chance = self.chance = random.Random(seed)
        drawn = Charging() if site else Charging.drawn(random.Random(f"charging {seed}"))
        self.charging = charging or drawn
        site = self.site = self.charging.fitted(site or random_site(chance))
        plan = plan_of(site) if chance.random() < 0.5 else None
        self.rig = Rig(site, plan, seed=seed, policy=chance.choice(["auto", "njnp", "edf"]))
        self.result = Result(seed)
        fitting = random.Random(f"batteries {seed}")
        for drone in site.drones if batteries else ():
            for text in filter(None, map(fitting.choice, BATTERIES)):
                self.rig.inject(f"{text},drone={drone.id}")
                self.result.faults.append((0, text, drone.id))
        if self.charging.dead:
            self.rig.inject("dead-receiver=s0")
        self.result.faults.append((0, self.charging, ""))
        self.unread = False
        self.acknowledged = {charge.request_id for charge in plan.charges} if plan else set()
        self.asking = [] if plan else [(chance.randint(1, 150), s) for s in site.sensors * 2]
        self.due = sorted(
            (chance.randint(1, FAULTS_END_S), chance.choice(VEHICLE_FAULTS + OTHER_FAULTS))
            for _ in range(chance.randint(1, 5))
        )
        self.orders = []
        self.closed = set()
        self.in_touch_s = Counter()
        self.drained_j = Counter()
        self.savable = set()
        self.physics = Physics(site.drones[0].airframe)

    def run(self):
        rig = self.rig
        while rig.time_s < LIMIT_S:
            self._ask()
            self._read()
            while self.due and self.due[0][0] <= rig.time_s:
                self._strike(self.due.pop(0)[1])
            self._operate()
            rig.tick()
            self._watch()
            if self._over():
                break
        else:
            self._broke(f"it never ended: {rig.state()}")
        self._judge()
        return self.result

    def _over(self):
        rig = self.rig
        waiting = self.due or self.asking or self.orders or rig.controller is None
        busy = any(seat.vehicle.armed or seat.executor is None for seat in rig.seats.values())
        return not (waiting or busy or self.unread) and rig.controller.done

    def _true_j(self, sensor):
        gained_j = self.rig.world.receivers.received_j[sensor.id]
        return min(sensor.capacity_j, sensor.energy_j + gained_j)

    def _read(self):
        """A schedule with readings does not end before the last charge has had its reading."""
        rig = self.rig
        if not self.charging.readings:
            return
        if rig.controller and rig.time_s % READ_EVERY_S == 0:
            for sensor in self.site.sensors:
                rig.controller.tell(SensorReported(sensor.id, self._true_j(sensor)))
            self.unread = False
        self.unread |= rig.controller is None or any(s.command for s in rig.controller.drones())

    def _broke(self, rule):
        if rule not in self.result.broken:
            self.result.broken.append(rule)

    def _ask(self):
        """Every sensor asks twice under one id."""
        now = [s for at_s, s in self.asking if at_s <= self.rig.time_s]
        if now and self.rig.controller:
            self.asking = [(at_s, s) for at_s, s in self.asking if at_s > self.rig.time_s]
            answers = self.rig.controller.submit([ChargeAsked(s.id, s.id, s.energy_j) for s in now])
            self.acknowledged |= {answer.request_id for answer in answers if answer.accepted}

    def _strike(self, kind):
        rig, chance = self.rig, self.chance
        seat = rig.seats[chance.choice(list(rig.seats))]
        short, long = chance.randint(2, 30), chance.randint(30, 250)
        text = kind.format(short=short, long=long, times=chance.randint(1, 2))
        self.result.faults.append((rig.time_s, text, seat.id))
        if kind in VEHICLE_FAULTS:
            rig.inject(f"{text},drone={seat.id}")
            if kind.startswith(("pilot", "failsafe", "reboot")):
                self.orders.append((rig.time_s + short + 5, Operator("resume", seat.id)))
        elif kind.endswith("-pad"):
            self._spoil_pad(kind, short)
        elif kind.startswith("kill"):
            if kind != "kill-executor":
                rig.kill_controller(chance.choice([1, short, long]))
            for victim in {"kill-executor": [seat], "kill-both": rig.seats.values()}.get(kind, ()):
                victim.kill(chance.choice([1, short]) if kind == "kill-both" else long)
        elif kind == "partition":
            seat.cut_until_s = rig.time_s + long
        elif kind == "mischief":
            rig.mischief = 0.3
        elif kind == "cancel":
            self.orders.append(
                (0, Operator("cancel", request_id=chance.choice(self.site.sensors).id))
            )
        else:
            self.orders.append((0, Operator(kind, chance.choice([None, seat.id]))))
            self.orders.append((rig.time_s + long, Operator("resume")))

    def _spoil_pad(self, kind, noticed_s):
        if not self.site.pads:
            return
        pad = self.chance.choice(self.site.pads)
        self.rig.inject(f"{kind}={pad.id}")
        self.closed.add(pad.id)
        if kind == "occupied-pad" and self.chance.random() < 0.5:
            self.orders.append((self.rig.time_s + noticed_s, PadChanged(pad.id, "occupied")))

    def _operate(self):
        now = [order for order in self.orders if order[0] <= self.rig.time_s]
        for order in sorted(now, key=lambda order: order[0]) if self.rig.controller else ():
            self.orders.remove(order)
            try:
                self.rig.controller.tell(order[1])
            except InputError:
                assert order[1].request_id is not None
        # A pilot whose drone was not handed back does not hover until the battery is empty.
        for seat in self.rig.seats.values():
            hovers = seat.vehicle.armed and seat.vehicle.mode.name == "POSITION"
            if (
                hovers
                and not self.orders
                and self.in_touch_s[seat.id] == 0
                and self.rig.time_s % 60 == 0
            ):
                self.rig.inject(f"pilot=land,drone={seat.id}")

    def _watch(self):
        rig = self.rig
        for seat in rig.seats.values():
            self._watch_reserve(seat)
        for a, b in combinations(rig.seats.values(), 2):
            one, other = a.vehicle.body, b.vehicle.body
            across_m = math.hypot(one.x_m - other.x_m, one.y_m - other.y_m)
            if across_m > 8 or not (a.vehicle.armed or b.vehicle.armed):
                continue
            if a.vehicle.truth().crashed or b.vehicle.truth().crashed:
                continue
            up_m = abs(one.altitude_m - other.altitude_m)
            if up_m < 4:
                self.result.counts["schedules with a loss of separation"] = 1
            low = across_m < 3 and max(one.altitude_m, other.altitude_m) < 3
            if low and self._spot_distance_m(one, ()) < 3:
                self._broke(f"{a.id} and {b.id} met on a pad")

    def _spot_distance_m(self, body, closed, drone_id=None):
        airspace = airspace_of(self.site)
        drones = [d for d in self.site.drones if drone_id in (None, d.id)]
        spots = [airspace.home(drone).position for drone in drones]
        spots += [pad.position for pad in self.site.pads if pad.id not in closed]
        return min(math.hypot(body.x_m - spot.x_m, body.y_m - spot.y_m) for spot in spots)

    def _watch_reserve(self, seat):
        """A drone is savable once wrsn could know of its trouble and still fly it to a station."""
        rig, vehicle, airframe = self.rig, seat.vehicle, self.physics.airframe
        ours = seat.executor is not None and seat.executor.phase != "released"
        heard = seat.link_up and rig.controller is not None and rig.time_s >= seat.cut_until_s
        known = not vehicle.faults.has("unknown-battery")
        self.in_touch_s[seat.id] = self.in_touch_s[seat.id] + 1 if ours and heard and known else 0
        if not vehicle.armed or not self.in_touch_s[seat.id]:
            self.savable.discard(seat.id)
            return
        drain = vehicle.faults.number("drain", 1.0) / vehicle.faults.number("weak-pack", 1.0)
        self.drained_j[seat.id] += self.physics.hover_w * (drain > 1)
        seen = drain == 1 or self.drained_j[seat.id] >= TELLING * airframe.battery_j
        if seen and self.in_touch_s[seat.id] >= REACT_S and seat.id not in self.savable:
            body, physics = vehicle.body, self.physics
            height_m = max(airframe.cruise_height_m, body.altitude_m)
            away_m = self._spot_distance_m(body, self.closed, seat.id)
            way = physics.climb(height_m - body.altitude_m) + physics.leg(away_m, 0.0)
            way += physics.landing(height_m) + physics.hold(REACT_S)
            if seat.true_j - drain * way.energy_j >= airframe.reserve_j:
                self.savable.add(seat.id)
        if seat.true_j < airframe.reserve_j and seat.id in self.savable:
            self._broke(f"{seat.id} went below its reserve with a station in reach")

    def _judge(self):
        rig, counts = self.rig, self.result.counts
        if rig.controller is None:
            return
        rig.controller.flush()
        record = read_record(rig.journal)
        counted = Counter(charge.request_id for charge in record.charges)
        stored = {request.request_id: request.status for request in record.requests}
        still_open = {request.id for request in rig.controller.open_requests()}
        for request_id in sorted(self.acknowledged):
            status = rig.controller.status(request_id)
            if status is None or stored.get(request_id) != status.status:
                self._broke(f"request {request_id} was lost")
                continue
            is_open = status.status in ("waiting", "assigned")
            counts["requests " + ("still open" if is_open else status.status)] += 1
            if is_open != (request_id in still_open):
                self._broke(f"request {request_id} is {status.status}, but not in the queue")
            if self._takes_one_charge(request_id) and counted[request_id] != (
                status.status == "served"
            ):
                self._broke(f"request {request_id} was counted {counted[request_id]} times")
        for charge in record.charges:
            if self._takes_one_charge(charge.sensor_id):
                self._judge_charge(charge)
        self._judge_energy(record)
        visits = Counter(c.sensor_id for sortie in record.flown for c in sortie.charges)
        once = filter(self._takes_one_charge, visits)
        counts["sensors charged twice"] = sum(visits[sensor_id] > 1 for sensor_id in once)
        counts["requests"] = len(self.acknowledged)
        counts["faults"] = len(self.result.faults) - 1 + self.charging.dead
        counts["sorties"] = len(record.flown)
        counts["diversions"] = sum(sortie.outcome == "diverted" for sortie in record.flown)
        reserve_j = self.physics.airframe.reserve_j
        counts["drones below their reserve"] = sum(
            s.least_j < reserve_j for s in rig.seats.values()
        )

    def _takes_one_charge(self, sensor_id):
        charging = self.charging
        measured = charging.feedback or charging.readings
        return not (measured or (charging.large and sensor_id == "s1"))

    def _judge_energy(self, record):
        """Served means that the energy truly arrived, and only a dead receiver is called one."""
        rig, counts, dead = self.rig, self.result.counts, self.charging.dead
        served = {r.sensor_id for r in record.requests if r.status == "served"}
        for sensor_id in served.union(review(record).served):
            sensor = self.site.sensor_by_id[sensor_id]
            if self._true_j(sensor) < 0.9 * sensor.capacity_j:
                self._broke(f"{sensor_id} is served with {self._true_j(sensor):.0f} J")
        if len({(c.request_id, c.start_s) for c in record.charges}) < len(record.charges):
            self._broke("a charge was counted twice")
        changes = [news for news in rig.news if isinstance(news, RequestChanged)]
        told = Counter(change.sensor_id for change in changes if change.status == "served")
        for sensor_id, times in told.items():
            if times > 1 and not (dead and sensor_id == "s0"):
                self._broke(f"{sensor_id} was served {times} times")
        if dead and self.charging.feedback and told["s0"]:
            self._broke("the dead receiver was served in spite of the feedback")
        blamed = {n.sensor_id for n in rig.news if isinstance(n, Alert) and n.kind == "no-charge"}
        if blamed - ({"s0"} if dead else set()):
            self._broke(f"a sound receiver was given up: {blamed}")
        flown = [charge for sortie in record.flown for charge in sortie.attempts]
        tries = sum(c.sensor_id == "s0" and c.ending == "nothing-delivered" for c in flown)
        if dead and tries > MOST_TRIES:
            self._broke(f"the dead receiver was tried {tries} times")
        counts["dead receivers"] = int(dead)
        counts["dead receivers given up"] = len(blamed)
        counts["large cells"] = int(self.charging.large)
        counts["large cells filled"] = int(self.charging.large and "s1" in served)
        counts["schedules with either"] = int(self.charging.either)

    def _judge_charge(self, charge):
        sensor = self.site.sensor_by_id[charge.sensor_id]
        need_s = (sensor.capacity_j - sensor.energy_j) / self.physics.airframe.delivered_w
        given_s = sum(seat.charged_s[sensor.id] for seat in self.rig.seats.values())
        if given_s < need_s - 2:
            self._broke(f"{sensor.id} was counted after {given_s:.0f} s of {need_s:.0f}")


def run_schedule(seed):
    return Schedule(seed).run()
