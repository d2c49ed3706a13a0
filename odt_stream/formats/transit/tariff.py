"""A tariff in TOML."""

import tomllib
from pathlib import Path

from pydantic import ValidationError

from odt_stream.journeys.tariff import Tariff
from odt_stream.model.errors import InputError


def read_tariff(path: Path) -> Tariff:
    """A mode that the file names gets exactly those terms. The others keep their defaults."""
    try:
        return Tariff.model_validate(tomllib.loads(path.read_text("utf-8-sig")))
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    except ValidationError as error:
        first = error.errors()[0]
        where = "".join(f", {part + 1 if isinstance(part, int) else part}" for part in first["loc"])
        raise InputError(f"{path}{where}: {first['msg'].removeprefix('Value error, ')}.") from None
    except ValueError as error:
        raise InputError(f"{path} is not valid TOML: {error}.") from None
