"""Every file that wrsn reads or writes. Whatever cannot be used raises InputError."""

from wrsn_planner.formats.codec import from_json, to_json
from wrsn_planner.formats.columns import parse_columns
from wrsn_planner.formats.crs import input_xy
from wrsn_planner.formats.exports import geojson_text, kml_text
from wrsn_planner.formats.folder_swap import EXPORT_NAMES, JOURNAL_NAME, flying
from wrsn_planner.formats.mission_files import read_mission
from wrsn_planner.formats.output import csv_text, write_atomically
from wrsn_planner.formats.plan_folder import (
    mission_path,
    plan_folder_of,
    plan_id,
    plan_summary,
    read_folder_missions,
    read_plan_folder,
    violation_summary,
    write_plan_folder,
)
from wrsn_planner.formats.qgc import plan_text
from wrsn_planner.formats.site_file import LoadedSite, is_site_file, load_site
from wrsn_planner.formats.template import site_template
from wrsn_planner.formats.waypoints import waypoints_text

__all__ = [
    "EXPORT_NAMES",
    "JOURNAL_NAME",
    "LoadedSite",
    "csv_text",
    "flying",
    "from_json",
    "geojson_text",
    "input_xy",
    "is_site_file",
    "kml_text",
    "load_site",
    "mission_path",
    "parse_columns",
    "plan_folder_of",
    "plan_id",
    "plan_summary",
    "plan_text",
    "read_folder_missions",
    "read_mission",
    "read_plan_folder",
    "site_template",
    "to_json",
    "violation_summary",
    "waypoints_text",
    "write_atomically",
    "write_plan_folder",
]
