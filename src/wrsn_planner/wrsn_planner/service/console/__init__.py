"""The operator's console: a page in static/, and the read models that only it needs."""

from wrsn_planner.service.console.background import open_background
from wrsn_planner.service.console.hosting import serving_console, whereabouts
from wrsn_planner.service.console.routes import console

__all__ = ["console", "open_background", "serving_console", "whereabouts"]
