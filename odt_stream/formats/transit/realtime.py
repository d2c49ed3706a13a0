"""GTFS-Realtime trip updates."""

import re
import time
from contextlib import suppress
from datetime import date, datetime
from typing import Any

from google.protobuf.message import DecodeError
from google.transit.gtfs_realtime_pb2 import FeedHeader, FeedMessage

from odt_stream.formats.download import fetch, label
from odt_stream.model.errors import InputError
from odt_stream.network.transit.predictions import Bulletin, CallUpdate, Event, TripUpdate

# By number, since older bindings lack some of the names.
_ADDED, _CANCELED, _DUPLICATED, _DELETED, _NEW = 1, 3, 6, 7, 8
_SKIPPED, _NO_DATA = 1, 2
_CLOCK = re.compile(r"(\d{1,3}):(\d\d):(\d\d)")
_LAST_S = 2**35


def read_realtime(source: str) -> Bulletin:
    name, feed = label(source), FeedMessage()
    try:
        feed.ParseFromString(fetch(source))
    except DecodeError:
        feed.Clear()
    if not feed.HasField("header"):
        raise InputError(f"{name} is not a GTFS-Realtime feed in the Protocol Buffers format.")
    if feed.header.incrementality != FeedHeader.FULL_DATASET:
        raise InputError(f"{name} is a differential feed. Only full data sets can be read.")
    if feed.header.timestamp > _LAST_S:
        raise InputError(f"{name} has the timestamp {feed.header.timestamp}, which is not seconds.")
    updates = [e.trip_update for e in feed.entity if e.HasField("trip_update") and not e.is_deleted]
    issued_s = feed.header.timestamp or int(time.time())
    return Bulletin(source, name, 1000 * issued_s, [_trip(update) for update in updates])


def _trip(update: Any) -> TripUpdate:
    trip, kind = update.trip, update.trip.schedule_relationship
    clock = _CLOCK.fullmatch(str(trip.start_time))
    return TripUpdate(
        # A duplicate names the trip that it copies, whose own times must be left alone.
        trip_id=update.trip_properties.trip_id if kind == _DUPLICATED else trip.trip_id,
        calls=[_call(call) for call in update.stop_time_update],
        day=_day(str(trip.start_date)),
        start_s=int(clock[1]) * 3600 + int(clock[2]) * 60 + int(clock[3]) if clock else None,
        delay_s=update.delay,
        cancelled=kind in (_CANCELED, _DELETED),
        added=kind in (_ADDED, _NEW, _DUPLICATED),
        route_id=trip.route_id,
    )


def _call(call: Any) -> CallUpdate:
    return CallUpdate(
        call.stop_sequence if call.HasField("stop_sequence") else None,
        call.stop_id,
        _event(call.arrival),
        _event(call.departure),
        call.schedule_relationship == _SKIPPED,
        call.schedule_relationship == _NO_DATA,
    )


def _event(event: Any) -> Event:
    time_s = event.time if 0 < event.time < _LAST_S else None
    return Event(time_s, event.delay if event.HasField("delay") else None)


def _day(text: str) -> date | None:
    with suppress(ValueError):
        return datetime.strptime(text, "%Y%m%d").date()
    return None
