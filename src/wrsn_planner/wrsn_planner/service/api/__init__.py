"""The HTTP API of a running controller."""

from wrsn_planner.service.api.backend import Backend
from wrsn_planner.service.api.server import Server, serving
from wrsn_planner.service.api.tokens import Tokens

__all__ = ["Backend", "Server", "Tokens", "serving"]
