"""Streets as one file of arrays, so that a run folder needs nothing outside itself."""

import json
import zipfile
import zlib
from dataclasses import astuple
from pathlib import Path

import numpy as np

from odt_stream.model.errors import InputError
from odt_stream.network.projection import Projection
from odt_stream.network.streets import Edges, Streets

FORMAT = 1


def save_streets(streets: Streets, path: Path) -> None:
    about = {
        "format": FORMAT,
        "ids": list(streets.ids),
        "zones": streets.zones,
        "projection": streets.projection and astuple(streets.projection),
    }
    text = np.frombuffer(json.dumps(about).encode(), np.uint8)
    np.savez_compressed(path, about=text, x=streets.x, y=streets.y, **streets.edges._asdict())


def load_streets(path: Path) -> Streets:
    try:
        with np.load(path) as arrays:
            about = json.loads(arrays["about"].tobytes())
            if about["format"] > FORMAT:
                raise InputError(f"{path} was written by a later version of odt-stream.")
            projection = about["projection"] and Projection(*about["projection"])
            edges = Edges(*(arrays[name] for name in Edges._fields))
            return Streets(
                about["ids"], arrays["x"], arrays["y"], edges, projection, about["zones"]
            )
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"{path} is missing or damaged ({error}).") from None
