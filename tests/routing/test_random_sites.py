"""On any site, every algorithm's plan passes the checker and accounts for every request."""

from dataclasses import replace

import numpy as np
import pytest

from tests.builders import AIRFRAME, box, make_site
from wrsn_planner.checking import check_plan
from wrsn_planner.model import Budget, Drone, Point, Sensor, Wind
from wrsn_planner.routing import ALGORITHMS, OBJECTIVES, plan_routes


def random_site(seed, most_sensors):
    random = np.random.default_rng(seed)
    half_m = float(random.choice([300, 1500, 5000]))

    def sometimes(value, otherwise=None):
        return value if random.random() < 0.35 else otherwise

    def somewhere():
        return random.uniform(-half_m, half_m, 2).tolist()

    airframes = [
        replace(
            AIRFRAME,
            battery_j=random.uniform(1.5e5, 4e5),
            charge_mode=sometimes("land", "hover"),
            swap_s=sometimes(120.0),
            payload_kg=sometimes(2.0),
            max_mission_items=sometimes(30, 500),
        )
        for _ in range(2)
    ]
    drones = tuple(
        Drone(
            f"d{number}",
            airframes[random.integers(2)],
            sometimes(Point(-100.0 - 40 * number, -90.0)),
            sometimes(random.uniform(0.4, 1), 1.0),
        )
        for number in range(random.integers(1, 5))
    )
    sensors = tuple(
        Sensor(
            f"s{number}",
            Point(*somewhere()),
            energy_j=random.uniform(0, 490),
            drain_w=sometimes(10 ** random.uniform(-3, 1.3), 0.0),
            deadline_s=sometimes(random.uniform(600, 5000)),
            earliest_s=sometimes(random.uniform(0, 600), 0.0),
            priority=sometimes(3.0, 1.0),
            payload_kg=sometimes(random.uniform(0, 2.2), 0.0),
        )
        for number in range(random.integers(1, most_sensors + 1))
    )
    site = make_site(
        pads=[somewhere() for _ in range(random.integers(4))],
        sensors=sensors,
        no_fly=sometimes((box(80, -half_m / 2, 160, half_m / 2),), ()),
        wind=sometimes(Wind(5.0, random.uniform(0, 360)), Wind()),
    )
    return replace(site, drones=drones)


@pytest.mark.parametrize(
    ("algorithm", "seed"),
    [(name, seed) for name in ALGORITHMS for seed in range(24 if name == "auto" else 6)],
)
def test_every_plan_passes_the_checker_and_names_what_it_leaves(algorithm, seed):
    site = random_site(seed, 5 if algorithm == "exact" else 25)
    plan = plan_routes(
        site, algorithm=algorithm, objective=OBJECTIVES[seed % 3], budget=Budget(300), seed=seed
    )
    assert check_plan(site, plan) == ()
    unserved = [entry.request_id for entry in plan.unserved if entry.reason]
    assert sorted([*plan.served, *unserved]) == sorted(sensor.id for sensor in site.sensors)


@pytest.mark.parametrize("seed", range(16))
def test_plans_for_real_cells_pass_the_checker_and_name_what_they_leave(seed):
    site, random = random_site(seed, 8), np.random.default_rng([seed, 1])

    def one_of(*options):
        return options[random.integers(len(options))]

    sensors = tuple(
        replace(
            sensor,
            capacity_j=one_of(1000.0, 12_000.0, 31_000.0, 90_000.0),
            fill_to=one_of(1.0, 0.8),
            max_charge_w=one_of(None, None, 8.0, 30.0),
            taper_from=one_of(1.0, 0.7),
            charge_mode=one_of("either", "either", "either", "hover", "land"),
        )
        for sensor in site.sensors
    )
    drones = tuple(
        replace(drone, airframe=one_of(drone.airframe, drone.airframe.in_mode("either")))
        for drone in site.drones
    )
    site = replace(site, sensors=sensors, drones=drones)
    algorithm, objective = one_of("auto", "auto", "two-opt"), OBJECTIVES[seed % 3]
    plan = plan_routes(site, algorithm=algorithm, objective=objective, budget=Budget(100))
    assert check_plan(site, plan) == ()
    assert len(plan.served) + len(plan.unserved) == len(sensors)
