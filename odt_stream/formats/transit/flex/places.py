"""A feed's zones, stops and groups of stops."""

import json
from collections import defaultdict
from typing import Any

import shapely
from shapely.errors import ShapelyError

from odt_stream.formats.files import decode
from odt_stream.formats.tables.table import CellError, Row
from odt_stream.formats.transit.flex.rows import FeedRows
from odt_stream.model.errors import InputError
from odt_stream.model.flex import FlexStop, StopGroup, Zone
from odt_stream.network.geometry.rings import rings_of, shape_of

_ZONES = "locations.geojson"
_DAMAGE = ValueError, LookupError, TypeError, AttributeError, RecursionError, ShapelyError


class Places:
    def __init__(self, rows: FeedRows) -> None:
        self._rows = rows
        self.zones = _read_zones(rows)
        table = rows.table("stops.txt", "stop_id")
        table = table.only((~table.column("location_type").is_in(["2", "3", "4"])).to_numpy())
        self.stops = rows.by_id(table, "stop_id", _stop)
        self.groups: dict[str, StopGroup] = {}
        self._names: dict[str, str] = {}
        self._members: dict[str, list[str]] = defaultdict(list)
        self._resolved: dict[str, list[str]] = {}
        self._read_groups()

    def called_at(self, row: Row) -> list[str]:
        """The place of a row of `stop_times.txt`. A draft's group may be a zone and stops."""
        if name := row.text("location_id"):
            if name not in self.zones:
                raise CellError(f'location_id is "{name}", which is not a zone of {_ZONES}')
            return [f"zone:{name}"]
        if name := row.text("location_group_id"):
            if name not in self._members:
                raise CellError(f'location_group_id is "{name}", which has no stops')
            return self._group(name)
        # In the drafts, stop_id named any kind of place.
        if (name := row.required("stop_id")) in self.stops:
            return [f"stop:{name}"]
        if name in self._members:
            return self._group(name)
        if name not in self.zones:
            raise CellError(f'stop_id is "{name}", which is not a stop, a zone or a group')
        return [f"zone:{name}"]

    def _read_groups(self) -> None:
        """One draft listed the members in `location_groups.txt`, and another as fare areas."""
        rows = self._rows
        groups = rows.table("location_groups.txt", "location_group_id")
        for table, kind in ((rows.table("areas.txt"), "area"), (groups, "location_group")):
            self._names |= zip(table.texts(f"{kind}_id"), table.texts(f"{kind}_name"), strict=True)
        listed = rows.table("location_group_stops.txt", "location_group_id", "stop_id")
        rows.each(listed, lambda row: self._add_member(row, "location_group_id", "stop_id"))
        groups = groups.only(groups.filled("location_id"))
        rows.each(groups, lambda row: self._add_member(row, "location_group_id", "location_id"))
        areas = rows.table("stop_areas.txt")
        areas = areas.only((~areas.column("area_id").is_in(list(self._members))).to_numpy())
        rows.each(areas, lambda row: self._add_member(row, "area_id", "stop_id"))

    def _add_member(self, row: Row, group: str, member: str) -> None:
        if (name := row.required(member)) not in self.stops and name not in self.zones:
            raise CellError(f'{member} is "{name}", which is not a stop or a zone')
        self._members[row.required(group)].append(name)

    def _group(self, name: str) -> list[str]:
        if name not in self._resolved:
            members, label = dict.fromkeys(self._members[name]), self._names.get(name) or name
            places = self._resolved[name] = []
            if stops := tuple(each for each in members if each in self.stops):
                self.groups[name] = StopGroup(name, label, stops)
                places.append(f"group:{name}")
            if zones := [self.zones[each] for each in members if each not in self.stops]:
                whole = shapely.union_all([shape_of(zone.rings) for zone in zones])
                while name in self.zones:
                    name += "+"
                self.zones[name] = Zone(name, label, rings_of(whole))
                places.append(f"zone:{name}")
            return places
        return self._resolved[name]


def _stop(row: Row) -> FlexStop:
    name = row.text("stop_id")
    position = row.number("stop_lat", -90, 90), row.number("stop_lon", -180, 180)
    return FlexStop(name, row.text("stop_name") or name, *position)


def _read_zones(rows: FeedRows) -> dict[str, Zone]:
    path = rows.feed.path / _ZONES
    if not (text := decode(rows.feed.content(_ZONES), path).strip()):
        return {}
    try:
        features = list(json.loads(text)["features"])
    except _DAMAGE:
        raise InputError(f"{path} is not a GeoJSON FeatureCollection.") from None
    zones: dict[str, Zone] = {}
    for number, feature in enumerate(features, 1):
        try:
            zone = _zone(feature)
            if zones.setdefault(zone.id, zone) is not zone:
                raise CellError(f'the id "{zone.id}" is used twice')
        except _DAMAGE as error:
            problem = error if isinstance(error, CellError) else "it is not a polygon"
            rows.problems.append(f"{path}, feature {number}: {problem}, so it is left out.")
    return zones


def _zone(feature: Any) -> Zone:
    fields, geometry = feature.get("properties") or {}, feature["geometry"]
    if (name := feature.get("id", fields.get("id"))) in (None, ""):
        raise CellError("it has no id")
    polygons = geometry["coordinates"]
    polygons = {"Polygon": [polygons], "MultiPolygon": polygons}[geometry["type"]]
    parts = [[tuple((float(y), float(x)) for x, y, *_ in ring) for ring in p] for p in polygons]
    if not all(abs(y) <= 90 and abs(x) <= 180 for p in parts for ring in p for y, x in ring):
        raise CellError("its points are not longitudes and latitudes")
    if not (rings := rings_of(shapely.union_all([shape_of(part) for part in parts]))):
        raise CellError("it encloses nothing")
    name = str(name).strip()
    return Zone(name, str(fields.get("stop_name") or fields.get("name") or name), rings)
