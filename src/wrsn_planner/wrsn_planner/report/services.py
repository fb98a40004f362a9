"""Who charges which request, and how long before its deadline: as flown, or else as planned."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from wrsn_planner.model import Charge, FlownSortie, Plan, Sortie
from wrsn_planner.wording import duration


@dataclass(frozen=True, slots=True)
class Service:
    drone_id: str
    sortie: int
    charge: Charge
    spare_s: float
    """Infinite where there is no deadline."""

    @property
    def late(self) -> bool:
        return self.spare_s < -1e-6

    @property
    def verdict(self) -> str:
        if math.isinf(self.spare_s):
            return "no deadline"
        return f"{duration(abs(self.spare_s))} {'late' if self.late else 'to spare'}"


def services_of(plan: Plan, flown: Sequence[FlownSortie]) -> list[Service]:
    """One for each request that is served, the tightest first."""
    deadlines_s = {r.id: r.deadline_s for r in plan.requests if r.deadline_s is not None}
    sorties: Sequence[Sortie | FlownSortie] = flown or plan.sorties
    services: dict[str, Service] = {}
    for sortie in sorted(sorties, key=lambda sortie: sortie.start_s):
        for charge in sortie.charges:
            spare_s = deadlines_s.get(charge.request_id, math.inf) - charge.start_s
            service = Service(sortie.drone_id, sortie.number, charge, spare_s)
            services.setdefault(charge.request_id, service)
    return sorted(services.values(), key=lambda service: service.spare_s)
