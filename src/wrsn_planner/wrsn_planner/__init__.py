"""wrsn keeps a field of wireless sensors charged with drones.

The names in `__all__`, and the dataclasses that a `Site` or a `Plan` is made of, are the public
Python interface. They load on first use, so that the command line starts quickly.
"""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from wrsn_planner.api import Planned, check, load_plan, load_site, plan, save
    from wrsn_planner.checking import Violation
    from wrsn_planner.model import CheckError, FlightError, InputError, WrsnError

__all__ = [
    "CheckError",
    "FlightError",
    "InputError",
    "Planned",
    "Violation",
    "WrsnError",
    "check",
    "load_plan",
    "load_site",
    "plan",
    "save",
]


def __getattr__(name: str) -> object:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    home = "model" if name.endswith("Error") else "api"
    return getattr(importlib.import_module(f"{__name__}.{home}"), name)
