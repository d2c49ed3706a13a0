"""Speed limits as OpenStreetMap gives them: a number, or a code such as `DE:rural`.

The codes are those of https://wiki.openstreetmap.org/wiki/Key:source:maxspeed.
"""

import re
from collections.abc import Callable, Mapping

_MPH = 1.609344
_KMH_PER_UNIT = {"mph": _MPH, "knots": 1.852}
_NUMBER = re.compile(r"(\d+(?:\.\d+)?)\s*(mph|knots|km/h|kmh|kph)?")
_CODE = re.compile(r"(([a-z]{2})(?:-\w{1,3})?):(.+)")
_CODE_KEYS = ("maxspeed:type", "source:maxspeed", "zone:traffic")
_WALKING_KMH = 7
_ADVISORY_KMH = 130
"""On a motorway with no limit."""

_MPH_COUNTRIES = {"gb", "uk", "us"}
_ROADS = ("urban", "rural", "trunk", "motorway")
# In the country's own unit, and in the order of `_ROADS`. 0 is where there is no one limit.
_BY_COUNTRY = {
    "ar": (40, 110, 0, 0),
    "at": (50, 100, 100, 130),
    "au": (50, 100, 0, 0),
    "be": (50, 0, 120, 120),
    "be-bru": (30, 70, 120, 120),
    "be-vlg": (50, 70, 120, 120),
    "be-wal": (50, 90, 120, 120),
    "bg": (50, 90, 120, 140),
    "by": (60, 90, 0, 110),
    "ca-bc": (50, 80, 0, 0),
    "ca-mb": (50, 90, 0, 0),
    "ca-on": (50, 80, 0, 0),
    "ch": (50, 80, 100, 120),
    "cz": (50, 90, 110, 130),
    "de": (50, 100, 0, _ADVISORY_KMH),
    "dk": (50, 80, 0, 130),
    "ee": (50, 90, 0, 0),
    "es": (50, 90, 90, 120),
    "fi": (50, 80, 100, 120),
    "fr": (50, 80, 110, 130),
    "gb": (30, 60, 0, 70),
    "gr": (50, 90, 110, 130),
    "hu": (50, 90, 110, 130),
    "it": (50, 90, 110, 130),
    "lt": (50, 90, 0, 0),
    "nl": (50, 80, 100, 0),
    "no": (50, 80, 0, 110),
    "ph": (40, 80, 0, 100),
    "pl": (50, 90, 120, 140),
    "pt": (50, 90, 100, 120),
    "ro": (50, 90, 100, 130),
    "rs": (50, 80, 100, 130),
    "ru": (60, 90, 0, 110),
    "se": (50, 70, 0, 0),
    "si": (50, 90, 110, 130),
    "sk": (50, 90, 90, 130),
    "tr": (50, 90, 110, 130),
    "ua": (50, 90, 110, 130),
    "uk": (30, 60, 0, 70),
    "uz": (70, 100, 0, 110),
    "za": (60, 100, 0, 120),
}
_EXCEPTIONS_KMH = {
    "at:living_street": _WALKING_KMH,
    "de:living_street": _WALKING_KMH,
    "nl:living_street": 15,
    "rs:living_street": 10,
    "uz:living_street": 30,
    "ar:urban:primary": 60,
    "ar:urban:secondary": 60,
    "be:school": 30,
    "be:zone": 30,
    "cz:urban_motorway": 80,
    "cz:urban_trunk": 80,
    "sk:motorway_urban": 90,
    "pl:expressway": 120,
    "ph:express": 100,
    "jp:express": 100,
    "jp:nsl": 60,
    "ca-sk:nsl": 80,
}
_ANYWHERE_KMH = {
    "walk": _WALKING_KMH,
    "living_street": 20,
    "pedestrian_zone": 20,
    "bicycle_road": 30,
    "cyclestreet": 30,
    "nsl_restricted": 30 * _MPH,
    "nsl_single": 60 * _MPH,
    "nsl_dual": 70 * _MPH,
}


def limit_kmh(tags: Mapping[str, str], direction: str, implicit: bool = True) -> float | None:
    """The least of several limits. Unless `implicit`, only a number counts."""
    limit = tags.get(f"maxspeed:{direction}") or tags.get("maxspeed", "")
    if not implicit:
        return _least(limit, _stated_kmh)
    if limit == "none" and tags.get("highway") == "motorway":
        return _ADVISORY_KMH
    kmh = _least(limit, _any_kmh) or _least(tags.get("zone:maxspeed", ""), _any_kmh)
    coded = (_least(tags[key], _implied_kmh) for key in _CODE_KEYS if key in tags)
    return kmh or next(filter(None, coded), None)


def _any_kmh(text: str) -> float:
    return _stated_kmh(text) or _implied_kmh(text)


def _least(text: str, read: Callable[[str], float]) -> float | None:
    limits = (read(part.strip().lower()) for part in text.split(";"))
    return min((kmh for kmh in limits if 1 <= kmh <= 300), default=None)


def _stated_kmh(text: str, unit: str = "") -> float:
    number = _NUMBER.fullmatch(text)
    return float(number[1]) * _KMH_PER_UNIT.get(number[2] or unit, 1) if number else 0


def _implied_kmh(text: str) -> float:
    if not (code := _CODE.fullmatch(text)):
        return _ANYWHERE_KMH.get(text, 0)
    region, country, road = code.groups()
    unit = "mph" if country in _MPH_COUNTRIES else ""
    if road in _ROADS:
        limits = _BY_COUNTRY.get(region) or _BY_COUNTRY.get(country)
        return limits[_ROADS.index(road)] * _KMH_PER_UNIT.get(unit, 1) if limits else 0
    named = _EXCEPTIONS_KMH.get(text) or _EXCEPTIONS_KMH.get(f"{country}:{road}")
    zone = road.removeprefix("zone").lstrip(":_")
    return named or _ANYWHERE_KMH.get(road) or _stated_kmh(zone, unit)
