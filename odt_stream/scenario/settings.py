"""The settings of one run, checked against their declarations."""

import difflib
import functools
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Annotated, Any, TypeVar
from zoneinfo import ZoneInfo

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, create_model

from odt_stream.formats.files import read_toml
from odt_stream.formats.tables.demand import Reading
from odt_stream.formats.tables.table import column_name
from odt_stream.model.errors import InputError
from odt_stream.model.faults import Faults
from odt_stream.model.rules import SOURCE, VALUING_SLACK, Rules, Weights
from odt_stream.model.services import Services
from odt_stream.model.settings import Setting, SettingGroup
from odt_stream.model.units import to_ms
from odt_stream.scenario import setting_groups as groups

_Group = TypeVar("_Group", bound=SettingGroup)
_WEIGHTS = {"time_weight": 1, "distance_weight": 0, "delay_weight": 0}


@dataclass(frozen=True)
class Settings(
    groups.InputSettings,
    groups.PromiseSettings,
    groups.DesignSettings,
    groups.PublishingSettings,
    groups.ChargingSettings,
    groups.ReadingSettings,
    groups.DispatchSettings,
    groups.TrafficSettings,
    groups.TimetableSettings,
    groups.FaultSettings,
    groups.ResultSettings,
):
    """The fleet's settings are attributes, and `of` gives a service's. `checked` makes one."""

    services: Services = Services()  # noqa: RUF009  (it is frozen)
    service_values: tuple[tuple[str, Any], ...] = ()
    changed: frozenset[str] = frozenset()
    """The names that were given last: in `overridden`, just those of the changes."""

    @classmethod
    def checked(cls, values: Mapping[str, Any], services: Services, where: str = "") -> "Settings":
        try:
            valid = _model(services).model_validate(with_cost(values))
            settings = cls._built(dict(valid), services, values)
        except ValidationError as error:
            raise InputError(f"{where}{_explain(error, services)}.") from None
        if settings.demand and settings.synthetic_demand:
            raise InputError(f"{where}Give either a demand file or synthetic demand, but not both.")
        if settings.od and (settings.demand or settings.synthetic_demand):
            raise InputError(f"{where}Give either od or other demand, but not both.")
        if settings.fleet and (settings.vehicles or settings.capacity):
            rivals = "a fleet file, or vehicles and capacity"
            raise InputError(f"{where}Give either {rivals}, but not both.")
        if settings.cost == "auto" and any(vars(settings)[n] != w for n, w in _WEIGHTS.items()):
            raise InputError(f"{where}Give either weights or cost auto, but not both.")
        return settings

    @classmethod
    def from_toml(cls, path: Path, services: Services) -> "Settings":
        """Paths in the file count from its own folder."""
        given = {column_name(key): value for key, value in read_toml(path).items()}
        settings = cls.checked(given, services, f"{path}: ")
        values = settings.values()
        files = {name: _within(path.parent, values[name]) for name in settings.file_names()}
        return cls._built(values | files, services, settings.changed)

    @classmethod
    def _built(
        cls, values: dict[str, Any], services: Services, changed: Iterable[str]
    ) -> "Settings":
        own = {each.name: values.pop(each.name) for each in fields(cls) if each.name in values}
        extra = tuple(values.items())
        return cls(**own, services=services, service_values=extra, changed=frozenset(changed))

    def overridden(self, changes: Mapping[str, Any]) -> "Settings":
        """One way of giving the fleet or the demand replaces the other."""
        values = self.values()
        if changes.get("fleet"):
            values |= {"vehicles": None, "capacity": None}
        if changes.get("vehicles"):
            values["fleet"] = None
        if changes.get("demand") or changes.get("synthetic_demand") or changes.get("od"):
            values |= {"demand": None, "synthetic_demand": None, "od": None}
        checked = self.checked(values | with_cost(changes), self.services)
        return self._built(checked.values(), self.services, changes)

    def without(self, names: Iterable[str]) -> "Settings":
        """With these back at their defaults."""
        defaults = {name: self.declared[name].default for name in names}
        return self._built(self.values() | defaults, self.services, self.changed)

    @property
    def declared(self) -> Mapping[str, Setting]:
        return groups.declared_settings(self.services)

    def values(self) -> dict[str, Any]:
        given = vars(self) | dict(self.service_values)
        return {name: given.get(name, each.default) for name, each in self.declared.items()}

    def as_json(self) -> dict[str, Any]:
        return _model(self.services).model_construct(**self.values()).model_dump(mode="json")

    def of(self, group: type[_Group]) -> _Group:
        values = self.values()
        return group(**{each.name: values[each.name] for each in fields(group)})

    def file_names(self) -> list[str]:
        """The settings that name files."""
        return [name for name, each in self.declared.items() if each.is_file]

    def reading(self) -> Reading:
        return Reading(
            dict(pair.split("=", 1) for pair in self.column),
            self.start,
            self.end,
            self.day_first,
            ZoneInfo(self.timezone) if self.timezone else None,
            self.zones,
            self.seed,
            time_format=self.time_format,
        )

    def rules(self) -> Rules:
        round_ms = to_ms(self.auction)
        return Rules(
            strategy=self.strategy,
            idle=self.idle,
            seed=self.seed,
            max_wait_ms=to_ms(self.max_wait),
            max_delay_ms=to_ms(self.max_delay),
            dwell_ms=to_ms(self.dwell),
            weights=self._weights(),
            cost_per_km=self.cost_per_km,
            range_m=self.range,
            round_ms=round_ms,
            retry_ms=max(to_ms(self.retry), 1),
            radio_ms=max(round(self.radio_period / self.auction), 1) * round_ms,
            reauction=self.reauction,
            resilient=self.resilient or bool(self.faults()),
            sources=(SOURCE, *sorted({*self.sources} - {SOURCE})),
            stop_dwell_ms=to_ms(self.stop_dwell),
            detour_factor=self.detour_factor,
            answer_within_ms=None if self.answer_within is None else to_ms(self.answer_within),
            walk_weight=self.walk_weight if self.max_walk else 0.0,
            rebuild_steps=self.rebuild_steps,
        )

    def _weights(self) -> Weights:
        """The baselines keep the textbook's cost, which is the driving time."""
        if self.cost == "weights":
            return Weights(self.time_weight, self.distance_weight, self.delay_weight)
        return Weights() if self.strategy in ("insertion", "greedy") else VALUING_SLACK

    def faults(self) -> Faults:
        return Faults(
            loss=self.loss,
            duplication=self.duplication,
            delay_ms=self.latency * 1000,
            partitions=self.partitions,
            crashes=self.crashes,
            breakdowns=self.breakdowns,
            skew_ms=self.clock_skew * 1000,
            driver_faults=self.driver_faults,
            outage_ms=self.outage * 1000,
        )


def with_cost(given: Mapping[str, Any]) -> dict[str, Any]:
    """A weight that is given counts, even at its default. `auto` alone undoes earlier weights."""
    if _WEIGHTS.keys() & given.keys():
        return {"cost": "weights", **given}
    return {**(_WEIGHTS if str(given.get("cost")).strip().lower() == "auto" else {}), **given}


@functools.cache
def _model(services: Services) -> type[BaseModel]:
    typed: dict[str, Any] = {}
    for name, each in groups.declared_settings(services).items():
        limits: Any = each.limits
        parse = BeforeValidator(functools.partial(_parsed, each))
        typed[name] = Annotated[each.annotation, Field(**limits), parse], each.default
    config = ConfigDict(extra="forbid", allow_inf_nan=False)
    return create_model("Settings", __config__=config, **typed)


def _parsed(declared: Setting, value: Any) -> Any:
    if declared.is_repeatable:
        value = [value] if isinstance(value, str | Path) else value or ()
    if declared.choices and isinstance(value, str):
        value = value.strip().lower()
    return declared.parse(value) if declared.parse else value


def _within(folder: Path, value: Any) -> Any:
    if isinstance(value, tuple):
        return tuple(_within(folder, each) for each in value)
    return value if value is None or "://" in str(value) else type(value)(folder / value)


def _explain(error: ValidationError, services: Services) -> str:
    problem = error.errors()[0]
    name = str(problem["loc"][0])
    if problem["type"] == "extra_forbidden":
        close = difflib.get_close_matches(name, groups.declared_settings(services), 1)
        return f'"{name}" is not a setting' + (f'; the nearest is "{close[0]}"' if close else "")
    rule = problem["msg"].removeprefix("Value error, ").replace("Input", "it", 1)
    return f"{name} is {problem['input']!r}, but {rule}"
