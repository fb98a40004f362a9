"""The vehicle's end of the parameter protocol."""

import math
import struct

from wrsn_planner.sitl.mavlink.wire import Message, Writer, mavlink
from wrsn_planner.sitl.vehicle import Vehicle


def on_wire(value: float) -> tuple[float, int]:
    """A value and its MAV_PARAM_TYPE. PX4 sends an integer as the float with the same bytes."""
    if isinstance(value, int):
        return struct.unpack("<f", struct.pack("<i", value))[0], mavlink.MAV_PARAM_TYPE_INT32
    return value, mavlink.MAV_PARAM_TYPE_REAL32


def from_wire(message: Message) -> float:
    if message.param_type == mavlink.MAV_PARAM_TYPE_INT32:
        return int(struct.unpack("<i", struct.pack("<f", message.param_value))[0])
    return float(message.param_value)


def answer(vehicle: Vehicle, writer: Writer, request: Message) -> None:
    """Answers a request to list, read or set. The timing of flight stays the airframe's."""
    mav, held = writer.mav, vehicle.parameters
    listing = found = request.get_type() == "PARAM_REQUEST_LIST"
    sets = request.get_type() == "PARAM_SET" and request.param_id in held
    if sets and math.isfinite(wanted := from_wire(request)):
        vehicle.set_parameter(request.param_id, wanted)
    for index, (name, value) in enumerate(held.items()):
        if listing or name == request.param_id or index == getattr(request, "param_index", -1):
            found = True
            mav.param_value_send(name.encode(), *on_wire(value), len(held), index)
    if not found and hasattr(mav, "param_error_send"):  # older pymavlink lacks it
        sender = (request.get_srcSystem(), request.get_srcComponent())
        mav.param_error_send(*sender, request.param_id.encode()[:16], -1, 1)
