"""Whether one drone's sorties follow from each other in place, time, energy and load."""

from collections.abc import Iterator, Mapping, Sequence

from wrsn_planner.checking.flight_rules import check_reach, same_point
from wrsn_planner.checking.replayed import CLOSE_J, CLOSE_KG, CLOSE_M, CLOSE_S, Replayed
from wrsn_planner.checking.violation import Violation
from wrsn_planner.model import Charge, DroneState, Request


def check_sequence(
    flights: Sequence[Replayed], state: DroneState, visits: Mapping[Charge, Request]
) -> Iterator[Violation]:
    payload_kg = 0.0
    for number, flight in enumerate(flights, start=1):
        sortie = flight.sortie
        if sortie.number != number:
            yield flight.broke("order", f"It is the drone's sortie {number} in flying order.")
        yield from _check_start(flight, state)

        if sortie.origin.kind == "station":
            payload_kg = 0.0
        payload_kg += sum(visits[c].payload_kg for c in sortie.charges if c in visits)
        limit_kg = flight.airframe.payload_kg
        if limit_kg is not None and payload_kg > limit_kg + CLOSE_KG:
            yield flight.broke(
                "payload", f"Its tour carries {payload_kg:g} kg, and the limit is {limit_kg:g} kg."
            )
        if number > 1 and sortie.origin.kind != "station":
            yield from _check_load(flight, state.carried_kg)
        state = DroneState(
            sortie.destination, flight.end_energy_j, flight.free_s, sortie.end_carried_kg
        )
    if flights:
        yield from check_reach(flights[-1])


def _check_load(flight: Replayed, landed_kg: float) -> Iterator[Violation]:
    """Only a station loads a drone, or takes back what it has not delivered."""
    if abs(flight.sortie.carried_kg - landed_kg) > CLOSE_KG:
        yield flight.broke(
            "payload",
            f"It starts with {flight.sortie.carried_kg:g} kg, and landed with {landed_kg:g} kg.",
        )


def _check_start(flight: Replayed, state: DroneState) -> Iterator[Violation]:
    sortie, place = flight.sortie, state.place
    origin = sortie.origin
    if (
        origin.kind != place.kind
        or not same_point(origin.position, place.position)
        or abs(origin.height_m - place.height_m) > CLOSE_M
    ):
        yield flight.broke("order", "It does not start where the drone is.")
    ground_s = sortie.start_s - state.time_s
    if ground_s < -CLOSE_S:
        yield flight.broke("order", f"It starts {-ground_s:.1f} s before the drone is free.")
    elif place.kind == "air" and ground_s > CLOSE_S:
        yield flight.broke("order", f"It leaves the drone {ground_s:.1f} s in the air unplanned.")
    held_j = state.energy_j
    if place.kind == "station":
        held_j = max(held_j, flight.physics.recharged_j(held_j, ground_s + CLOSE_S))
    if sortie.start_energy_j > held_j + CLOSE_J:
        yield flight.broke(
            "battery",
            f"It counts on {sortie.start_energy_j:.0f} J at take-off, and the battery holds at "
            f"most {held_j:.0f} J by then.",
        )
