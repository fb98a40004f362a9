"""Who charges which request, and how long before its deadline: as flown, or else as planned."""

import math
from collections.abc import Container, Sequence
from dataclasses import dataclass, replace

from wrsn_planner.model import Charge, FlownSortie, Plan, Sortie
from wrsn_planner.wording import duration, visits


@dataclass(frozen=True, slots=True)
class Service:
    drone_id: str
    sortie: int
    charge: Charge
    """The first, which is the one that has a deadline."""
    spare_s: float
    """Infinite where there is no deadline."""
    later: tuple[Charge, ...] = ()
    filled: bool = True

    @property
    def charges(self) -> tuple[Charge, ...]:
        return (self.charge, *self.later)

    @property
    def delivered_j(self) -> float:
        return sum(charge.delivered_j for charge in self.charges)

    @property
    def how(self) -> str:
        return visits([charge.on_ground for charge in self.charges])

    @property
    def late(self) -> bool:
        return self.spare_s < -1e-6

    @property
    def verdict(self) -> str:
        if math.isinf(self.spare_s):
            return "no deadline"
        return f"{duration(abs(self.spare_s))} {'late' if self.late else 'to spare'}"


def services_of(
    plan: Plan, flown: Sequence[FlownSortie], unfilled: Container[str] | None = None
) -> list[Service]:
    """One for each request that is charged, the tightest first. `unfilled` is the dispatcher's word
    on which requests a flight left open; without it, the number of visits decides."""
    deadlines_s = {r.id: r.deadline_s for r in plan.requests if r.deadline_s is not None}
    sorties: Sequence[Sortie | FlownSortie] = flown or plan.sorties
    services: dict[str, Service] = {}
    for sortie in sorted(sorties, key=lambda sortie: sortie.start_s):
        for charge in sortie.charges:
            spare_s = deadlines_s.get(charge.request_id, math.inf) - charge.start_s
            if first := services.get(charge.request_id):
                services[charge.request_id] = replace(first, later=(*first.later, charge))
            else:
                services[charge.request_id] = Service(
                    sortie.drone_id, sortie.number, charge, spare_s
                )
    left, planned = {entry.request_id for entry in plan.unserved}, plan.visits
    for key, service in services.items():
        short = key in left or len(service.charges) < len(planned.get(key, ()))
        if short if unfilled is None else key in unfilled:
            services[key] = replace(service, filled=False)
    return sorted(services.values(), key=lambda service: service.spare_s)
