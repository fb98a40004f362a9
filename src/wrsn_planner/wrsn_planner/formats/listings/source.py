"""A file of places or shapes, and what the user said about reading it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from wrsn_planner.formats.text.cells import Cell

Vertex = tuple[float, float, float | None]
"""East, north and elevation, in the file's own system."""


@dataclass(frozen=True)
class Source:
    path: Path
    crs: str | None = None
    """The system of its x and y."""
    columns: Mapping[str, str] = field(default_factory=dict)
    layer: str | None = None
    """A workbook's sheet, a KML folder, or a layer of a GeoPackage or of an archive."""
    encoding: str | None = None


@dataclass(frozen=True)
class Feature:
    place: str
    """Where it stands in its file, such as "feature 3"."""
    kind: Literal["point", "line", "track", "polygon", "nothing"]
    """A track is a walked line, which need not end exactly where it began."""
    rings: list[list[Vertex]]
    """A polygon's shell and holes; otherwise one list of vertices."""
    properties: Mapping[str, Cell]
    keep_in: bool | None = None
    """Only a QGroundControl fence says."""


@dataclass(frozen=True)
class Layer:
    """The features of a map file."""

    label: str
    features: list[Feature]
    crs: str | None
    """None where the file does not say."""
