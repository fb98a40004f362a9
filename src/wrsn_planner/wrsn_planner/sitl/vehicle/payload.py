"""What the vehicle carries: the sensor charger and a camera."""

import math
from collections.abc import Mapping, Sequence

from wrsn_planner.model import Airframe, Command
from wrsn_planner.sitl.vehicle.body import Body
from wrsn_planner.sitl.vehicle.stock import FIRST_ACTUATOR

Params = Sequence[float | None]
_ALWAYS_PREARMED = 2


class Payload:
    def __init__(self, airframe: Airframe, body: Body, parameters: Mapping[str, float]) -> None:
        self._parameters = parameters
        self._airframe = airframe
        self._body = body
        self._spacing_m = 0.0
        self._since_photo_m = 0.0
        self._camera_on = False
        self._switched_on = self._wired = False
        self.armed = False
        self.actuators: dict[int, float] = {}
        """The last value that each actuator, from 1, was set to."""
        self.charger_s = 0.0
        """For how long the charger has been on in all."""
        self.photos: list[tuple[float, float, float]] = []
        """Where each was taken: east, north and altitude."""

    @property
    def charger_on(self) -> bool:
        """PX4 accepts an actuator command while disarmed, and by default leaves the output dead."""
        by_output = self._airframe.charger_switch.command == Command.SET_ACTUATOR
        live = self.armed or self._parameters["COM_PREARM_MODE"] == _ALWAYS_PREARMED
        return self._switched_on and (not by_output or (live and self._wired))

    @property
    def power_w(self) -> float:
        airframe = self._airframe
        return self.charger_on * airframe.charger_w + self._camera_on * airframe.sensing_w

    def command(self, command: int, params: Params) -> bool:
        """Obey a command; False if it is not for a payload."""
        switch = self._airframe.charger_switch
        if command == Command.SET_ACTUATOR:
            self.actuators |= {n: v for n, v in enumerate(params[:6], 1) if v is not None}
        if command == switch.command:
            if _matches(params, switch.on):
                driven = {FIRST_ACTUATOR + i for i in range(6) if switch.on[i] != switch.off[i]}
                outputs = {value for name, value in self._parameters.items() if "_FUNC" in name}
                self._switched_on, self._wired = True, bool(driven & outputs)
            elif _matches(params, switch.off):
                self._switched_on = False
        elif command == Command.CAMERA_DISTANCE:
            self._spacing_m, self._since_photo_m = max(0.0, params[0] or 0.0), 0.0
            if self._spacing_m:
                self._shoot()
        elif command == Command.IMAGE_CAPTURE:
            self._shoot()
        else:
            return command == Command.SET_ACTUATOR
        return True

    def run(self, seconds: float) -> None:
        """Account for the `seconds` that the body has just moved."""
        if self.charger_on:
            self.charger_s += seconds
        if self._spacing_m:
            speed_mps = math.hypot(self._body.vx, self._body.vy)
            self._since_photo_m += speed_mps * seconds
            while speed_mps and self._since_photo_m >= self._spacing_m:
                self._since_photo_m -= self._spacing_m
                self._shoot(self._since_photo_m / speed_mps)

    def lose_power(self) -> None:
        self._switched_on, self.actuators = False, {}

    def stop_camera(self) -> None:
        self._spacing_m, self._camera_on = 0.0, False

    def _shoot(self, ago_s: float = 0.0) -> None:
        self._camera_on = True
        body = self._body
        self.photos.append(
            (body.x_m - body.vx * ago_s, body.y_m - body.vy * ago_s, body.altitude_m)
        )


def _matches(params: Params, wanted: Params) -> bool:
    return all(
        want is None or (got is not None and math.isclose(got, want, abs_tol=1e-4))
        for got, want in zip(params, wanted, strict=True)
    )
