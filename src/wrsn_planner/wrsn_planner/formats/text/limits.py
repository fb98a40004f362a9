"""How much wrsn reads before it refuses, far above real use. docs/files.md lists the limits."""

from wrsn_planner.model import InputError

MB = 1_000_000

FILE_BYTES = 50 * MB
"""Also what an archive may unpack to."""
SITE_FILE_BYTES = 10 * MB
PLAN_FILE_BYTES = 200 * MB
LOG_BYTES = 1000 * MB
"""Of an autopilot's log. A table of a flight has the limits of any table."""
READINGS_BYTES = 200 * MB
READINGS = 1_000_000
BROKEN_MESSAGES = 1_000
"""These three are for one file of readings."""
ARCHIVE_MEMBERS = 5_000
NESTING = 64
JSON_VALUES = 10_000_000
XML_NODES = 3_000_000
YAML_VALUES = 1_000_000
"""With aliases expanded."""
ROWS = 100_000
HEADER_WITHIN_ROWS = 60
COLUMNS = 500
CELLS = 5_000_000
ID_CHARACTERS = 200
ZONES = 5_000
VERTICES = 200_000
ZONE_FILE_VERTICES = 2_000_000
"""Of one file of zones, which may be a whole country's. The two above count those near the site."""
ZONE_RADIUS_M = 1_000_000.0
MAP_LISTS = 600_000
"""Room for the lists and objects of the most features that a GeoJSON file may have."""
DRONES = 250
MISSION_ITEMS = 65_535
"""MAVLink counts them in 16 bits."""
SITE_RADIUS_M = 200_000.0
ELEVATIONS_M = (-500.0, 9000.0)
TERRAIN_PIXELS = 250_000_000
"""Of the part of the model that lies under the site."""
TERRAIN_BLOCK_PIXELS = 32_000_000
TERRAIN_TILES = 400


def vertices_for(role: str) -> int:
    return ZONE_FILE_VERTICES if role == "zone" else VERTICES


def require_at_most(limit: int, count: int, what: str, where: object) -> None:
    if count > limit:
        raise InputError(
            f"{where}: more than {limit:,} {what}, which is the limit. "
            "Cut the file down to what this site needs."
        )
