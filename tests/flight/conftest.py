import pytest

from tests.flight.sites import stock_parameters
from wrsn_planner.sitl import start_fleet

ON_PX4 = [pytest.param(name, marks=pytest.mark.px4) for name in ("px4", "px4-stock")]


@pytest.fixture(params=["built-in", *ON_PX4])
def vehicles(request):
    """`with vehicles(site) as fleet:` on the built-in vehicle, on PX4 as wrsn starts it, and on
    PX4 with a real aircraft's stock parameters."""
    px4 = request.getfixturevalue("px4") if request.param != "built-in" else None

    def start(site, *, faults=(), slow=1.0):
        parameters = stock_parameters(site) if request.param == "px4-stock" else None
        speed = (8.0 if px4 else 60.0) / slow
        return start_fleet(site, px4=px4, speed=speed, faults=faults, parameters=parameters)

    return start
