"""A timetable as one file of arrays, so that a run folder needs no feed."""

import json
from datetime import date
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from odt_stream.formats.streets.snapshot import opened, save_arrays
from odt_stream.network.transit.timetable import (
    CALL,
    Route,
    Service,
    Stop,
    Timetable,
    TransferRule,
    Trip,
)

FORMAT = 1
_ARRAYS = ("first_call", "start_trip", "start_shift_s")


def save_timetable(timetable: Timetable, path: Path) -> None:
    about = {"format": FORMAT, "zone": str(timetable.zone)}
    about |= {name: getattr(timetable, name) for name in ("stops", "routes", "trips", "rules")}
    about["services"] = timetable.services
    arrays = {name: getattr(timetable, name) for name in _ARRAYS}
    arrays |= {f"call_{name}": timetable.calls[name] for name in CALL.names or ()}
    save_arrays(path, json.dumps(about, default=_plain), arrays)


def load_timetable(path: Path) -> Timetable:
    with opened(path, FORMAT) as (about, arrays):
        calls = np.zeros(len(arrays["call_stop"]), CALL)
        for name in CALL.names or ():
            calls[name] = arrays[f"call_{name}"]
        return Timetable(
            ZoneInfo(about["zone"]),
            [Stop(*stop) for stop in about["stops"]],
            [Route(*route) for route in about["routes"]],
            [_service(*service) for service in about["services"]],
            [Trip(*trip) for trip in about["trips"]],
            calls=calls,
            rules=[TransferRule(*rule) for rule in about["rules"]],
            **{name: arrays[name] for name in _ARRAYS},
        )


def _plain(value: Any) -> Any:
    """Sets become lists, and dates and zones their names."""
    if isinstance(value, np.generic):
        return value.item()
    return sorted(value) if isinstance(value, frozenset) else str(value)


def _service(
    zone: str, weekdays: list[int], first: str, last: str, added: list[str], removed: list[str]
) -> Service:
    day = date.fromisoformat
    exceptions = frozenset(map(day, added)), frozenset(map(day, removed))
    return Service(ZoneInfo(zone), frozenset(weekdays), day(first), day(last), *exceptions)
