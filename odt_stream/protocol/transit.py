"""News of scheduled trips. Like news of the streets, it reaches everyone."""

from dataclasses import dataclass
from datetime import date
from typing import Any, ClassVar

from odt_stream.protocol.message import Message, message

MAX_DELAY_S = 86_400


@message
class AboutTransit(Message):
    channel = "transit"
    address_field = "reporter"

    reporter: str


@message
class TripDelay(AboutTransit):
    """Any client's word that a trip is late, cancelled or back on time, from its next call on."""

    __pydantic_config__: ClassVar[Any] = {"extra": "forbid", "coerce_numbers_to_str": True}
    kind = "trip-delay"
    public = raw = True
    recorded = False

    trip_id: str
    delay_s: int = 0
    cancelled: bool = False
    start_s: int | None = None
    """When it is due to leave its first stop, if the trip repeats at a headway."""


@message
class TripRefusal(AboutTransit):
    """A report changed nothing."""

    kind = "trip-refusal"

    trip_id: str
    reason: str


@dataclass(frozen=True, slots=True)
class CallDelay:
    """It holds until the next of its run."""

    stop_sequence: int
    arrival_delay_s: int
    departure_delay_s: int


@dataclass(frozen=True, slots=True)
class RunState:
    """How one run of a trip differs from the timetable."""

    trip_id: str
    service_date: date
    start_s: int
    delays: tuple[CallDelay, ...] = ()
    skipped: tuple[int, ...] = ()
    """The stop sequences of the calls that it will not make."""


@message
class TripTimes(AboutTransit):
    """Every run that is off its timetable. It replaces any with a lower number."""

    kind = "trip-times"

    number: int
    at_ms: int
    runs: tuple[RunState, ...]
    reports: tuple[TripDelay, ...]
    """Those that led from the last number to this one."""
