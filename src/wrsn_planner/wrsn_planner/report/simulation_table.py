"""A comparison in words and cells, for the terminal and for its page."""

from wrsn_planner.simulation.comparison import CONFIDENCE, Comparison, Estimate, Result
from wrsn_planner.wording import count

_COLUMNS = (
    ("Uptime %", "uptime", 100, 3),
    ("In time %", "success_rate", 100, 1),
    ("Dead hours", "dead_sensor_s", 1 / 3600, 1),
    ("Efficiency %", "efficiency", 100, 2),
    ("Latency h", "mean_latency_s", 1 / 3600, 1),
    ("Idle %", "idle_fraction", 100, 0),
)
HEADERS = ("Policy", "Drones", *(column[0] for column in _COLUMNS))


def row(result: Result) -> tuple[str, ...]:
    cells = (
        _cell(result.estimates.get(name), scale, digits) for _, name, scale, digits in _COLUMNS
    )
    return result.policy, str(result.drones), *cells


def method(found: Comparison) -> str:
    days = f"{found.scenario.days:g} day{'s' * (found.scenario.days != 1)}"
    if found.seeds == 1:
        return f"One run of {days} each, which gives no confidence interval."
    return f"Means of {found.seeds} runs of {days}, with {CONFIDENCE:.0%} confidence intervals."


def aim(found: Comparison) -> str:
    return f"{100 * found.uptime:.6g}% uptime"


def answer(found: Comparison) -> str:
    parts = []
    for policy, drones in found.drones_needed.items():
        tried = [result.drones for result in found.results if result.policy == policy]
        if drones is None:
            parts.append(f"{policy} falls short with up to {count(max(tried), 'drone')}")
        else:
            fewer_untried = drones > 1 and drones - 1 not in tried
            parts.append(f"{policy} needs {'at most ' * fewer_untried}{count(drones, 'drone')}")
    text = f"For {aim(found)}: {'; '.join(parts)}."
    idle = max(result.estimates["idle_fraction"].mean for result in found.results)
    if not any(found.drones_needed.values()) and idle > 0.5:
        text += " Drones stand idle, so look at the hours, the pads, request_below and --seeds."
    return text


def _cell(estimate: Estimate | None, scale: float, digits: int) -> str:
    if estimate is None:
        return "none"
    text = f"{estimate.mean * scale:.{digits}f}"
    if estimate.low is None or estimate.high is None:
        return text
    half = max(estimate.mean - estimate.low, estimate.high - estimate.mean)
    return f"{text} ± {half * scale:.{digits}f}"
