"""Fares and waits, by mode, time of day and zone. The defaults are those of Virtual City."""

import re
from collections.abc import Iterator
from datetime import datetime, time, timedelta, tzinfo
from typing import Annotated, Any, NamedTuple, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

from odt_stream.model.kernel import Floats

_Money = Annotated[float, Field(ge=0, le=100_000)]
_Wait = Annotated[float, Field(ge=0, le=14_400)]
_HOURS = re.compile(r"([01]?\d|2[0-4]):([0-5]\d)-([01]?\d|2[0-4]):([0-5]\d)")
_DAY_MIN = 1440


class _Strict(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", coerce_numbers_to_str=True)


class Rates(NamedTuple):
    base: float
    per_km: float
    per_min: float
    wait_s: float

    def cost(self, time_s: Floats, length_m: Floats, fee: Floats | float = 0) -> Floats:
        """Of each ride, in hundredths. The rates may be arrays too."""
        money = self.base + self.per_km * length_m / 1000 + self.per_min * time_s / 60 + fee
        return np.rint(100 * money).clip(max=10**8)


class Period(_Strict):
    """Other terms for those who set off in certain hours, or from certain zones."""

    hours: str = "00:00-24:00"
    zones: tuple[str, ...] = ()
    base: _Money | None = None
    per_km: _Money | None = None
    per_min: _Money | None = None
    wait_s: _Wait | None = None

    @field_validator("hours")
    @classmethod
    def _readable(cls, hours: str) -> str:
        if not _HOURS.fullmatch(hours):
            raise ValueError("hours are written as 06:30-09:30")
        return hours

    @property
    def minutes(self) -> tuple[int, int]:
        h1, m1, h2, m2 = map(int, re.split("[:-]", self.hours))
        return (h1 * 60 + m1) % _DAY_MIN, (h2 * 60 + m2) % _DAY_MIN

    def holds(self, minute: int, zone: str) -> bool:
        start, end = self.minutes
        in_hours = (minute - start) % _DAY_MIN < ((end - start) % _DAY_MIN or _DAY_MIN)
        return in_hours and (not self.zones or zone in self.zones)


class Fare(_Strict):
    base: _Money = 0
    per_km: _Money = 0
    per_min: _Money = 0
    wait_s: _Wait = 0
    detour: Annotated[float, Field(ge=1, le=10)] = 1
    """How many times longer than a direct drive the ride takes. The fare is for the direct one."""
    periods: tuple[Period, ...] = ()
    """Where several hold, the later one stands."""

    def terms(self, local: datetime, zone: str = "") -> Rates:
        holding = [p for p in self.periods if p.holds(local.hour * 60 + local.minute, zone)]
        return Rates._make(
            next(v for source in (*holding[::-1], self) if (v := getattr(source, name)) is not None)
            for name in Rates._fields
        )

    def changes_ms(self, from_ms: int, until_ms: int, zone: tzinfo) -> Iterator[int]:
        """The moments within a span at which the terms may change, in order."""
        minutes = sorted({minute for period in self.periods for minute in period.minutes})
        day, last = (datetime.fromtimestamp(t // 1000, zone).date() for t in (from_ms, until_ms))
        while day <= last:
            for minute in minutes:
                moment = datetime.combine(day, time(*divmod(minute, 60)), zone)
                if from_ms < (at_ms := 1000 * int(moment.timestamp())) <= until_ms:
                    yield at_ms
            day += timedelta(1)


def _at_peak(**terms: Any) -> tuple[Period, ...]:
    return Period(hours="06:30-09:30", **terms), Period(hours="16:00-19:00", **terms)


class Tariff(_Strict):
    model_config = ConfigDict(alias_generator=lambda name: name.replace("_", "-"))

    transit: Fare = Fare(per_km=1.9, periods=_at_peak(per_km=2.9))
    taxi: Fare = Fare(base=39, per_km=8.5, per_min=5.75, wait_s=180, periods=_at_peak(wait_s=300))
    ride_hail: Fare = Fare(
        base=15, per_km=6.6, per_min=2.8, wait_s=240, periods=_at_peak(wait_s=360)
    )
    shared_ride: Fare = Fare(
        base=15, per_km=5.35, per_min=2, wait_s=300, detour=1.3, periods=_at_peak(wait_s=420)
    )
    car_share: Fare = Fare(per_min=4, wait_s=120)
    bike_share: Fare = Fare(per_min=1, wait_s=60)
    own_car: Fare = Fare(per_km=2.5)
    own_bike: Fare = Fare()

    @model_validator(mode="after")
    def _transit_is_by_distance(self) -> Self:
        fare = self.transit
        odd = any(p.zones or (p.base, p.per_min, p.wait_s) != (None,) * 3 for p in fare.periods)
        if odd or fare.per_min or fare.wait_s or fare.detour != 1:
            raise ValueError("transit has only base and per_km, and its periods hours and per_km")
        return self

    def of(self, mode: str) -> Fare:
        fare: Fare = getattr(self, mode.replace("-", "_"))
        return fare
