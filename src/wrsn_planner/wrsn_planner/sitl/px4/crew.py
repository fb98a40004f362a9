"""Who stands beside a PX4 in the field: they see its true state, and they hold its transmitter."""

import math

from wrsn_planner.sitl.faults import TIGHTENED, Faults
from wrsn_planner.sitl.mavlink.parameters import from_wire, on_wire
from wrsn_planner.sitl.mavlink.wire import Framer, Message, Writer, mavlink
from wrsn_planner.sitl.parameters import CHARGER_PIN
from wrsn_planner.sitl.ports import SerialPort
from wrsn_planner.sitl.px4.battery import FittedBattery
from wrsn_planner.sitl.px4.equipment import Equipment
from wrsn_planner.sitl.vehicle import Mode, Truth, World

_PILOT_SYSTEM_ID = 254
_STICKS_WALL_S = 0.05
_STICKS_BEFORE_SWITCH = 4
"""PX4 believes in a transmitter only once it has heard centred sticks for a while."""
_CHARGER_ON_US = 1700
_MODES = {mode.custom_mode: mode.name.lower() for mode in Mode}
_LIMITS: dict[str, dict[str, float]] = TIGHTENED | {
    "rc-loss": {"COM_RC_LOSS_T": 0.5},
    "link-down": {"COM_DL_LOSS_T": 10},
}
"""PX4 SITL multiplies these two waits by its speed. For a real loss they are an aircraft's."""


class Crew:
    def __init__(
        self,
        world: World,
        system_id: int,
        faults: Faults,
        battery: FittedBattery | None,
        equipment: Equipment,
    ) -> None:
        self._equipment = equipment
        self._battery, self._velocity = battery, (0.0, 0.0, 0.0)
        self.terminal = SerialPort()
        self.ready = False
        self.truth = Truth(0.0, 0.0, 0.0, 0.0, math.nan, False, True, "", False, 0.0, False)
        """It has an energy only with a fitted battery, and never tells of a crash."""
        self._world, self._system_id, self._faults = world, system_id, faults
        self._framer = Framer()
        self._writer = Writer(_PILOT_SYSTEM_ID, mavlink.MAV_COMP_ID_MISSIONPLANNER)
        self._liftoff_s: float | None = None
        self._sticks_due, self._sticks_wall_s = 0.0, 0.0
        self._switch: tuple[Mode, int] | None = None
        """The mode that the pilot will choose, after that many more stick messages."""
        self._untouched: dict[str, float] = {}
        self._moved: dict[str, float] = {}

    def run(self, wall_s: float) -> None:
        for packet in self._framer.feed(self.terminal.read()):
            if (message := self._writer.decode(packet)) is not None:
                self._watch(message)
        for fault in self._faults.update(self.truth.time_s, self._liftoff_s):
            if fault.kind == "pilot":
                self._faults.end("rc-loss")
                self._switch = (Mode[str(fault.setting).upper()], _STICKS_BEFORE_SWITCH)
                self._sticks_due = math.inf
            elif fault.kind == "rc-loss":
                self._sticks_due = _STICKS_BEFORE_SWITCH
        self._move_limits()
        if self._sticks_due and wall_s >= self._sticks_wall_s + _STICKS_WALL_S:
            self._sticks_wall_s = wall_s
            self._fly_by_hand()
        if packets := self._writer.take() + self._equipment.writer.take():
            self.terminal.write(packets)

    def _watch(self, message: Message) -> None:
        name, truth = message.get_type(), self.truth
        if name == "HIL_STATE_QUATERNION":
            x_m, y_m = self._world.to_local(message.lat / 1e7, message.lon / 1e7)
            self.truth = truth._replace(x_m=x_m, y_m=y_m, altitude_m=message.alt / 1000)
            self._velocity = (message.vy / 100, message.vx / 100, -message.vz / 100)
        elif name == "LOCAL_POSITION_NED":
            self._equipment.look_for_beacon(truth, message)
        elif name == "SERVO_OUTPUT_RAW":
            # The microseconds are 32 bits, and run over after 71 minutes.
            step_s = (message.time_usec - round(truth.time_s * 1e6)) % 2**32 / 1e6
            self.truth = truth._replace(
                time_s=truth.time_s + step_s,
                charger_on=getattr(message, f"servo{CHARGER_PIN}_raw") > _CHARGER_ON_US,
                charger_s=truth.charger_s + step_s * truth.charger_on,
            )
            self._equipment.charge(truth, step_s)
            if self._battery is not None and step_s > 0:
                self.terminal.write(self._battery.run(truth, self._velocity, step_s))
                self.truth = self.truth._replace(energy_j=self._battery.energy_j)
        elif name == "HEARTBEAT":
            armed = bool(message.base_mode & mavlink.MAV_MODE_FLAG_SAFETY_ARMED)
            self.truth = truth._replace(armed=armed, mode=_MODES.get(message.custom_mode, "other"))
            for kind in TIGHTENED if truth.armed and not armed else ():
                self._faults.end(kind)
        elif name == "EXTENDED_SYS_STATE":
            landed = message.landed_state == mavlink.MAV_LANDED_STATE_ON_GROUND
            self.truth = truth._replace(landed=landed)
            self._liftoff_s = None if landed else self._liftoff_s or truth.time_s
        elif name == "SYS_STATUS" and not self.ready:
            unread = [n for limits in _LIMITS.values() for n in limits if n not in self._untouched]
            for each in unread:
                self._writer.mav.param_request_read_send(self._system_id, 1, each.encode(), -1)
            armable = message.onboard_control_sensors_health & mavlink.MAV_SYS_STATUS_PREARM_CHECK
            self.ready = bool(armable and truth.time_s and not unread)
        elif name == "PARAM_VALUE" and message.param_id not in self._moved:
            self._untouched.setdefault(message.param_id, from_wire(message))

    def _move_limits(self) -> None:
        kinds = [kind for kind in _LIMITS if self.ready and self._faults.has(kind)]
        moved = {name: value for kind in kinds for name, value in _LIMITS[kind].items()}
        if moved != self._moved:
            for name, value in ({n: self._untouched[n] for n in self._moved} | moved).items():
                self._writer.mav.param_set_send(self._system_id, 1, name.encode(), *on_wire(value))
            self._moved = moved

    def _fly_by_hand(self) -> None:
        mav = self._writer.mav
        mav.manual_control_send(self._system_id, 0, 0, 500, 0, 0)
        self._sticks_due -= 1
        if self._switch is not None:
            mode, wait = self._switch
            self._switch = (mode, wait - 1) if wait > 1 else None
            if self._switch is None:
                command = mavlink.MAV_CMD_DO_SET_MODE
                mav.command_long_send(self._system_id, 1, command, 0, 1, *mode.value, 0, 0, 0, 0)
