"""A scenario has one coordinate system, and each of its files may have another."""

from collections.abc import Callable
from pathlib import Path

from odt_stream.formats.matsim.config import Group
from odt_stream.formats.matsim.records import Record
from odt_stream.model.errors import InputError

Point = tuple[float, float]


class Coordinates:
    """Reads the points of one file. `module` is the one that names it."""

    def __init__(self, config: Group, module: Group, path: Path) -> None:
        self._path = path
        self._target = _named(config.group("global").text("coordinateSystem"))
        self._source = _named(module.text("inputCRS"))
        self._transform: Callable[[float, float], Point] | None = None

    @property
    def system(self) -> str:
        """That of the points which it gives, if that is known."""
        return self._target or self._source

    def note(self, attributes: Record) -> None:
        """Take the file's own word for its system, unless the configuration has one."""
        own = attributes.attributes().values.get("coordinateReferenceSystem", "")
        self._source = self._source or _named(own.strip())

    def point(self, record: Record) -> Point:
        x, y = record.number("x"), record.number("y")
        if not (self._source and self._target) or self._source == self._target:
            return x, y
        self._transform = self._transform or self._transformer()
        x, y = self._transform(x, y)
        if not abs(x) + abs(y) < 1e9:
            raise record.error(f'x and y do not fit the system "{self._source[:80]}"')
        return x, y

    def _transformer(self) -> Callable[[float, float], Point]:
        from pyproj import Transformer
        from pyproj.exceptions import ProjError

        try:
            return Transformer.from_crs(self._source, self._target, always_xy=True).transform
        except ProjError:
            raise InputError(
                f'{self._path} cannot be converted from "{self._source[:80]}" to '
                f'"{self._target[:80]}". Give both as EPSG codes.'
            ) from None


def _named(system: str) -> str:
    """Atlantis is MATSim's name for no system."""
    return "" if system == "Atlantis" else system
