import pytest

from tests.flight.sites import quick_site, stock_parameters
from wrsn_planner.firmware import FIRMWARES
from wrsn_planner.sitl import start_fleet

REAL = [
    pytest.param(name + stock, marks=getattr(pytest.mark, name))
    for name in ("px4", "ardupilot")
    for stock in ("", "-stock")
]


@pytest.fixture(params=["built-in", "built-in-ardupilot", *REAL])
def vehicles(request):
    """`with vehicles(site) as fleet:` on the built-in vehicle in each dialect, and on each real
    autopilot, as wrsn starts it and with an aircraft's stock parameters. `vehicles.site` is
    `quick_site` with the firmware to match."""
    firmware = "ardupilot" if "ardupilot" in request.param else "px4"
    real = {} if "built-in" in request.param else {firmware: request.getfixturevalue(firmware)}

    def start(site, *, faults=(), slow=1.0):
        parameters = stock_parameters(site) if "stock" in request.param else None
        speed = (8.0 if real else 60.0) / slow
        return start_fleet(site, **real, speed=speed, faults=faults, parameters=parameters)

    start.firmware = FIRMWARES[firmware]
    start.site = lambda *points, **more: quick_site(*points, firmware=firmware, **more)
    return start
