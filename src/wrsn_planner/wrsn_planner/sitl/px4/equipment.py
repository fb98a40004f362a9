"""What PX4's simulator lacks for charging: a charger, a beacon's camera, and an RTK receiver.

The first two work from PX4's true position.
"""

from wrsn_planner.model import Airframe, Point
from wrsn_planner.packets import decode, message_id, sender
from wrsn_planner.sitl.faults import Faults
from wrsn_planner.sitl.mavlink.wire import Message, Writer, mavlink
from wrsn_planner.sitl.vehicle import Truth, World


class Equipment:
    def __init__(self, world: World, airframe: Airframe, system_id: int, faults: Faults) -> None:
        self._world, self._airframe, self._faults = world, airframe, faults
        self.writer = Writer(system_id, mavlink.MAV_COMP_ID_ONBOARD_COMPUTER)
        """Holds the packets for PX4."""

    def charge(self, truth: Truth, seconds: float) -> None:
        """PX4 passes the charger's report on as its own."""
        if not truth.charger_on:
            return
        span_s = truth.time_s, truth.time_s + seconds
        power_w = self._world.receivers.charge(
            self._airframe, _place(truth), self._faults, span_s, on_ground=truth.landed
        )
        if self._airframe.charger_feedback:
            self.writer.mav.named_value_float_send(0, b"CHG_W", power_w)

    def look_for_beacon(self, truth: Truth, estimate: Message) -> None:
        """A camera sees where the beacon truly is from the drone. PX4 wants that added to its own
        `estimate`, a LOCAL_POSITION_NED of the same moment."""
        beacon = None if truth.landed else self._world.beacon_seen(_place(truth), self._faults)
        if beacon is not None:
            north_m, east_m = beacon.y_m - truth.y_m, beacon.x_m - truth.x_m
            down_m = truth.altitude_m - beacon.elevation_m
            self.writer.mav.landing_target_send(
                *(0, 0, mavlink.MAV_FRAME_LOCAL_NED, 0, 0, 0, 0, 0),
                *(estimate.x + north_m, estimate.y + east_m, estimate.z + down_m),
                position_valid=1,
            )

    def mark_fix(self, packet: bytes) -> bytes:
        """Calls PX4's 3D fix an RTK fix, for an airframe that needs one. The errors stay."""
        if message_id(packet) != mavlink.MAVLINK_MSG_ID_GPS_RAW_INT:
            return packet
        fitted = self._airframe.positions_by("rtk") and not self._faults.has("no-rtk")
        message = decode(packet) if fitted else None
        if message is None or message.fix_type != mavlink.GPS_FIX_TYPE_3D_FIX:
            return packet
        message.fix_type = mavlink.GPS_FIX_TYPE_RTK_FIXED
        encoder = mavlink.MAVLink(None, *sender(packet))
        encoder.seq = message.get_seq()
        return bytes(message.pack(encoder))


def _place(truth: Truth) -> Point:
    return Point(truth.x_m, truth.y_m, truth.altitude_m)
