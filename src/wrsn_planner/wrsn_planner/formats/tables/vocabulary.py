"""The words by which headers are recognised."""

from dataclasses import dataclass
from functools import cached_property

from wrsn_planner.formats.tables.quantities import LOG_UNITS, UNITS


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


_NONE: frozenset[str] = frozenset()


@dataclass(frozen=True)
class Rule:
    """How one field's header may read."""

    strong: frozenset[str]
    """One of these names the field, whatever else the header says."""
    weak: frozenset[str] = _NONE
    """One of these names it only among words that are all known."""
    company: frozenset[str] = _NONE
    """Known words that may stand beside those."""
    veto: frozenset[str] = _NONE
    both: tuple[frozenset[str], ...] = ()
    """A word from each of these together names it too."""
    last_resort: frozenset[str] = _NONE
    default_unit: str | None = None
    must_be_plain: bool = False
    """Whether a wrong column would be dangerous, so that every word of its header must be known."""

    @cached_property
    def words(self) -> frozenset[str]:
        return self.strong | self.weak | self.company

    def fits(self, present: set[str], *, plain: bool, has_unit: bool) -> bool:
        if present & (self.veto | _ERRORS):
            return False
        if self.both and all(present & group for group in self.both):
            return True
        # "Battery type" and "Power supply" are not amounts: without a unit, ask for more.
        settled = has_unit or self.default_unit is not None
        if present & self.strong:
            return plain or settled
        return bool(present & self.weak) and plain and settled


THINGS = _set("sensor node mote logger station device pad point waypoint probe")
ID_WORDS = _set("id identifier name label no nr num number code serial tag fid objectid index")
ZONE_WORDS = _set("zone polygon area field part")
UNIT_WORDS = frozenset(
    unit for field in UNITS.keys() - LOG_UNITS.keys() for unit in UNITS[field] if unit
)
COMMON = THINGS | _set("in of the at value final gps gnss wgs utm deg decimal dd dms source")

_ERRORS = _set("error err accuracy acc sd std stdev sigma rms precision uncertainty")
LATITUDE = _set("lat latitude lattitude latitud latitudine breite breitengrad широта 纬度 緯度")
LONGITUDE = _set(
    "lon long lng longitude longtitude longitud longitudine lange laenge langengrad laengengrad "
    "долгота 经度 経度"
)
_NOT_DEGREES = _set("ref dir direction hemisphere hem ns ew")
_AXIS = _set("coord coordinate coordinates location loc position pos local grid")
_BATTERY = _set("battery batt bat energy charge")
_NOW = _set("remaining residual left current now initial stored present")
_WHEN = _set("time date datetime local utc gmt")
_NOT_STORED = _set("solar panel harvest harvested tx rx transmit radio signal")
_NOT_GROUND = _set("agl antenna mast pole canopy plant crop tree flight water mount instrument")
DATUMS = _set(
    "amsl msl asl sea orthometric ortho geoid ellipsoid ellipsoidal hae datum navd ngvd nad egm "
    "ahd aod odn nap nn nhn ngf dhhn cgvd etrs meer mum msnm snm slm gps gnss rtk absolute abs"
)
"""Words that make a height an elevation."""
_OF_THE_GROUND = _set(
    "above mean level ground surface land terrain site plot dem dtm srtm lidar survey surveyed "
    "measured corrected approx verbatim or us uber ueber u sobre nivel del mar gelande gelaende"
)
SOIL_WORDS = _set("soil clay silt sand carbon organic nitrogen som toc cec ph texture bulk horizon")
OF_A_BATTERY = _set("battery batt bat akku charge")

RULES = {
    "lat": Rule(LATITUDE, veto=LONGITUDE | _NOT_DEGREES, company=_set("n s y"), default_unit=""),
    "lon": Rule(LONGITUDE, veto=LATITUDE | _NOT_DEGREES, company=_set("e w x"), default_unit=""),
    "x": Rule(
        _set("x easting eastings rechtswert"), _set("e east"), _AXIS, _set("y"), default_unit=""
    ),
    "y": Rule(
        _set("y northing northings hochwert"), _set("n north"), _AXIS, _set("x"), default_unit=""
    ),
    "position": Rule(
        _set("wkt latlon latlng latlong lonlat"),
        _set("coordinates coords position location geometry geom gps"),
        LATITUDE | LONGITUDE,
        both=(LATITUDE, LONGITUDE),
        default_unit="",
    ),
    "elevation": Rule(
        _set("elevation elev ele altitude alt height hohe hoehe altitud elevacion"),
        _set("z amsl msl asl"),
        _AXIS | DATUMS | _OF_THE_GROUND,
        veto=_NOT_GROUND,
        # Terrain models and autopilots count from sea level.
        last_resort=_set("ellipsoid ellipsoidal hae"),
        default_unit="m",
        must_be_plain=True,
    ),
    "deadline": Rule(_set("deadline"), _set("due"), _set("by") | _WHEN),
    "earliest": Rule(_set("earliest"), company=_set("start") | _WHEN),
    "request_below": Rule(
        _NONE,
        company=_set("request below threshold") | _BATTERY,
        both=(_set("request") | _BATTERY, _set("below threshold")),
        default_unit="",
    ),
    "fill_to": Rule(
        _NONE, company=_set("fill to level"), both=(_set("fill"), _set("to")), default_unit=""
    ),
    "taper_from": Rule(_NONE, _set("taper"), _set("from above start"), default_unit=""),
    "max_charge": Rule(
        _NONE,
        company=_set("max maximum limit charge charging power current"),
        veto=_NOT_STORED,
        both=(_set("max maximum limit"), _set("charge charging")),
    ),
    "charge_mode": Rule(
        _NONE,
        company=_set("charge charging mode"),
        both=(_set("charge charging"), _set("mode")),
        default_unit="",
    ),
    "minimum": Rule(_NONE, _set("minimum min"), _BATTERY | _set("level")),
    "capacity": Rule(
        _set("capacity kapazitat capacite"),
        _set("cap max maximum full size"),
        _BATTERY | _set("nominal rated total"),
        veto=_NOW | _NOT_STORED,
    ),
    "voltage": Rule(
        _set("voltage spannung"),
        _set("v mv vbat vbatt"),
        _BATTERY | _set("nominal"),
        veto=_NOT_STORED,
        default_unit="v",
    ),
    "drain": Rule(
        _set("drain consumption draw discharge"),
        _set("power load current usage use"),
        _BATTERY | _set("rate average avg mean"),
        veto=_NOT_STORED,
    ),
    "energy": Rule(
        _BATTERY | _set("soc energie ladung akku"),
        _NOW | _set("capacity"),
        _set("state level status last latest reading measured estimated available start cell pack"),
        veto=_NOT_STORED
        | _set("min minimum max maximum used needed required target health")
        | _set("consumption consumed usage drain draw rate"),
        must_be_plain=True,
    ),
    "priority": Rule(_NONE, _set("priority prio"), default_unit=""),
    "payload": Rule(_set("payload"), company=_set("weight mass")),
    "sensing_radius": Rule(
        _NONE,
        _set("radius"),
        _set("sensing range coverage"),
        both=(_set("sensing coverage"), _set("radius range")),
        default_unit="m",
    ),
    "spots": Rule(_NONE, _set("spots slots"), _set("number no landing"), default_unit=""),
    "radius": Rule(_set("radius"), _set("r buffer"), default_unit="m"),
}
TAG_HEADERS = {
    "device_id": ("deveui", "deviceeui", "eui", "deviceid", "devid", "enddeviceid"),
    "chemistry": ("chemistry", "batterychemistry", "cellchemistry", "batterytype", "celltype"),
    "cells": ("cells", "batterycells", "cellcount", "cellsinseries", "seriescells"),
}
"""A sensor's fields that are words, and their headers without spaces, the preferred first."""
KNOWN = COMMON | ID_WORDS | UNIT_WORDS | frozenset().union(*(r.words for r in RULES.values()))

# A flight log's words stay out of KNOWN, so that they split no header of a list of places.
RULES |= {
    "time": Rule(
        _set("time timestamp datetime zeit"),
        _set("t s ms utc elapsed clock date"),
        _set("boot flight stamp unix epoch since start"),
        veto=_set("remaining left"),
        last_resort=_set("date datetime"),
        default_unit="s",
    ),
    "altitude": Rule(
        RULES["elevation"].strong,
        RULES["elevation"].weak | _set("up"),
        _AXIS | _set("above sea level ground orthometric geoid"),
        veto=_set("home ground terrain max target setpoint"),
        last_resort=_set("rel relative agl takeoff sonar"),
        default_unit="m",
    ),
    "current": Rule(
        _set("current curr strom"),
        _set("a ma i ibat"),
        _BATTERY,
        veto=_set("tot total lat lon alt"),
        last_resort=_set("average avg filtered motor esc"),
        default_unit="a",
    ),
}
