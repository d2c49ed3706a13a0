"""A tariff in TOML."""

from pathlib import Path

from pydantic import ValidationError

from odt_stream.formats.files import read_toml
from odt_stream.journeys.tariff import Tariff
from odt_stream.model.errors import InputError


def read_tariff(path: Path) -> Tariff:
    """A mode that the file names gets exactly those terms. The others keep their defaults."""
    try:
        return Tariff.model_validate(read_toml(path))
    except ValidationError as error:
        first = error.errors()[0]
        where = "".join(f", {part + 1 if isinstance(part, int) else part}" for part in first["loc"])
        raise InputError(f"{path}{where}: {first['msg'].removeprefix('Value error, ')}.") from None
