"""Writes a feed in the adopted standard's spelling."""

import csv
import io
import json
import zipfile
from collections.abc import Iterable, Iterator, Mapping
from datetime import date
from pathlib import Path

import numpy as np
import shapely
from shapely.geometry.polygon import orient

from odt_stream.formats.transit.gtfs.reader import WEEKDAYS
from odt_stream.model.errors import writing
from odt_stream.model.flex import (
    BY_BOOKING,
    NOT_AVAILABLE,
    SCHEDULED,
    BookingRule,
    Call,
    FlexFeed,
    Zone,
)
from odt_stream.model.units import clock_text
from odt_stream.network.geometry.rings import polygons_in, shape_of

_Row = Mapping[str, object]
_PLACE_COLUMNS = {"stop": "stop_id", "group": "location_group_id", "zone": "location_id"}
_AGENCY, _BUS = "1", 3


def write_flex(feed: FlexFeed, path: Path) -> None:
    """The same feed gives the same bytes. A file that is there is replaced only by a whole one."""
    ids = _place_ids(feed)
    files = {f"{name}.txt": _csv(rows) for name, rows in _tables(feed, ids).items()}
    # The standard lets a feed of zones do without this file, but validators do not.
    files["stops.txt"] = files["stops.txt"] or "stop_id,stop_name,stop_lat,stop_lon\r\n"
    if features := [_feature(zone, ids[f"zone:{name}"]) for name, zone in feed.zones.items()]:
        files["locations.geojson"] = json.dumps({"type": "FeatureCollection", "features": features})
    draft = path.with_name(f".{path.name}.part")
    with writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with zipfile.ZipFile(draft, "w") as archive:
                for name in filter(files.get, files):
                    member = zipfile.ZipInfo(name)
                    member.external_attr = 0o644 << 16
                    archive.writestr(member, files[name], zipfile.ZIP_DEFLATED)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)


def _place_ids(feed: FlexFeed) -> dict[str, str]:
    """No stop, group and zone may have the same id."""
    keys: dict[str, str] = {}
    for kind, names in (("stop", feed.stops), ("group", feed.groups), ("zone", feed.zones)):
        for name in names:
            free = _one_line(name)
            while free in keys:
                free += f"-{kind}"
            keys[free] = f"{kind}:{name}"
    return {key: name for name, key in keys.items()}


def _tables(feed: FlexFeed, ids: Mapping[str, str]) -> dict[str, Iterable[_Row]]:
    agency, (first, last) = feed.agency, feed.dates
    return {
        "agency": [
            {
                "agency_id": _AGENCY,
                "agency_name": agency.name,
                "agency_url": agency.url,
                "agency_timezone": agency.timezone,
                "agency_phone": agency.phone,
            }
        ],
        "feed_info": [
            {
                "feed_publisher_name": agency.name,
                "feed_publisher_url": agency.url,
                "feed_lang": "mul",
                "feed_start_date": first,
                "feed_end_date": last,
                "feed_contact_url": agency.url,
            }
        ],
        "routes": (
            {"route_id": name, "agency_id": _AGENCY, "route_long_name": label, "route_type": _BUS}
            for name, label in feed.routes.items()
        ),
        "stops": (
            {"stop_id": ids[f"stop:{n}"], "stop_name": s.name, "stop_lat": s.lat, "stop_lon": s.lon}
            for n, s in feed.stops.items()
        ),
        "location_groups": (
            {"location_group_id": ids[f"group:{name}"], "location_group_name": group.name}
            for name, group in feed.groups.items()
        ),
        "location_group_stops": (
            {"location_group_id": ids[f"group:{name}"], "stop_id": ids[f"stop:{stop}"]}
            for name, group in feed.groups.items()
            for stop in group.stops
        ),
        "calendar": _weeks(feed),
        "calendar_dates": (
            {"service_id": name, "date": day, "exception_type": 1 if day in dates.added else 2}
            for name, dates in feed.calendars.items()
            for day in sorted(dates.added | dates.removed)
        ),
        "booking_rules": (_rule(name, rule) for name, rule in feed.rules.items()),
        "trips": (
            {"route_id": trip.route, "service_id": trip.calendar, "trip_id": trip.id}
            for trip in feed.trips
        ),
        "stop_times": (
            {"trip_id": trip.id, "stop_sequence": number, **_call(call, ids)}
            for trip in feed.trips
            for number, call in enumerate(trip.calls, 1)
        ),
    }


def _weeks(feed: FlexFeed) -> Iterator[_Row]:
    for name, dates in feed.calendars.items():
        first, last = (dates.first, dates.last) if dates.weekdays else feed.dates
        weekdays = {day: int(number in dates.weekdays) for number, day in enumerate(WEEKDAYS)}
        yield {"service_id": name, **weekdays, "start_date": first, "end_date": last}


def _rule(name: str, rule: BookingRule) -> _Row:
    row: dict[str, object] = {"booking_rule_id": name, "booking_type": rule.kind}
    for which, notice_s in (("min", rule.min_notice_s), ("max", rule.max_notice_s)):
        if notice_s is not None:
            row[f"prior_notice_duration_{which}"] = notice_s // 60
    for which, deadline in (("start", rule.opens), ("last", rule.closes)):
        if deadline:
            row[f"prior_notice_{which}_day"] = deadline.days_before
            row[f"prior_notice_{which}_time"] = clock_text(deadline.time_s * 1000)
    return row | {
        "prior_notice_service_id": rule.counted_on,
        "message": rule.message,
        "phone_number": rule.phone,
        "info_url": rule.info_url,
        "booking_url": rule.booking_url,
    }


def _call(call: Call, ids: Mapping[str, str]) -> _Row:
    """In a window, the standard allows no scheduled pickup or drop-off, and no hailing."""
    start, end = clock_text(call.start_s * 1000), clock_text(call.end_s * 1000)
    on, off = call.pickup_type, call.drop_off_type
    times = {"arrival_time": start, "departure_time": end}
    if not call.is_timed:
        times = {"start_pickup_drop_off_window": start, "end_pickup_drop_off_window": end}
        on = on if on == NOT_AVAILABLE else BY_BOOKING
        off = BY_BOOKING if off == SCHEDULED else off
    return {
        "stop_id": "",
        _PLACE_COLUMNS[call.place.partition(":")[0]]: ids[call.place],
        **times,
        "pickup_type": on,
        "drop_off_type": off,
        "pickup_booking_rule_id": call.pickup_rule,
        "drop_off_booking_rule_id": call.drop_off_rule,
    }


def _feature(zone: Zone, name: str) -> _Row:
    polygons = [orient(each) for each in polygons_in(shape_of(zone.rings))]
    shape = polygons[0] if len(polygons) == 1 else shapely.MultiPolygon(polygons)
    geometry, fields = shape.__geo_interface__, {"stop_name": zone.name}
    return {"type": "Feature", "id": name, "properties": fields, "geometry": geometry}


def _csv(rows: Iterable[_Row]) -> str:
    """Nothing at all if there are no rows."""
    cells = [{name: _cell(value) for name, value in row.items()} for row in rows]
    text = io.StringIO()
    writer = csv.DictWriter(text, list(dict.fromkeys(name for row in cells for name in row)))
    writer.writeheader()
    writer.writerows(cells)
    return text.getvalue() if cells else ""


def _cell(value: object) -> str:
    if isinstance(value, date):
        return value.isoformat().replace("-", "")
    return (
        np.format_float_positional(value, trim="0")
        if isinstance(value, float)
        else _one_line(str(value))
    )


def _one_line(text: str) -> str:
    return " ".join(text.replace("\t", " ").splitlines()).strip()
