"""Positions and shapes. x is metres east and y metres north of the site's origin."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import NDArray

Ring = tuple[tuple[float, float], ...]
Floats = NDArray[np.float64]
ZoneKind = Literal["prohibited", "authorisation", "information"]


@dataclass(frozen=True, slots=True)
class GeoPoint:
    """WGS 84 degrees."""

    lat: float
    lon: float


@dataclass(frozen=True, slots=True)
class Point:
    """A place on the ground. All elevations of a site share one datum."""

    x_m: float
    y_m: float
    elevation_m: float = 0.0

    def distance_m(self, other: "Point") -> float:
        """The distance on the map, whatever the elevations."""
        return math.hypot(self.x_m - other.x_m, self.y_m - other.y_m)


def xyz_table(points: Iterable[Point]) -> Floats:
    """A row of x, y and elevation for each point."""
    return np.array([(p.x_m, p.y_m, p.elevation_m) for p in points], dtype=float).reshape(-1, 3)


@dataclass(frozen=True, slots=True)
class Circle:
    x_m: float
    y_m: float
    radius_m: float


@dataclass(frozen=True, slots=True)
class Level:
    """A zone's floor or ceiling."""

    height_m: float
    above: Literal["ground", "sea"] = "ground"
    """A level above the sea is on the datum of the site's elevations."""
    text: str = ""
    """As it was published. `height_m` is on the safe side of that."""


@dataclass(frozen=True, slots=True)
class Zone:
    """A polygon, by default from the ground up. Rings do not repeat their first vertex."""

    name: str
    shell: Ring
    holes: tuple[Ring, ...] = ()
    circle: Circle | None = None
    """Set when the shell stands in for a circle, which an autopilot stores as one fence entry."""
    floor: Level | None = None
    ceiling: Level | None = None
    kind: ZoneKind = "prohibited"
    part_time: bool = False
    """Whether it is published as active only at times."""
    waived: Literal["authorised", "inactive"] | None = None
    """Why the site file lets drones in."""

    @staticmethod
    def from_circle(name: str, circle: Circle, *, inside: bool = False, sides: int = 32) -> "Zone":
        """A polygon round the circle (to keep out of), or `inside` it (to keep within)."""
        radius_m = circle.radius_m if inside else circle.radius_m / math.cos(math.pi / sides)
        angles = (math.tau * side / sides for side in range(sides))
        shell = tuple(
            (circle.x_m + radius_m * math.cos(a), circle.y_m + radius_m * math.sin(a))
            for a in angles
        )
        return Zone(name, shell, circle=circle)


@dataclass(frozen=True, eq=False)
class Terrain:
    """Ground elevations on a square grid: `elevations_m[row, column]` stands at
    (`x_m` + column * `step_m`, `y_m` + row * `step_m`). NaN is unknown ground."""

    x_m: float
    y_m: float
    step_m: float
    elevations_m: Floats = field(repr=False)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Terrain)
            and (self.x_m, self.y_m, self.step_m) == (other.x_m, other.y_m, other.step_m)
            and np.array_equal(self.elevations_m, other.elevations_m, equal_nan=True)
        )

    def __hash__(self) -> int:
        return hash((self.x_m, self.y_m, self.step_m))
