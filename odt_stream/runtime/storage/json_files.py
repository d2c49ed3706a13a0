"""Typed values as the JSON files of a run folder."""

from pathlib import Path
from typing import TypeVar

import msgspec

from odt_stream.formats.files import read_bytes
from odt_stream.model.errors import InputError

_Value = TypeVar("_Value")


def save_json(value: object, path: Path) -> None:
    path.write_bytes(msgspec.json.encode(value) + b"\n")


def load_json(kind: type[_Value], path: Path) -> _Value:
    try:
        return msgspec.json.decode(read_bytes(path), type=kind)
    except (msgspec.DecodeError, UnicodeDecodeError) as error:
        raise InputError(f"{path} is damaged: {error}.") from None
