"""One simulation from start to end."""

from collections.abc import Iterator

from wrsn_planner.dispatch import Event
from wrsn_planner.dispatch.settings import DAY_S
from wrsn_planner.model import Progress, Site
from wrsn_planner.simulation.agenda import Agenda
from wrsn_planner.simulation.capacity import forewarnings
from wrsn_planner.simulation.convoys import ConvoyFleet
from wrsn_planner.simulation.field import LiveSensor
from wrsn_planner.simulation.fleet import DispatchedFleet
from wrsn_planner.simulation.outcome import EnergyAccount, Outcome, Sample
from wrsn_planner.simulation.scenario import Scenario
from wrsn_planner.simulation.tally import Tally
from wrsn_planner.simulation.voltmeters import Voltmeter, with_chemistry

SAMPLES = 120


def simulate(site: Site, scenario: Scenario, *, progress: Progress | None = None) -> Outcome:
    """On-demand operation in simulated time."""
    notes = forewarnings(site, scenario)
    world = _World(site if scenario.voltage_noise is None else with_chemistry(site), scenario)
    samples = []
    for step in range(1, SAMPLES + 1):
        world.run_until(scenario.end_s * step / SAMPLES)
        samples.append(world.sample())
        if progress:
            progress(step / SAMPLES, f"day {samples[-1].time_s / DAY_S:.1f}")
    return world.finish(tuple(samples), tuple(notes))


class _World:
    def __init__(self, site: Site, scenario: Scenario) -> None:
        self._site, self._scenario = site, scenario
        agenda, tally = self._agenda, self._tally = Agenda(), Tally()
        noise = scenario.voltage_noise
        send = self._send if noise is None else lambda _: None
        sensors = self._sensors = {
            s.id: LiveSensor(s, scenario, agenda, tally, send) for s in site.sensors
        }
        self._fleet = (
            ConvoyFleet(site, scenario, sensors, agenda, tally)
            if scenario.policy == "pushwait"
            else DispatchedFleet(site, scenario, sensors, agenda, tally)
        )
        self._drones_before_j = self._fleet.energy_j
        for sensor in sensors.values():
            sensor.start()
            if noise is not None:
                Voltmeter(sensor, noise, scenario.seed, agenda, self._send)
        self._fleet.act()

    def run_until(self, time_s: float) -> None:
        while self._agenda.run_next(time_s):
            self._fleet.act()

    def sample(self) -> Sample:
        sensors, tally = self._sensors.values(), self._tally
        for sensor in sensors:
            sensor.catch_up()
            sensor.count_if_late()
        self._fleet.catch_up()
        occupied_s = tally.busy_s + tally.recharging_s + tally.broken_s
        return Sample(
            time_s=self._agenda.now_s,
            dead=sum(sensor.dead for sensor in sensors),
            waiting=sum(sensor.asked_s is not None for sensor in sensors),
            requests=tally.requests,
            missed=tally.missed,
            answered=tally.latencies.count,
            latency_s=tally.latencies.total_s,
            dead_s=tally.dead_s,
            received_j=tally.received_j,
            spent_j=tally.spent_j,
            idle_s=max(0.0, len(self._site.drones) * self._agenda.now_s - occupied_s),
        )

    def finish(self, samples: tuple[Sample, ...], notes: tuple[str, ...]) -> Outcome:
        self._fleet.stop()
        site, tally, latencies = self._site, self._tally, self._tally.latencies
        energy = EnergyAccount(
            sensors_before_j=sum(sensor.energy_j for sensor in site.sensors),
            sensors_after_j=sum(sensor.energy_j for sensor in self._sensors.values()),
            received_j=tally.received_j,
            consumed_j=tally.consumed_j,
            spilt_j=tally.spilt_j,
            radiated_j=tally.radiated_j,
            drones_before_j=self._drones_before_j,
            drones_after_j=self._fleet.energy_j,
            recharged_j=tally.recharged_j,
            spent_j=tally.spent_j,
        )
        return Outcome(
            scenario=self._scenario,
            sensors=len(site.sensors),
            drones=len(site.drones),
            requests=samples[-1].requests,
            missed=samples[-1].missed,
            deaths=tally.deaths,
            dead_sensor_s=tally.dead_s,
            dead_s_by_sensor={name: s.dead_s for name, s in self._sensors.items() if s.dead_s},
            charges=tally.charges,
            top_ups=tally.top_ups,
            sorties=tally.sorties,
            diversions=tally.diversions,
            failures=tally.failures,
            mean_latency_s=latencies.total_s / latencies.count if latencies.count else None,
            p95_latency_s=latencies.percentile_s(0.95) if latencies.count else None,
            idle_s=samples[-1].idle_s,
            lowest_battery=tally.lowest_battery,
            energy=energy,
            samples=samples,
            notes=(*notes, *self._long_waits()),
        )

    def _long_waits(self) -> Iterator[str]:
        """A sensor that hardly drains is never late, so no figure shows that it was passed over."""
        half_s = self._scenario.end_s / 2
        asked_s = (s.asked_s for s in self._sensors.values() if not s.dead)
        if waiting := sum(time_s is not None and time_s < half_s for time_s in asked_s):
            yield (
                f"{waiting} request(s) were still waiting at the end, after more than half of the "
                "run. One counts as missed only once its sensor dies or its deadline passes."
            )

    def _send(self, event: Event) -> None:
        self._fleet.send(event)
