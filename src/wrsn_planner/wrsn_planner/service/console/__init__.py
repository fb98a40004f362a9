"""The operator's console: a page in static/, and the read models that only it needs."""

from wrsn_planner.service.console.routes import console

__all__ = ["console"]
