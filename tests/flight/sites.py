"""Sites that are quick to fly, and plans for them."""

from dataclasses import replace

from tests.builders import make_site
from wrsn_planner.firmware import FIRMWARES
from wrsn_planner.model import Airframe
from wrsn_planner.scheduling import Serve, schedule
from wrsn_planner.sitl.ardupilot import stock as arducopter
from wrsn_planner.sitl.vehicle.stock import STOCK

QUICK = Airframe(battery_j=25 * 3600.0, cruise_height_m=12.0, charger_w=120.0, recharge_w=900.0)
"""A charge takes 10 s, and a battery about four minutes."""


def quick_site(points=((50, 0),), drones=1, pads=(), firmware="px4", **airframe):
    fitted = FIRMWARES[firmware].fitted_to(QUICK)
    return make_site(points, drones, replace(fitted, **airframe), pads)


def plan_of(site, **routes):
    """Each route names sensors, or holds other stops. With none, the drones take turns."""
    requests = {request.id: request for request in site.requests()}
    count = len(site.drones)
    routes = routes or {d.id: list(requests)[i::count] for i, d in enumerate(site.drones)}
    stops = {
        drone_id: [Serve(requests[stop]) if isinstance(stop, str) else stop for stop in route]
        for drone_id, route in routes.items()
    }
    return schedule(site, stops)


def stock_parameters(site):
    """A real aircraft's, with only what the preflight demands of it changed: its charger."""
    if site.drones[0].airframe.firmware == "ardupilot":
        return dict(arducopter.STOCK)
    own = ("CAL_", "SYS_", "PWM_", "TRIG_", "PLD_", "COM_RC_LOSS_T", "COM_DL_LOSS_T")
    stock = {name: value for name, value in STOCK.items() if not name.startswith(own)}
    lands = site.drones[0].airframe.charge_mode == "land"
    return stock | {"COM_PREARM_MODE": 2} if lands else stock
