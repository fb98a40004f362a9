"""A battery for PX4 SITL, whose own is a timer. It is drained along PX4's true track."""

from wrsn_planner.model import Drone
from wrsn_planner.sitl.faults import UNGUARDED, Fault, Faults
from wrsn_planner.sitl.mavlink.battery import send_battery
from wrsn_planner.sitl.mavlink.wire import Writer, mavlink
from wrsn_planner.sitl.vehicle import Truth, World
from wrsn_planner.sitl.vehicle.aircraft import IDLE_SHARE
from wrsn_planner.sitl.vehicle.battery import Battery
from wrsn_planner.sitl.vehicle.body import Body
from wrsn_planner.sitl.vehicle.gauge import Gauge

_RESTING_MPS = 0.1
_LOW_M = 0.3


def battery_parameters(gauge: Fault) -> dict[str, float]:
    """PX4 would take the missing estimate of the flight time left for none at all."""
    parameters: dict[str, float] = {"SIM_BAT_ENABLE": 0, "COM_FLTT_LOW_ACT": 0}
    return parameters | UNGUARDED if gauge.setting == "counted" else parameters


class FittedBattery:
    def __init__(self, world: World, drone: Drone, system_id: int, faults: Faults) -> None:
        self._world, self._airframe, self._faults = world, drone.airframe, faults
        start = world.start_of(drone)
        self._body, self._ground_m = (
            Body(start.x_m, start.y_m, start.elevation_m),
            start.elevation_m,
        )
        self._battery = Battery(drone.airframe, drone.start_charge)
        hover_w = self._battery.flight_w(self._body, world)
        self._gauge = Gauge(drone.airframe, self._battery, faults, hover_w)
        # PX4 takes a battery's reports from its own system, but not from its own component.
        self._writer = Writer(system_id, mavlink.MAV_COMP_ID_BATTERY)

    @property
    def energy_j(self) -> float:
        return self._battery.energy_j

    def run(self, truth: Truth, velocity: tuple[float, ...], seconds: float) -> list[bytes]:
        """`velocity` is east, north and up. Returns the packets for PX4."""
        battery, body = self._battery, self._body
        body.ax, body.ay = (velocity[0] - body.vx) / seconds, (velocity[1] - body.vy) / seconds
        body.vx, body.vy, body.vz = velocity
        stands = truth.altitude_m < self._ground_m + _LOW_M and abs(body.vz) < _RESTING_MPS
        share = truth.armed * (IDLE_SHARE if stands else 1.0)
        power_w = share * battery.flight_w(body, self._world)
        battery.age(self._faults.number("weak-pack", 1.0))
        battery.draw(power_w + truth.charger_on * self._airframe.charger_w, seconds)
        if truth.armed:
            battery.leave_station()
        elif self._world.spot_at(truth.x_m, truth.y_m):
            battery.recharge(seconds)
        send_battery(self._writer.mav, self._gauge.read())
        return self._writer.take()
