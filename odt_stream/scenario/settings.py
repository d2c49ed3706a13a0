"""The settings of a run, named alike in scenario files, flags and journals."""

import datetime as dt
import difflib
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Self
from zoneinfo import ZoneInfo

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator, model_validator

from odt_stream.formats.files import read_text
from odt_stream.formats.tables.demand import Reading
from odt_stream.formats.tables.table import column_name
from odt_stream.model.errors import InputError
from odt_stream.model.faults import Faults
from odt_stream.model.rules import Idle, Rules, Strategy, Weights
from odt_stream.model.units import to_ms
from odt_stream.services.feeder.terms import MAX_PICKUPS, Outlook, Solver, Terms

TRAVEL_FILES = ("travellers", "capacities", "parking", "stations", "gbfs", "stock", "tariff")
CARPOOL_FILES = ("carpool_offers", "carpool_requests")

_Amount = Annotated[float, Field(ge=0, le=1e6)]

FEEDER_SETTINGS = (
    *("airport", "line", "radius", "first_mile_bound", "lead_time", "transfer_buffer"),
    *("first_mile_walk", "max_pickups", "pool", "solver", "dpop_memory"),
)
FAULT_SETTINGS = (
    *("hosts", "resilient", "loss", "duplication", "latency", "partitions", "crashes"),
    *("outage", "breakdowns", "clock_skew"),
)


class Settings(BaseModel):
    """Times are in seconds and distances in metres. `docs/formats.md` explains each setting."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    network: Path | None = None
    demand: Path | None = None
    fleet: Path | None = None
    traffic: Path | None = None
    updates: Path | None = None
    gtfs: tuple[Path, ...] = ()
    trip_updates: Path | None = None
    date: dt.date | None = None
    vehicles: int | None = Field(default=None, ge=1, le=200_000)
    capacity: int | None = Field(default=None, ge=1, le=1_000_000)
    seed: int = Field(default=0, ge=0)

    travellers: Path | None = None
    capacities: Path | None = None
    parking: Path | None = None
    stations: Path | None = None
    gbfs: tuple[str, ...] = ()
    stock: Path | None = None
    tariff: Path | None = None
    replan: bool = True
    replan_period: float = Field(default=300, ge=10, le=86_400)

    carpool_offers: Path | None = None
    carpool_requests: Path | None = None

    synthetic_demand: float | None = Field(default=None, gt=0, le=1e6)
    column: tuple[str, ...] = ()
    zones: Path | None = None
    start: str | None = None
    end: str | None = None
    day_first: bool | None = None
    timezone: str | None = None

    strategy: Strategy = "ornina"
    idle: Idle = "rebalance"
    reauction: bool = True
    range: float | None = Field(default=None, ge=0)
    dwell: _Amount = 30
    max_wait: _Amount = 600
    max_delay: _Amount = 900

    time_weight: float = Field(default=1, ge=0, le=1000)
    distance_weight: _Amount = 0
    delay_weight: float = Field(default=0, ge=0, le=1000)

    base_fare: _Amount = 1.5
    fare_per_km: _Amount = 2
    cost_per_km: _Amount = 1.0

    auction: float = Field(default=1, ge=0.1, le=600)
    retry: float = Field(default=15, gt=0, le=3600)
    radio_period: float = Field(default=5, gt=0, le=3600)

    airport: str | None = None
    line: tuple[str, ...] = ()
    radius: _Amount = 4000
    first_mile_bound: _Amount = 1800
    lead_time: _Amount = 1800
    transfer_buffer: float = Field(default=300, ge=0, le=7200)
    first_mile_walk: float = Field(default=5000, ge=0, le=20_000)
    max_pickups: int = Field(default=3, ge=1, le=MAX_PICKUPS)
    pool: int = Field(default=10, ge=0, le=1000)
    solver: Solver = "dpop"
    dpop_memory: float = Field(default=256, gt=0, le=1e5)

    hosts: int = Field(default=1, ge=1, le=10_000)
    resilient: bool = False
    """A node sets it, so that its run is audited and replayed as a deployment. It has no flag."""
    loss: float = Field(default=0, ge=0, le=0.9)
    duplication: float = Field(default=0, ge=0, le=1)
    latency: float = Field(default=0, ge=0, le=600)
    partitions: float = Field(default=0, ge=0, le=3600)
    crashes: float = Field(default=0, ge=0, le=3600)
    outage: float = Field(default=60, gt=0, le=86_400)
    breakdowns: float = Field(default=0, ge=0, le=1)
    clock_skew: float = Field(default=0, ge=0, le=600)

    report: bool = True

    @field_validator("start", "end", mode="before")
    @classmethod
    def _time_as_text(cls, value: Any) -> Any:
        """TOML has types of its own for numbers, dates and times."""
        return str(value) if isinstance(value, int | float | dt.date | dt.time) else value

    @field_validator("gtfs", "gbfs", "line", mode="before")
    @classmethod
    def _one_or_many(cls, value: Any) -> Any:
        return [value] if isinstance(value, str | Path) else value or ()

    @field_validator("strategy", "idle", "solver", mode="before")
    @classmethod
    def _any_case(cls, value: Any) -> Any:
        return value.strip().lower() if isinstance(value, str) else value

    @field_validator("column", mode="before")
    @classmethod
    def _columns_as_pairs(cls, value: Any) -> Any:
        if isinstance(value, Mapping):
            return [f"{ours}={theirs}" for ours, theirs in value.items()]
        return [value] if isinstance(value, str) else value

    @field_validator("column")
    @classmethod
    def _whole_pairs(cls, pairs: tuple[str, ...]) -> tuple[str, ...]:
        if not all(part.strip() for pair in pairs for part in pair.partition("=")):
            raise ValueError("each must give our name and then yours, as in time=booked_at")
        return pairs

    @field_validator("timezone")
    @classmethod
    def _known_timezone(cls, name: str | None) -> str | None:
        try:
            return name and ZoneInfo(name).key
        except (KeyError, ValueError, OSError):
            raise ValueError("it must be a time zone's name, such as Europe/Lisbon") from None

    @model_validator(mode="after")
    def _no_rivals(self) -> Self:
        if self.demand and self.synthetic_demand:
            raise ValueError("give either a demand file or synthetic demand, but not both")
        if self.fleet and (self.vehicles or self.capacity):
            raise ValueError("give either a fleet file, or vehicles and capacity, but not both")
        return self

    @classmethod
    def from_toml(cls, path: Path) -> "Settings":
        """Paths in the file count from its own folder."""
        try:
            values = tomllib.loads(read_text(path).replace("\r\n", "\n").replace("\r", "\n"))
        except tomllib.TOMLDecodeError as error:
            raise InputError(f"{path} is not valid TOML: {error}.") from None
        settings = cls.checked({column_name(k): v for k, v in values.items()}, f"{path}: ")
        paths = {name: path.parent / value for name, value in settings if isinstance(value, Path)}
        feeds = tuple(path.parent / feed for feed in settings.gtfs)
        systems = tuple(s if "://" in s else str(path.parent / s) for s in settings.gbfs)
        return settings.model_copy(update={**paths, "gtfs": feeds, "gbfs": systems})

    @classmethod
    def checked(cls, values: Mapping[str, Any], where: str = "") -> "Settings":
        try:
            return cls.model_validate(values)
        except ValidationError as error:
            raise InputError(f"{where}{_explain(error)}.") from None

    def overridden(self, changes: Mapping[str, Any]) -> "Settings":
        """One way of giving the fleet or the demand replaces the other.

        The result's `model_fields_set` names just the changes.
        """
        values = dict(self)
        if "fleet" in changes:
            values |= {"vehicles": None, "capacity": None}
        if "vehicles" in changes:
            values["fleet"] = None
        if changes.get("demand") or changes.get("synthetic_demand"):
            values |= {"demand": None, "synthetic_demand": None}
        return Settings.model_construct(set(changes), **dict(self.checked(values | dict(changes))))

    def reading(self) -> Reading:
        return Reading(
            dict(pair.split("=", 1) for pair in self.column),
            self.start,
            self.end,
            self.day_first,
            ZoneInfo(self.timezone) if self.timezone else None,
            self.zones,
            self.seed,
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
            weights=Weights(self.time_weight, self.distance_weight, self.delay_weight),
            cost_per_km=self.cost_per_km,
            range_m=self.range,
            round_ms=round_ms,
            retry_ms=max(to_ms(self.retry), 1),
            radio_ms=max(round(self.radio_period / self.auction), 1) * round_ms,
            reauction=self.reauction,
            resilient=self.resilient or bool(self.faults()),
        )

    def feeder_terms(self) -> Terms:
        return Terms(
            outlook=Outlook(self.radius, to_ms(self.first_mile_bound), to_ms(self.lead_time)),
            buffer_ms=to_ms(self.transfer_buffer),
            boarding_ms=to_ms(self.dwell),
            max_wait_ms=to_ms(self.max_wait),
            max_pickups=self.max_pickups,
            pool=self.pool,
            max_walk_m=self.first_mile_walk,
            lines=frozenset(self.line),
            solver=self.solver,
            memory_bytes=round(self.dpop_memory * 1e6),
        )

    def faults(self) -> Faults:
        return Faults(
            loss=self.loss,
            duplication=self.duplication,
            delay_ms=self.latency * 1000,
            partitions=self.partitions,
            crashes=self.crashes,
            breakdowns=self.breakdowns,
            skew_ms=self.clock_skew * 1000,
            outage_ms=self.outage * 1000,
        )


def _explain(error: ValidationError) -> str:
    problem = error.errors()[0]
    if not problem["loc"]:
        return problem["msg"].removeprefix("Value error, ").capitalize()
    name = str(problem["loc"][0])
    if problem["type"] == "extra_forbidden":
        close = difflib.get_close_matches(name, Settings.model_fields, 1)
        return f'"{name}" is not a setting' + (f'; the nearest is "{close[0]}"' if close else "")
    rule = problem["msg"].removeprefix("Value error, ").replace("Input", "it", 1)
    return f"{name} is {problem['input']!r}, but {rule}"
