"""Rules that turn waiting requests and free drones into tours."""

from collections.abc import Callable
from dataclasses import dataclass

from wrsn_planner.dispatch.assignment.situation import Decision, Policy, Situation
from wrsn_planner.dispatch.policies.baselines.edf import EarliestDeadline
from wrsn_planner.dispatch.policies.baselines.mts import Mts
from wrsn_planner.dispatch.policies.baselines.njnp import Njnp
from wrsn_planner.dispatch.policies.baselines.uocs import Uocs
from wrsn_planner.model import InputError, Site


def _auto(site: Site, seed: int) -> Policy:
    # Only this policy needs the compiled optimiser, which takes a while to load.
    from wrsn_planner.dispatch.policies.auto.policy import Auto

    return Auto(site, seed)


_MAKERS: dict[str, Callable[[Site, int], Policy]] = {
    "auto": _auto,
    "uocs": lambda _, seed: Uocs(seed),
    "kmeans": lambda _, seed: Uocs(seed, alpha=1.0, inserts=False),
    "mts": Mts,
    "njnp": lambda *_: Njnp(),
    "edf": lambda *_: EarliestDeadline(),
}
POLICIES = tuple(_MAKERS)


@dataclass(frozen=True, slots=True)
class WaitForAll:
    """The papers' rounds: nobody takes off until every drone is back and full."""

    policy: Policy

    def decide(self, situation: Situation) -> Decision:
        if any(not drone.ready for drone in situation.drones):
            situation.drones = [drone for drone in situation.drones if not drone.resting]
        return self.policy.decide(situation)


def make_policy(name: str, site: Site, seed: int = 0) -> Policy:
    if name == "pushwait":
        raise InputError("pushwait needs drones that refill each other; it is only for simulate.")
    if name not in _MAKERS:
        raise InputError(f"There is no policy {name!r}. Choose one of: {', '.join(POLICIES)}.")
    return _MAKERS[name](site, seed)
