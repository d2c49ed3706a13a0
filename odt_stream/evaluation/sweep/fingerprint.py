"""A world's settings and inputs, in a form that can be stored and compared."""

import hashlib
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import MISSING, Field, fields, is_dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from odt_stream.evaluation.sweep.cell import AXES, has_plain_fleet
from odt_stream.model.shifts import EVERY_DAY, Duty, Shift
from odt_stream.model.vehicle import Vehicle
from odt_stream.network.roads.profile import Profile
from odt_stream.network.roads.router import Router
from odt_stream.scenario.extension import Extension
from odt_stream.scenario.settings import Settings
from odt_stream.scenario.world import World

_PARTS_IN_FORMAT_1 = ("demand", "fleet", "updates", "policies", "transit")
_FIELDS_IN_FORMAT_1 = {
    "Booking": 17,
    "BadRow": 7,
    "Demand": 3,
    "Calendar": 2,
    "Vehicle": 12,
    "EdgeUpdate": 4,
    "Policies": 2,
    "PublicTransport": 4,
    "Timetable": 10,
    "Streets": 9,
}
"""A later field counts only where it is set, so that an earlier release's sweep can go on."""


def fixed_settings(settings: Settings, varied: Collection[str]) -> dict[str, Any]:
    """Files are left out, since they count by content and not by name."""
    paths = [name for name, value in settings.values().items() if _is_path(value)]
    left_out = {"report", "gtfs", "seed", "legacy_streets", *AXES, *varied, *paths}
    values = settings.as_json().items()
    return {name: value for name, value in values if name not in left_out and value is not None}


def input_digests(world: World) -> dict[str, str]:
    """A digest of each part of the world but its settings."""
    parts = {name: getattr(world, name) for name in _PARTS_IN_FORMAT_1} | {"network": world.router}
    for each in fields(world):
        part = getattr(world, each.name)
        if each.name not in ("settings", "router", "extensions") and not _is_default(part, each):
            parts[each.name] = part
    parts |= {each.name: each.inputs() for each in Extension.of(world)}
    parts["fleet"] = None if has_plain_fleet(world) else _as_in_format_1(world)
    return {name: _digest(part) for name, part in parts.items()}


def non_empty(inputs: Mapping[str, str]) -> dict[str, str]:
    """Without the parts that are empty, so that a service which is off makes no difference."""
    empty = _digest(None), _digest(())
    return {name: digest for name, digest in inputs.items() if digest not in empty}


def _is_path(value: Any) -> bool:
    return any(map(_is_path, value)) if isinstance(value, tuple) else isinstance(value, Path)


def _as_in_format_1(world: World) -> list[Vehicle]:
    """Within the first day, a shift that repeats daily is the single shift that format 1 had."""
    days = world.demand.calendar
    times_ms = world.request_times_ms + [booking.wanted_ms for booking in world.demand.bookings]
    first_ms, last_ms = min(times_ms, default=0), max(times_ms, default=0)

    def once(vehicle: Vehicle) -> Vehicle:
        if not vehicle.shifts or (vehicle.shift_start_ms, vehicle.shift_end_ms) != (None, None):
            return vehicle
        start_ms, end_ms = vehicle.shifts[0].times.start_ms, vehicle.shifts[0].times.end_ms
        is_daily = vehicle.shifts == (Shift(Duty(start_ms, end_ms), EVERY_DAY),)
        # The night shift of the day before would serve riders whom format 1 left unserved.
        if not is_daily or first_ms < days.at(-1, end_ms):
            return vehicle
        start_ms, end_ms = days.at(0, start_ms), days.at(0, end_ms)
        return replace(vehicle, shift_start_ms=start_ms, shift_end_ms=end_ms, shifts=())

    return list(map(once, world.fleet) if days.day_of(last_ms) == 0 else world.fleet)


def _digest(value: Any) -> str:
    digest = hashlib.sha256()
    for piece in _pieces(value):
        digest.update(piece + b"\0")
    return digest.hexdigest()


def _pieces(value: Any) -> Iterator[bytes]:
    """Unlike a pickle, these do not depend on what is cached or shared."""
    if value is None or isinstance(value, str | int | float):
        yield repr(value).encode()
    elif isinstance(value, np.ndarray):
        # The padding between a record's fields holds anything.
        columns = [value[name] for name in value.dtype.names or ()] or [value]
        yield from (column.tobytes() for column in columns)
    elif isinstance(value, Router):
        yield from _pieces(value.__reduce__()[1])
    elif isinstance(value, Profile):
        yield from _pieces((value.first, value.from_ms, value.time_ms))
    elif is_dataclass(value):
        yield from _pieces(_field_values(value))
    elif isinstance(value, Mapping):
        yield from _pieces(list(value.items()))
    elif isinstance(value, set | frozenset):
        yield from _pieces(sorted(map(_digest, value)))
    elif isinstance(value, Sequence):
        yield b"[%d" % len(value)
        for item in value:
            yield from _pieces(item)
    elif " object at 0x" in repr(value) and hasattr(value, "__dict__"):
        yield from _pieces({n: v for n, v in vars(value).items() if not _is_cached(value, n)})
    else:
        yield repr(value).encode()


def _field_values(record: Any) -> list[Any]:
    declared = [each for each in fields(record) if each.compare]
    count = _FIELDS_IN_FORMAT_1.get(type(record).__name__, len(declared))
    later = ((each, getattr(record, each.name)) for each in declared[count:])
    values = [getattr(record, each.name) for each in declared[:count]]
    return values + [(each.name, value) for each, value in later if not _is_default(value, each)]


def _is_default(value: Any, declared: Field[Any]) -> bool:
    factory = declared.default_factory
    default = declared.default if factory is MISSING else factory()
    if value is default:
        return True
    if isinstance(value, str | int | float):
        return bool(value == default)
    return default is not MISSING and _digest(value) == _digest(default)


def _is_cached(owner: Any, name: str) -> bool:
    return isinstance(getattr(type(owner), name, None), cached_property)
