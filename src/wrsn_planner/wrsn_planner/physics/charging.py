"""How fast a sensor's cell fills, from the power that reaches the sensor.

The sensor takes at most `max_charge_w`, and its own drain comes off that. Within its taper, the
most that the cell takes falls in a straight line with its level, to `TAPER_END` of that power when
it is full. So the level first rises steadily, and then along an exponential.
"""

import math

from wrsn_planner.model import Request

TAPER_END = 0.1
"""The share of the full power that a full cell takes. Lithium chargers commonly stop at a tenth."""


def accepted_w(request: Request, offered_w: float) -> float:
    """What the sensor takes below its taper."""
    return offered_w if request.max_charge_w is None else min(offered_w, request.max_charge_w)


def fill_s(request: Request, offered_w: float, from_j: float, to_j: float) -> float:
    """How long charging takes from one level to another; for ever if the drain outpaces it."""
    net_w = accepted_w(request, offered_w) - request.drain_w
    if net_w <= 0:
        return math.inf
    bend_j, limit_j, tau_s = _curve(request, offered_w, net_w)
    steady_s = max(0.0, min(to_j, bend_j) - from_j) / net_w
    if to_j <= (start_j := max(from_j, bend_j)):
        return steady_s
    if to_j >= limit_j:
        return math.inf
    return steady_s + tau_s * math.log((limit_j - start_j) / (limit_j - to_j))


def filled_j(request: Request, offered_w: float, from_j: float, seconds: float) -> float:
    """The level after charging for that long, whatever the target: the inverse of `fill_s`."""
    net_w = accepted_w(request, offered_w) - request.drain_w
    if net_w <= 0:
        return max(0.0, from_j + net_w * seconds)
    bend_j, limit_j, tau_s = _curve(request, offered_w, net_w)
    steady_s = max(0.0, bend_j - from_j) / net_w
    if seconds <= steady_s:
        return from_j + net_w * seconds
    return limit_j - (limit_j - max(from_j, bend_j)) * math.exp((steady_s - seconds) / tau_s)


def _curve(request: Request, offered_w: float, net_w: float) -> tuple[float, float, float]:
    """The level from which the taper binds, and the exponential's limit and time constant."""
    if request.taper_j is None:
        return math.inf, math.inf, math.inf
    knee_j, full_j = request.taper_j
    top_w = offered_w if request.max_charge_w is None else request.max_charge_w
    span_j = (full_j - knee_j) / (1 - TAPER_END)
    tau_s = span_j / top_w
    return knee_j + span_j - net_w * tau_s, knee_j + span_j, tau_s
