"""Obedient drones with telemetry, for driving a dispatcher second by second."""

from dataclasses import dataclass, field

from tests.builders import make_site, plan_in_order
from wrsn_planner import dispatch as d
from wrsn_planner.airspace import airspace_of
from wrsn_planner.dispatch.fleet.track import Track
from wrsn_planner.flight import Journal
from wrsn_planner.flight.journal.reader import dispatcher_rows
from wrsn_planner.flight.journal.writer import JournalWriter
from wrsn_planner.model import Airframe, Point
from wrsn_planner.physics import Physics

STEP_S = 2.0
QUICK = Airframe(recharge_w=3000)
RING = [(300, 0), (300, 300), (0, 300), (-300, 300), (-300, 0), (-300, -300), (0, -300)]


@dataclass
class Body:
    physics: Physics
    at: tuple
    energy_j: float
    drain: float = 1.0
    heard: bool = True
    gauge_works: bool = True
    answers: list = field(default_factory=list)
    """The outcomes with which it turns down its next commands."""
    fly: d.Fly | None = None
    track: Track | None = None
    charged: int = 0
    spent_j: float = 0.0
    station: str | None = None
    last_command: int = 0


class World:
    def __init__(self, site, **options):
        self.site, self.options = site, {"policy": "edf"} | options
        self.dispatcher = d.Dispatcher(site, **self.options)
        self.now_s, self.log, self.rows, self.dead_pads = 0.0, [], {}, set()
        self.lowest, self._journal, self._writer = 1.0, None, None
        self.bodies = {}
        self.flown = lambda ended: ended
        """What a drone reports of a charge that it has flown."""
        for drone in site.drones:
            start = airspace_of(site).start(drone)
            at = start.place.position
            physics = Physics(drone.airframe, site.wind)
            self.bodies[drone.id] = Body(physics, (at.x_m, at.y_m, at.elevation_m), start.energy_j)

    def send(self, event):
        commands = self.dispatcher.handle(event, self.now_s)
        self._obey(commands)
        return commands

    def ask(self, *sensor_ids, energy_j=400.0, **fields):
        for sensor_id in sensor_ids or self.site.sensor_by_id:
            self.send(d.ChargeAsked(sensor_id, sensor_id, energy_j, **fields))

    def run(self, seconds):
        end_s = self.now_s + seconds
        self.until(lambda: self.now_s >= end_s)

    def until(self, condition, most_s=20_000):
        end_s = self.now_s + most_s
        while not condition():
            assert self.now_s < end_s, self.dispatcher.drones()
            for drone_id, body in self.bodies.items():
                self._step(drone_id, body)
            self._obey(self.dispatcher.decide(self.now_s))
            self.now_s += STEP_S

    def finish(self):
        self.run(STEP_S)
        self.until(lambda: self.dispatcher.done)

    def restart(self):
        """By way of a journal, so that every row is written and read."""
        if self._writer is None:
            self._journal = Journal(None)
            self._writer = JournalWriter(self._journal, self.site, None)
        self._writer.commit(self.dispatcher.changes(), {}, self.now_s)
        self.rows = dispatcher_rows(self._journal)
        self.dispatcher = d.Dispatcher(self.site, **self.options, saved=self.rows, now_s=self.now_s)

    def all(self, kind):
        return [command for command in self.log if isinstance(command, kind)]

    def status(self, drone_id):
        return next(s for s in self.dispatcher.drones() if s.drone_id == drone_id)

    @property
    def served(self):
        return sorted(counted.charge.sensor_id for counted in self.all(d.ChargeCounted))

    def said(self, request_id):
        """Each status that the request has been given."""
        return [c.status for c in self.all(d.RequestChanged) if c.request_id == request_id]

    @property
    def notices(self):
        return "\n".join(notice.message for notice in self.all(d.Notice))

    def _obey(self, commands):
        self.log += commands
        for command in commands:
            body = self.bodies.get(getattr(command, "drone_id", None))
            if isinstance(command, d.Recharge):
                body.station = command.station_id
            elif isinstance(command, d.Fly | d.Land) and body.heard:
                self._take(body, command)

    def _take(self, body, command):
        if command.command_id <= body.last_command:
            return
        body.last_command, ids = command.command_id, (command.drone_id, command.command_id)
        if isinstance(command, d.Land):
            body.fly, body.at = None, (*body.at[:2], 0.0)
            self.send(d.SortieEnded(*ids, "completed", Point(*body.at), body.energy_j))
        elif body.answers:
            self.send(d.SortieEnded(*ids, body.answers.pop(0), reason="it says no"))
        else:
            body.fly, body.track = command, Track(body.physics, command.sortie)
            body.charged, body.spent_j, body.station = 0, 0.0, None
            self.send(d.TookOff(*ids))

    def _step(self, drone_id, body):
        battery_j = body.physics.airframe.battery_j
        if body.fly is not None:
            self._advance(drone_id, body)
        elif body.station and body.station not in self.dead_pads:
            body.energy_j = body.physics.recharged_j(body.energy_j, STEP_S)
        self.lowest = min(self.lowest, body.energy_j / battery_j)
        if body.heard:
            gauge_j = body.energy_j if body.gauge_works else None
            airborne = body.fly is not None and self.now_s < body.fly.sortie.end_s
            self.send(
                d.DroneReported(drone_id, *body.at, gauge_j, airborne, None, body.last_command)
            )

    def _advance(self, drone_id, body):
        sortie, ids = body.fly.sortie, (drone_id, body.fly.command_id)
        body.at = body.track.position(self.now_s - sortie.start_s)
        spent_j = body.track.spent_by_j(self.now_s - sortie.start_s)
        body.energy_j -= body.drain * (spent_j - body.spent_j)
        body.spent_j = spent_j
        if not body.heard:
            return
        for charge in sortie.charges[body.charged :]:
            if self.now_s >= charge.start_s + charge.duration_s:
                body.charged += 1
                self.send(self.flown(d.ChargeEnded(*ids, charge)))
        if self.now_s >= sortie.free_s:
            body.fly = None
            self.send(d.SortieEnded(*ids, "completed", Point(*body.at), body.energy_j))


def planned(points=RING, drones=1, airframe=QUICK, pads=(), **options):
    site = make_site(points, drones, airframe, pads)
    plan = plan_in_order(site)
    return World(site, plan=plan, **options), plan


def everyone(world):
    return sorted(world.site.sensor_by_id)


def airborne(points=RING[:3], drones=1, pads=(), **options):
    """On demand, with d1 a minute into a tour of every sensor."""
    world = World(make_site(points, drones, QUICK, pads), **options)
    world.ask()
    world.until(lambda: world.all(d.Fly))
    world.run(36)
    return world


def far_site():
    return {"points": [(5500, 0)], "pads": [(4000, 0), (4000, 300)]}
