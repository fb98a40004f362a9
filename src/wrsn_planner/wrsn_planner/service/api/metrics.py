"""The controller's board in Prometheus's text format."""

import math
import time
from collections import Counter
from collections.abc import Iterator

from prometheus_client import CollectorRegistry, ProcessCollector
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from wrsn_planner.service.api.backend import Backend


def registry(backend: Backend) -> CollectorRegistry:
    found = CollectorRegistry()
    ProcessCollector(registry=found)
    found.register(_Fleet(backend))
    return found


class _Fleet(Collector):
    def __init__(self, backend: Backend) -> None:
        self._backend = backend

    def collect(self) -> Iterator[Metric]:
        controller = self._backend.controller
        board, site, now_s = controller.board, controller.site, controller.now_s
        for name, meaning, total in (
            ("charges", "Charges that counted.", board.charges),
            ("readings", "Readings received since the start.", board.readings),
            ("dispatcher_turns", "Turns of the dispatcher.", board.turns),
            ("dispatcher_seconds", "Time that those turns took.", board.deciding_s),
        ):
            yield CounterMetricFamily(f"wrsn_{name}", meaning, total)
        heard = [(s, b) for s in site.sensors if (b := board.beliefs.get(s.id))]
        empty = sum(belief.energy_at(now_s) <= sensor.minimum_j for sensor, belief in heard)
        wind = board.weather.wind if board.weather else site.wind
        held = sum(map(bool, board.holds.values()))
        age_s = time.monotonic() - board.turned_wall_s
        for name, meaning, value in (
            ("sensors", "Sensors of the site.", len(site.sensors)),
            ("sensors_heard", "Sensors whose level is known.", len(heard)),
            ("sensors_empty", "Sensors that are believed to be empty.", empty),
            ("open_requests", "Requests that wait or are assigned.", len(board.open)),
            ("alerts", "Alerts that nobody has acknowledged.", len(board.alerts)),
            ("drones_held", "Drones held by the hours or the weather.", held),
            ("wind_meters_per_second", "The wind, with gusts.", wind.speed_mps + wind.gust_mps),
            ("dispatcher_age_seconds", "Time since the dispatcher's last turn.", age_s),
            *((name, meaning, read()) for name, (meaning, read) in self._backend.gauges.items()),
        ):
            yield GaugeMetricFamily(f"wrsn_{name}", meaning, value)
        modes = GaugeMetricFamily("wrsn_drones", "Drones in each mode.", labels=["mode"])
        for mode, number in Counter(status.mode for status in controller.drones()).items():
            modes.add_metric([mode], number)
        yield modes
        yield from self._drones()

    def _drones(self) -> Iterator[Metric]:
        controller = self._backend.controller
        board, labels = controller.board, ["drone"]
        charge = GaugeMetricFamily("wrsn_drone_charge_ratio", "State of charge.", labels=labels)
        link = GaugeMetricFamily("wrsn_link_age_seconds", "Time since telemetry.", labels=labels)
        for drone in controller.site.drones:
            heard_s = board.heard_wall_s.get(drone.id, -math.inf)
            link.add_metric([drone.id], time.monotonic() - heard_s)
            if (report := board.reports.get(drone.id)) and report.energy_j is not None:
                charge.add_metric([drone.id], report.energy_j / drone.airframe.battery_j)
        yield from (charge, link)
