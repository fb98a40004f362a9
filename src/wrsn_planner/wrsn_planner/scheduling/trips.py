"""One drone's tours until it is back at the base, fitted round the traffic that is booked.

A drone can wait on its own spot for as long as it takes, so a whole trip always finds a time.
On a pad it may not: where its stay would be in another's way, the flight there is put off.
"""

import math
from dataclasses import dataclass, replace

from wrsn_planner.airspace import Traffic
from wrsn_planner.model import BASE_ID, DroneState, Sortie
from wrsn_planner.physics import Leg, parked
from wrsn_planner.scheduling.cutting import LEEWAY, Cut, Cutter, Situation
from wrsn_planner.scheduling.stops import after_charges
from wrsn_planner.scheduling.tour import TimedTour, Tour
from wrsn_planner.travel import Costs

# Energy comes before time, so a higher layer must save this much waiting for each second that
# it adds in the air, unless the wait would make a charge late.
_WAIT_PER_FLOWN_S = 6.0


@dataclass(frozen=True)
class Trip:
    sorties: tuple[Sortie, ...]
    legs: tuple[Leg, ...]
    """From the first take-off, stays on pads included."""
    after: Situation | None
    """None when the drone is done."""


class TripMaker:
    def __init__(self, costs: Costs, cutter: Cutter, traffic: Traffic) -> None:
        self._costs, self._cutter, self._traffic = costs, cutter, traffic
        self._delays_s: dict[tuple[tuple[Leg, ...], float], float] = {}
        """Those worked out for the present trip."""

    def make(self, situation: Situation) -> Trip | None:
        """None while a drone that has no departure yet stands in the way."""
        done: list[tuple[Situation, Cut]] = []
        self._delays_s.clear()
        while True:
            cut = self._clear_cut(situation)
            if cut is None:
                return None
            if done and (put_off_s := self._stay_delay_s(done[-1][1], cut)) > 0:
                before, flown = done[-1]
                assert flown.timed is not None
                if math.isinf(put_off_s):
                    return None
                if before.state.place.kind != "air":
                    situation = replace(before, not_before_s=flown.timed.start_s + put_off_s)
                    done.pop()
                    continue
            done.append((situation, cut))
            if cut.timed is None:
                return self._trip([cut for _, cut in done], None)
            last = cut.timed.sorties[-1]
            ready_s = last.free_s + self._costs.physics.turnaround_s
            rest = cut.rest
            if cut.tour is not None and cut.tour.is_partial:
                rest = after_charges(rest, (c for s in cut.timed.sorties for c in s.charges))
            situation = Situation(DroneState(last.destination, last.end_energy_j, ready_s), rest)
            if last.destination.id == BASE_ID:
                return self._trip([cut for _, cut in done], situation)

    def _clear_cut(self, situation: Situation) -> Cut | None:
        """The next tour, started when it meets nobody."""
        while True:
            cut = self._cutter.cut(situation)
            if cut.tour is None or cut.timed is None:
                return cut
            tour, timed = self._best_variant(cut.situation, cut.tour, cut.timed)
            retimed: TimedTour | None = timed
            while retimed is not None:
                delay_s = self._delay_s(retimed.legs, retimed.start_s)
                if delay_s == 0 or situation.state.place.kind == "air":
                    return replace(cut, tour=tour, timed=retimed)
                if math.isinf(delay_s):
                    return None
                not_before_s = retimed.start_s + delay_s
                situation = replace(situation, not_before_s=not_before_s)
                later = replace(cut.situation, not_before_s=not_before_s)
                retimed = self._cutter.fit(later, tour, LEEWAY)

    def _best_variant(
        self, situation: Situation, tour: Tour, timed: TimedTour
    ) -> tuple[Tour, TimedTour]:
        """The tour on the pad spot and in the height layer that spare it most waiting."""
        costs, end = self._costs, tour.destination
        if costs.airspace.separation is None:
            return tour, timed
        spots = [end]
        if end.id != BASE_ID:
            count = costs.site.station_by_id[end.id].spots
            spots = [costs.airspace.place(end.id, spot) for spot in range(count)]
        # A camera's footprint was planned for one height.
        lifts_m = [0.0] if tour.photo_spacing_m else costs.airspace.lifts_m(costs.drone)
        best, best_score = (tour, timed), self._score(tour, timed, timed)
        for lift_m, spot in [(lift_m, spot) for lift_m in lifts_m for spot in spots][1:]:
            least_s = _WAIT_PER_FLOWN_S * lift_m
            if best_score <= (timed.lateness_s, least_s):
                break
            variant = tour.varied(spot, lift_m)
            fitted = self._cutter.fit(situation, variant, LEEWAY)
            if fitted is not None and (score := self._score(variant, fitted, timed)) < best_score:
                best, best_score = (variant, fitted), score
        return best

    def _score(self, tour: Tour, timed: TimedTour, plain: TimedTour) -> tuple[float, float]:
        """Lateness after its delay, and then the delay with the extra flying weighed in."""
        physics, legs = self._costs.physics, timed.legs
        if tour.destination.id != BASE_ID:
            stay_s = physics.recharge_s(timed.sorties[-1].end_energy_j, physics.airframe.battery_j)
            legs = (*legs, parked(tour.destination.position, stay_s))
        delay_s = self._delay_s(legs, timed.start_s)
        if math.isinf(delay_s):
            return math.inf, math.inf
        lateness_s = (tour.timed(timed.start_s + delay_s) if delay_s else timed).lateness_s
        extra_s = (timed.energy_j - plain.energy_j) / physics.hover_w
        return lateness_s, timed.start_s - plain.start_s + delay_s + _WAIT_PER_FLOWN_S * extra_s

    def _stay_delay_s(self, before: Cut, after: Cut) -> float:
        stay, from_s = _stay(before, after)
        return self._delay_s((stay,), from_s)

    def _delay_s(self, legs: tuple[Leg, ...], start_s: float) -> float:
        if (delay_s := self._delays_s.get((legs, start_s))) is None:
            delay_s = self._traffic.delay_s(legs, start_s, self._costs.drone.id)
            self._delays_s[legs, start_s] = delay_s
        return delay_s

    def _trip(self, cuts: list[Cut], after: Situation | None) -> Trip:
        sorties: list[Sortie] = []
        legs: list[Leg] = []
        for index, cut in enumerate(cuts):
            if index:
                legs.append(_stay(cuts[index - 1], cut)[0])
            if cut.timed is not None:
                sorties += cut.timed.sorties
                legs += cut.timed.legs
        return Trip(tuple(sorties), tuple(legs), after)


def _stay(before: Cut, after: Cut) -> tuple[Leg, float]:
    """The time on the ground between two tours, and when it begins."""
    assert before.timed is not None
    landed = before.timed.sorties[-1]
    until_s = math.inf if after.timed is None else after.timed.start_s
    return parked(landed.destination.position, until_s - landed.free_s), landed.free_s
