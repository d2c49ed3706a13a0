"""The fleet's own settings. Times are in seconds and distances in metres."""

import datetime as dt
import functools
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from odt_stream.model.daily_profile import checked_profile
from odt_stream.model.services import Services
from odt_stream.model.settings import Setting, SettingGroup, amount, setting, settings_of
from odt_stream.model.strategies import Cost, Idle, Strategy

DEFAULT_CAPACITY = 4


def _time_as_text(value: Any) -> Any:
    """TOML has types of its own for numbers, dates and times."""
    return str(value) if isinstance(value, int | float | dt.date | dt.time) else value


def _column_pairs(value: Any) -> Any:
    pairs = [f"{k}={v}" for k, v in value.items()] if isinstance(value, Mapping) else value
    texts = map(str, pairs) if isinstance(pairs, list | tuple) else ()
    if not all(part.strip() for pair in texts for part in pair.partition("=")):
        raise ValueError("each must give our name and then yours, as in time=booked_at")
    return pairs


def _source_names(value: Any) -> Any:
    names = value if isinstance(value, list | tuple) else ()
    if not all(re.fullmatch(r"\w[\w-]{0,31}", str(name)) for name in names):
        raise ValueError("each must be one name of at most 32 letters, digits, - and _")
    return value


def _web_address(value: Any) -> Any:
    if isinstance(value, str) and not re.fullmatch(
        r"https?://[\w-]+(\.[\w-]+)+([:/?#]\S*)?", value
    ):
        raise ValueError("it must be a whole address, such as https://example.org")
    return value


def _known_time_format(name: Any) -> Any:
    if name not in (None, "seconds", "clock", "days"):
        raise ValueError("it must be seconds, clock or days")
    return name


def _known_timezone(name: Any) -> Any:
    from zoneinfo import ZoneInfo

    try:
        return name and ZoneInfo(name).key
    except (KeyError, ValueError, TypeError, OSError):
        raise ValueError("it must be a time zone's name, such as Europe/Lisbon") from None


@dataclass(frozen=True)
class InputSettings(SettingGroup):
    title = "Streets, requests and fleet"

    network: Path | None = setting(None, "PATH", "OpenStreetMap, GraphML, or a folder of tables.")
    demand: Path | None = setting(None, "FILE", "The table of requests: CSV, xlsx or Parquet.")
    synthetic_demand: float | None = setting(
        None, "PER_HOUR", "Random requests, in place of --demand.", gt=0, le=1e6
    )
    od: Path | None = setting(None, "FILE", "Daily trips between zones, in place of --demand.")
    od_profile: str | None = setting(
        None,
        "WEIGHTS",
        "24 hourly weights, for trips of --od with no times.",
        parse=checked_profile,
    )
    sources: tuple[str, ...] = setting(
        (), "NAME", "A further source, for requests whose ids begin NAME/.", parse=_source_names
    )
    fleet: Path | None = setting(None, "FILE", "The table of vehicles.")
    shifts: Path | None = setting(None, "FILE", "The table of the vehicles' shifts and breaks.")
    vehicles: int | None = setting(
        None, "N", "This many vehicles at random nodes, in place of --fleet.", ge=1, le=200_000
    )
    capacity: int | None = setting(
        None,
        "SEATS",
        f"Seats in each of --vehicles: {DEFAULT_CAPACITY} if left out.",
        ge=1,
        le=10**6,
    )
    seed: int = setting(0, "N", "Seeds all that is random.", ge=0)


@dataclass(frozen=True)
class PromiseSettings(SettingGroup):
    title = "Promises and prices"

    max_wait: float = amount(600, "S", "Pickup is due this long after the rider is ready.")
    max_delay: float = amount(900, "S", "Drop-off is due this long after a direct ride's.")
    dwell: float = amount(30, "S", "Time spent at each pickup and drop-off.")
    stop_dwell: float = amount(0, "S", "Time spent at each halt, however many get in or out.")
    detour_factor: float = setting(
        1, "FACTOR", "Multiplies the direct ride's time in the drop-off's limit.", ge=1, le=100
    )
    answer_within: float | None = setting(
        None, "S", "Refuse a booking that no vehicle has taken by then.", gt=0, le=1e7
    )
    base_fare: float = amount(1.5, "MONEY", "Income from each ride.")
    fare_per_km: float = amount(2, "MONEY", "Income from each km of its direct distance.")
    cost_per_km: float = amount(1.0, "MONEY", "Cost of each km driven, unless the fleet says.")
    cost_per_hour: float = amount(0, "MONEY", "Cost of each hour that a vehicle is on duty.")


@dataclass(frozen=True)
class DesignSettings(SettingGroup):
    title = "Stops, area and hours"

    stops: Path | None = setting(None, "FILE", "The table of stops, or a GTFS stops.txt.")
    max_walk: float = setting(0, "METRES", "How far a rider will walk at each end.", ge=0, le=5000)
    area: Path | None = setting(None, "FILE", "Polygons that a ride must start and end in.")
    flex: Path | None = setting(None, "PATH", "A GTFS-Flex feed: zones, stops, hours and notice.")


@dataclass(frozen=True)
class ChargingSettings(SettingGroup):
    title = "Batteries and chargers"

    chargers: Path | None = setting(None, "FILE", "The table of chargers.")
    battery_kwh: float | None = setting(
        None, "KWH", "Every vehicle's battery, in place of the fleet's.", ge=0.1, le=10_000
    )
    kwh_per_km: float | None = setting(
        None, "KWH", "What every vehicle uses in a km, in place of the fleet's.", ge=0.001, le=100
    )


@dataclass(frozen=True)
class PublishingSettings(SettingGroup):
    title = "Publishing"

    agency_name: str | None = setting(None, "NAME", "Who runs the service.")
    agency_url: str | None = setting(None, "URL", "Its web page.", parse=_web_address)
    booking_phone: str | None = setting(None, "NUMBER", "The number that riders call to book.")


@dataclass(frozen=True)
class ReadingSettings(SettingGroup):
    title = "Reading the requests"

    column: tuple[str, ...] = setting(
        (), "OURS=YOURS", "Names a column, as in time=booked_at.", parse=_column_pairs
    )
    start: str | None = setting(
        None, "TIME", "Keep rides wanted from then on.", parse=_time_as_text
    )
    end: str | None = setting(None, "TIME", "Keep rides wanted before then.", parse=_time_as_text)
    timezone: str | None = setting(
        None, "NAME", "The local time zone, such as Europe/Lisbon.", parse=_known_timezone
    )
    day_first: bool | None = setting(
        None, "", "Whether 03/04/2026 is 3 April or 4 March.", flag="--day-first/--month-first"
    )
    legacy_streets: bool = setting(
        False, "", "Read the network as release 0.1.0 did, to join a run that it began."
    )
    time_format: str | None = setting(
        None,
        "NAME",
        "What times that are bare numbers are: seconds, clock (0805, 8.05) or days (0.3368).",
        parse=_known_time_format,
    )
    zones: Path | None = setting(None, "FILE", "Zone shapes, for demand that gives zone ids.")


@dataclass(frozen=True)
class DispatchSettings(SettingGroup):
    title = "Dispatch"

    strategy: Strategy = setting("ornina", "NAME", "How rides find their vehicles.")
    idle: Idle = setting("rebalance", "NAME", "What a vehicle with no rider does.")
    range: float | None = setting(None, "METRES", "Radio range. It is unlimited if left out.", ge=0)
    cost: Cost = setting("auto", "NAME", "What bids minimise. Giving a weight makes it weights.")
    time_weight: float = setting(1, "W", "What a second of driving adds to a bid.", ge=0, le=1000)
    distance_weight: float = amount(0, "W", "What a unit of distance cost adds to a bid.")
    delay_weight: float = setting(0, "W", "What a second of delay adds to a bid.", ge=0, le=1000)
    walk_weight: float = setting(
        0.05, "W", "What a second of walking adds to a bid.", ge=0, le=1000
    )
    rebuild_steps: int = setting(
        5, "N", "Steps of ruin and recreate for each ride, or 0 for none.", ge=0, le=1000
    )
    auction: float = setting(1, "S", "The length of a round of bidding.", ge=0.1, le=600)
    retry: float = setting(15, "S", "How often an untaken request is announced.", gt=0, le=3600)
    radio_period: float = setting(5, "S", "How often connected sets are found.", gt=0, le=3600)


@dataclass(frozen=True)
class TrafficSettings(SettingGroup):
    title = "Traffic"

    traffic: Path | None = setting(None, "FILE", "Edge times by time of day, known ahead.")
    updates: Path | None = setting(None, "FILE", "Delays and closures that come unannounced.")
    travel_time_factor: float = setting(
        1, "FACTOR", "Multiplies the network's own edge times.", ge=0.1, le=10
    )
    reauction: bool = setting(True, "", "Auction a ride again if traffic puts its promise at risk.")

    def is_in_use(self) -> bool:
        return self.updates is not None


@dataclass(frozen=True)
class TimetableSettings(SettingGroup):
    title = "Timetable"

    gtfs: tuple[Path, ...] = setting((), "PATH", "A GTFS zip or folder.")
    date: dt.date | None = setting(None, "DATE", "The timetable's day, if it is not the demand's.")
    trip_updates: Path | None = setting(None, "FILE", "Delays and cancellations of its trips.")


@dataclass(frozen=True)
class FaultSettings(SettingGroup):
    title = "Simulated faults"

    hosts: int = setting(1, "N", "How many nodes the fleet is spread over.", ge=1, le=10_000)
    resilient: bool = setting(False, "", "Nodes set it: the run is a deployment's.", flag=None)
    loss: float = setting(0, "SHARE", "The share of messages that a node misses.", ge=0, le=0.9)
    duplication: float = setting(0, "SHARE", "The share that it gets twice.", ge=0, le=1)
    latency: float = setting(0, "S", "The mean delay of a message, which reorders.", ge=0, le=600)
    partitions: float = setting(0, "PER_HOUR", "How often each node is cut off.", ge=0, le=3600)
    crashes: float = setting(0, "PER_HOUR", "How often each node crashes.", ge=0, le=3600)
    outage: float = setting(60, "S", "The mean length of a partition or a crash.", gt=0, le=86_400)
    breakdowns: float = setting(0, "SHARE", "The share of hosts that stop for good.", ge=0, le=1)
    clock_skew: float = setting(0, "S", "The most by which a host's clock is wrong.", ge=0, le=600)
    driver_faults: float = setting(
        0, "PER_HOUR", "How often each mishap befalls a real vehicle's driver.", ge=0, le=3600
    )

    def is_in_use(self) -> bool:
        return False


@dataclass(frozen=True)
class ResultSettings(SettingGroup):
    title = "Results"

    report: bool = setting(True, "", "Write report.html into the run folder.")


EVERYDAY = (InputSettings, PromiseSettings)
FLEET_GROUPS: tuple[type[SettingGroup], ...] = (
    *(*EVERYDAY, DesignSettings, ReadingSettings, DispatchSettings, TrafficSettings),
    *(ResultSettings, FaultSettings, TimetableSettings, PublishingSettings, ChargingSettings),
)


@functools.cache
def declared_settings(services: Services) -> dict[str, Setting]:
    """Every setting by its name, in the order in which people should meet them."""
    declared: dict[str, Setting] = {}
    for group in (*FLEET_GROUPS, *services.classes("settings", SettingGroup)):
        for each in settings_of(group):
            if declared.setdefault(each.name, each) is not each:
                raise TypeError(f"The setting {each.name} is declared twice.")
    return declared
