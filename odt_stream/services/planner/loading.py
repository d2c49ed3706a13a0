"""Files and feeds as a planner. A recorded run needs no feed, so those readers load late."""

import logging
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from odt_stream.formats.streets.reader import read_network
from odt_stream.formats.tables.times import Calendar
from odt_stream.formats.tables.traffic import read_traffic
from odt_stream.formats.transit.stations import read_gbfs, read_station_table
from odt_stream.formats.transit.tariff import read_tariff
from odt_stream.journeys.on_demand import RoadRouters, Station
from odt_stream.journeys.planner import Planner
from odt_stream.journeys.query import HAILED, MODES
from odt_stream.journeys.tariff import Tariff
from odt_stream.model.errors import InputError
from odt_stream.network.roads.router import Router
from odt_stream.scenario.world import World
from odt_stream.services.planner.agent import Polled

_TRUSTED_MS = 2 * 3_600_000
"""How long before a journey, or before now if that is sooner, predictions may have been made."""

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class PlannerInputs:
    gtfs: Sequence[Path]
    network: Path | None = None
    realtime: Sequence[str] = ()
    gbfs: Sequence[str] = ()
    stations: Path | None = None
    tariff: Path | None = None
    traffic: Path | None = None


def load_planner(inputs: PlannerInputs, modes: frozenset[str] = frozenset(MODES)) -> Planner:
    """Streets are prepared for cars and bikes only if one of `modes` needs them."""
    from odt_stream.formats.transit.gtfs.reader import read_gtfs
    from odt_stream.formats.transit.realtime import read_realtime

    tariff = read_tariff(inputs.tariff) if inputs.tariff else None
    timetable = read_gtfs(inputs.gtfs)
    stations = read_stations(inputs.gbfs, inputs.stations)
    shared = modes & {station.mode for station in stations}
    foot, routers = None, RoadRouters()
    if path := inputs.network:
        foot = read_network(path, "foot")
        if foot.projection is None:
            raise InputError(f"{path} has only x and y. A timetable needs latitude and longitude.")
        by_car = "car-share" in shared or not modes.isdisjoint((*HAILED, "own-car"))
        by_bike = "bike-share" in shared or "own-bike" in modes
        routers = RoadRouters(
            _car_router(path, inputs.traffic) if by_car else None,
            Router(read_network(path, "bike")) if by_bike else None,
        )
    elif inputs.traffic:
        raise InputError("Traffic needs its streets. Pass --network.")
    planner = Planner(timetable, foot, routers, stations, tariff)
    for bulletin in map(read_realtime, inputs.realtime):
        planner = planner.with_bulletin(bulletin)
        if skipped := planner.now.transit.revisions[-1].unmatched:
            message = "%s: %d of %d trip updates match nothing in the timetable, and are skipped."
            log.warning(message, bulletin.name, skipped, len(bulletin.trips))
    return planner


def planner_of(
    world: World, stations: Sequence[Station] = (), tariff: Tariff | None = None
) -> Planner:
    """On a run's timetable as published, with the fleet's streets for cars."""
    assert world.transit
    timetable, foot = world.transit.timetable, world.transit.foot
    routers = RoadRouters(world.router)
    return Planner(timetable, foot, routers, stations, tariff, world.midnight_unix_ms)


def without_stale_predictions(planner: Planner, at_ms: int) -> Planner:
    """For a command's query about this time."""
    return planner.without_bulletins_before(min(at_ms, 1000 * int(time.time())) - _TRUSTED_MS)


def read_stations(gbfs: Sequence[str], table: Path | None) -> list[Station]:
    stations = [station for source in gbfs for station in read_gbfs(source)]
    return stations + (read_station_table(table) if table else [])


def _car_router(network: Path, traffic: Path | None) -> Router:
    streets = read_network(network, "car")
    return Router(streets, read_traffic(traffic, streets, Calendar()) if traffic else None)


def live_feeds(inputs: PlannerInputs) -> list[Callable[[], Polled]]:
    """For each feed that changes, a way to read it again. A failure is news like any other."""
    return [
        *(partial(_poll, source, is_gbfs=False) for source in inputs.realtime),
        *(partial(_poll, source, is_gbfs=True) for source in inputs.gbfs),
    ]


def _poll(source: str, *, is_gbfs: bool) -> Polled:
    from odt_stream.formats.transit.realtime import read_realtime

    try:
        if is_gbfs:
            return Polled(source, stations=read_gbfs(source))
        return Polled(source, bulletin=read_realtime(source))
    except InputError as error:
        return Polled(source, problem=str(error))
