"""Streets as one file of arrays, so that a run folder needs nothing outside itself."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import astuple
from pathlib import Path
from typing import Any

import numpy as np

from odt_stream.formats.files import BAD_NPZ
from odt_stream.model.errors import InputError
from odt_stream.network.geometry.projection import Projection
from odt_stream.network.roads.streets import Edges, EdgeShapes, Streets

FORMAT = 1
_SHAPE_ARRAYS = ("pairs", "first", "points_cm")
_OPTIONAL_ARRAYS = ("no_stopping", "unscaled_ms")


def save_arrays(path: Path, about: str, arrays: Mapping[str, Any]) -> None:
    """`about` is a JSON object with the file's `format`."""
    np.savez_compressed(path, about=np.frombuffer(about.encode(), np.uint8), **arrays)


@contextmanager
def opened(path: Path, latest_format: int) -> Iterator[tuple[Any, Any]]:
    """What `save_arrays` was given. Whatever goes wrong in making sense of it is damage."""
    try:
        with path.open("rb") as file, np.load(file) as arrays:
            about = json.loads(arrays["about"].tobytes())
            if about["format"] > latest_format:
                raise InputError(f"{path} was written by a later version of odt-stream.")
            yield about, arrays
    except BAD_NPZ as error:
        raise InputError(f"{path} is missing or damaged ({error}).") from None


def save_streets(streets: Streets, path: Path) -> None:
    about = {
        "format": FORMAT,
        "ids": list(streets.ids),
        "zones": streets.zones,
        "projection": streets.projection and astuple(streets.projection),
        "banned_turns": [[int(node) for node in ban] for ban in streets.banned_turns],
        "stop_only": [int(node) for node in streets.stop_only],
        "is_free_flow": streets.is_free_flow,
    }
    optional = {name: getattr(streets, name) for name in _OPTIONAL_ARRAYS}
    arrays = streets.edges._asdict() | {k: v for k, v in optional.items() if v is not None}
    if streets.shapes:
        arrays |= {f"shape_{name}": getattr(streets.shapes, name) for name in _SHAPE_ARRAYS}
    save_arrays(path, json.dumps(about), {"x": streets.x, "y": streets.y, **arrays})


def load_streets(path: Path) -> Streets:
    with opened(path, FORMAT) as (about, arrays):
        projection = about["projection"] and Projection(*about["projection"])
        edges = Edges(*(arrays[name] for name in Edges._fields))
        shapes = None
        if "shape_pairs" in arrays:
            shapes = EdgeShapes(*(arrays[f"shape_{name}"] for name in _SHAPE_ARRAYS))
        return Streets(
            about["ids"],
            arrays["x"],
            arrays["y"],
            edges,
            projection,
            about["zones"],
            tuple(map(tuple, about["banned_turns"])),
            tuple(about["stop_only"]),
            shapes,
            is_free_flow=about.get("is_free_flow", False),
            **{name: arrays[name] for name in _OPTIONAL_ARRAYS if name in arrays},
        )
