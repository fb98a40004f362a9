"""Every file that wrsn reads or writes. Whatever cannot be used raises InputError."""

from wrsn_planner.formats.geo.crs import input_xy
from wrsn_planner.formats.missions.parameters import parameters_text
from wrsn_planner.formats.missions.qgc import plan_text
from wrsn_planner.formats.missions.reader import read_mission
from wrsn_planner.formats.missions.waypoints import waypoints_text
from wrsn_planner.formats.plan.charger import charger_cautions
from wrsn_planner.formats.plan.exports import geojson_text, kml_text
from wrsn_planner.formats.plan.folder import (
    mission_path,
    parameters_path,
    plan_folder_of,
    plan_summary,
    read_folder_missions,
    read_plan_folder,
    violation_summary,
    write_plan_folder,
)
from wrsn_planner.formats.plan.folder_swap import EXPORT_NAMES, JOURNAL_NAME, flying
from wrsn_planner.formats.plan.identity import plan_id
from wrsn_planner.formats.plan.returns import return_cautions, returns_summary
from wrsn_planner.formats.site.site_file import LoadedSite, is_site_file, load_site
from wrsn_planner.formats.site.template import site_template
from wrsn_planner.formats.tables.columns import parse_columns
from wrsn_planner.formats.text.codec import from_json, to_json
from wrsn_planner.formats.text.output import csv_text, write_atomically

__all__ = [
    "EXPORT_NAMES",
    "JOURNAL_NAME",
    "LoadedSite",
    "charger_cautions",
    "csv_text",
    "flying",
    "from_json",
    "geojson_text",
    "input_xy",
    "is_site_file",
    "kml_text",
    "load_site",
    "mission_path",
    "parameters_path",
    "parameters_text",
    "parse_columns",
    "plan_folder_of",
    "plan_id",
    "plan_summary",
    "plan_text",
    "read_folder_missions",
    "read_mission",
    "read_plan_folder",
    "return_cautions",
    "returns_summary",
    "site_template",
    "to_json",
    "violation_summary",
    "waypoints_text",
    "write_atomically",
    "write_plan_folder",
]
