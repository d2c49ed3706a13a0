"""How a setting is declared. Its flag, variable, scenario key and manual entry come from that."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any, ClassVar, Literal, NamedTuple, TypeVar, get_args, get_origin

_Value = TypeVar("_Value")
_UNITS = {"S": " s", "METRES": " m", "MB": " MB"}


@dataclass(frozen=True)
class SettingGroup:
    """Settings that belong together: a frozen dataclass whose fields are made by `setting`."""

    title: ClassVar[str]

    def is_in_use(self) -> bool:
        """Whether even its defaults bear on the run, so that a report should list them."""
        return True


class Setting(NamedTuple):
    group: type[SettingGroup]
    name: str
    annotation: Any
    default: Any
    placeholder: str
    meaning: str
    limits: Mapping[str, float]
    parse: Callable[[Any], Any] | None
    flag: str | None

    @property
    def choices(self) -> tuple[str, ...]:
        return get_args(self.annotation) if get_origin(self.annotation) is Literal else ()

    @property
    def is_repeatable(self) -> bool:
        return get_origin(self.annotation) is tuple

    @property
    def is_file(self) -> bool:
        return self.placeholder in ("FILE", "PATH", "DIR|URL")

    @property
    def unit(self) -> str:
        return _UNITS.get(self.placeholder, "")

    @property
    def default_text(self) -> str:
        if isinstance(self.default, bool):
            return "yes" if self.default else "no"
        return f"{self.default:g}" if isinstance(self.default, int | float) else self.default or ""

    @property
    def help(self) -> str:
        choices = f" One of {', '.join(self.choices)}." if self.choices else ""
        return self.meaning + choices + (" Repeatable." if self.is_repeatable else "")


def setting(
    default: _Value,
    placeholder: str,
    meaning: str,
    *,
    parse: Callable[[Any], Any] | None = None,
    flag: str | None = "",
    **limits: float,
) -> _Value:
    """Declare a field of a `SettingGroup`.

    `limits` are `ge`, `gt` and `le`. `parse` sees the value as it was given, and may raise
    `ValueError`. `flag` is the flag's spelling if it is not the usual one, or None for no flag.
    """
    return field(default=default, metadata={Setting: (placeholder, meaning, limits, parse, flag)})


def amount(default: float, placeholder: str, meaning: str) -> float:
    """A `setting` that is never negative."""
    return setting(default, placeholder, meaning, ge=0, le=1e6)


def settings_of(group: type[SettingGroup]) -> list[Setting]:
    return [Setting(group, f.name, f.type, f.default, *f.metadata[Setting]) for f in fields(group)]
