"""What the cells of a sweep have in common, in a form that can be stored and compared."""

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields, is_dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from odt_stream.evaluation.sweep.grid import Cell
from odt_stream.network.roads.profile import Profile
from odt_stream.network.roads.router import Router
from odt_stream.scenario.extension import Extension
from odt_stream.scenario.world import World

_PARTS = ("demand", "fleet", "updates", "policies", "transit", "stops")
_FIELDS_IN_FORMAT_1 = {"Booking": 17, "Vehicle": 12, "Streets": 9}
"""A later field counts only where it is set, so that an earlier release's sweep can go on."""


def fingerprint(world: World) -> dict[str, Any]:
    """The fixed settings, and a digest of every other part. Files count by content, not name."""
    paths = {name for name, value in world.settings.values().items() if isinstance(value, Path)}
    left_out = {"report", "gtfs", "legacy_streets", *Cell._fields, *paths}
    values = world.settings.as_json().items()
    settings = {name: value for name, value in values if name not in left_out and value is not None}
    parts = {name: getattr(world, name) for name in _PARTS} | {"network": world.router}
    parts |= {"area": world.coverage.area, "GTFS-Flex feed": world.coverage.flex}
    parts |= {each.name: each.inputs() for each in Extension.of(world)}
    if world.settings.vehicles:
        parts["fleet"] = None  # Each cell generates its own.
    inputs = {name: _digest(part) for name, part in parts.items()}
    return {"version": version("odt-stream"), "settings": settings, "inputs": inputs}


def non_empty(inputs: Mapping[str, str]) -> dict[str, str]:
    """Without the parts that are empty, so that a service which is off makes no difference."""
    empty = _digest(None), _digest(())
    return {name: digest for name, digest in inputs.items() if digest not in empty}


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
    else:
        yield repr(value).encode()


def _field_values(record: Any) -> list[Any]:
    declared = fields(record)
    count = _FIELDS_IN_FORMAT_1.get(type(record).__name__, len(declared))
    later = ((each, getattr(record, each.name)) for each in declared[count:])
    values = [getattr(record, each.name) for each in declared[:count]]
    return values + [
        (each.name, value)
        for each, value in later
        if isinstance(value, np.ndarray) or value != each.default
    ]
