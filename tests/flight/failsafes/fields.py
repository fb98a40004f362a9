"""One drone in a field, seen by its true state: in simulated time, or live through MAVSDK."""

import math
from collections import Counter
from contextlib import contextmanager

from tests.flight.live import flying
from tests.flight.rig import Rig
from wrsn_planner.flight import read_record


class Field:
    """`track` is the true track, `sent` the verbs sent with the true time of each, and
    `charged_s` how long the charger was truly on at each sensor."""

    def __init__(self, site):
        self.site, self.track, self.sent, self.charged_s = site, [], [], Counter()

    def until(self, condition):
        self._run(lambda: condition(self._look()))
        return self.track[-1]

    def record(self):
        self.controller.flush()
        return read_record(self.journal)

    def _look(self):
        now = self._truth()
        for sensor in self.site.sensors if self.track else ():
            place = (sensor.position.x_m, sensor.position.y_m)
            if math.dist((now.x_m, now.y_m), place) < 3 and now.altitude_m < 6:
                self.charged_s[sensor.id] += now.charger_s - self.track[-1].charger_s
        self.track.append(now)
        return now


class Stepped(Field):
    def __init__(self, site, plan, parameters):
        super().__init__(site)
        rig = Rig(site, plan, parameters=parameters)
        vehicle = rig.seats["d1"].vehicle
        self.controller, self.journal, self.sent = (
            rig.controller,
            rig.journal,
            rig.seats["d1"].performed,
        )
        self.inject, self.clear, self._run = rig.inject, vehicle.clear, rig.run
        self._truth, self.parameter = vehicle.truth, vehicle.parameters.get


class Live(Field):
    def __init__(self, site, fleet, flight):
        super().__init__(site)
        link = flight.links["d1"]
        self.controller, self.journal = flight.controller, flight.journal
        self.inject, self.clear, self._run = fleet.inject, fleet.clear, flight.until
        self._truth = lambda: fleet.truth()[0]
        self.parameter = lambda name: link.parameters([name])[name]
        perform = link.perform

        def noted(action):
            self.sent.append((self._truth().time_s, action.verb))
            return perform(action)

        link.perform = noted


@contextmanager
def live(site, plan, started):
    with started as fleet, flying(site, plan, fleet) as flight:
        yield Live(site, fleet, flight)
