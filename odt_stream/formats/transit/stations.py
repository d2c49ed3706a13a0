"""Sharing stations, from GBFS versions 1 to 3 or from a table."""

import json
from pathlib import Path
from typing import Annotated, TypeVar

from pydantic import AliasChoices, BaseModel, ConfigDict, Field, TypeAdapter, ValidationError

from odt_stream.formats.download import fetch, is_url, label
from odt_stream.formats.tables.table import CellError, Row, Table
from odt_stream.journeys.on_demand import Station
from odt_stream.journeys.query import SHARED
from odt_stream.model.errors import InputError

_NEEDED = ("station_information", "station_status")


class _Entry(BaseModel):
    model_config = ConfigDict(coerce_numbers_to_str=True)


class _Text(_Entry):
    text: str


class _Information(_Entry):
    station_id: str
    name: str | list[_Text] = ""
    lat: Annotated[float, Field(ge=-90, le=90)]
    lon: Annotated[float, Field(ge=-180, le=180)]


class _Status(_Entry):
    station_id: str
    vehicles: int = Field(
        validation_alias=AliasChoices("num_vehicles_available", "num_bikes_available")
    )
    num_docks_available: int | None = None
    is_installed: bool = True
    is_renting: bool = True
    is_returning: bool = True


class _VehicleType(_Entry):
    form_factor: str


class _Feed(_Entry):
    name: str
    url: str


_Kind = TypeVar("_Kind", bound=_Entry)


def read_gbfs(source: str) -> list[Station]:
    """`source` is a folder of a system's files, or its `gbfs.json` as a file or a URL.

    A system whose vehicles are all cars is car sharing, and any other counts as bike sharing. A
    station with no status is shut.
    """
    files = _find_files(source)
    statuses = {s.station_id: s for s in _entries(files["station_status"], "stations", _Status)}
    forms = set()
    if "vehicle_types" in files:
        types = _entries(files["vehicle_types"], "vehicle_types", _VehicleType)
        forms = {kind.form_factor for kind in types}
    mode, stations = "car-share" if forms == {"car"} else "bike-share", {}
    for site in _entries(files["station_information"], "stations", _Information):
        vehicles, docks = _stock(statuses.get(site.station_id))
        names = [site.name] if isinstance(site.name, str) else [name.text for name in site.name]
        name = next(filter(None, names), site.station_id)
        stations[site.station_id] = Station(
            site.station_id, name, site.lat, site.lon, mode, label(source), vehicles, docks
        )
    return list(stations.values())


def read_station_table(path: Path) -> list[Station]:
    """A station is half full unless it says how many `vehicles` it has."""

    def station(row: Row) -> Station:
        name, mode = row.required("id"), row.text("mode").lower() or "car-share"
        capacity = row.count("capacity")
        vehicles = row.count("vehicles", capacity // 2)
        if mode not in SHARED:
            raise CellError(f'mode is "{mode}", and must be {" or ".join(SHARED)}')
        if vehicles > capacity:
            raise CellError(f"vehicles is {vehicles}, which is more than the capacity")
        lat, lon = row.number("lat", -90, 90), row.number("lon", -180, 180)
        return Station(
            name, row.text("name") or name, lat, lon, mode, str(path), vehicles, capacity - vehicles
        )

    return Table(path, ("id", "lat", "lon", "capacity")).read(station, unique="id")


def _stock(status: _Status | None) -> tuple[int, int | None]:
    if status is None or not status.is_installed:
        return 0, 0
    docks = status.num_docks_available
    return (
        max(status.vehicles, 0) if status.is_renting else 0,
        docks and max(docks, 0) if status.is_returning else 0,
    )


def _find_files(source: str) -> dict[str, str]:
    if not is_url(source) and Path(source).is_dir():
        files = {path.stem: str(path) for path in Path(source).glob("*.json")}
    else:
        feeds = _entries(source, "feeds", _Feed)
        files = {feed.name: feed.url for feed in feeds if is_url(feed.url)}
    if missing := [name for name in _NEEDED if name not in files]:
        raise InputError(f"{label(source)} has no {missing[0]}. Only systems with stations work.")
    return files


def _entries(source: str, key: str, kind: type[_Kind]) -> list[_Kind]:
    try:
        document = json.loads(fetch(source))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{label(source)} is not valid JSON: {error}.") from None
    if not isinstance(document, dict) or not isinstance(data := document.get("data"), dict):
        raise InputError(f'{label(source)} is not GBFS: it has no "data".')
    if key == "feeds" and key not in data:  # Before version 3, they are under each language.
        data = next(iter(data.values()), None)
    if not isinstance(data, dict) or not isinstance(data.get(key), list):
        raise InputError(f'{label(source)} has no list of "{key}".')
    try:
        return TypeAdapter(list[kind]).validate_python(data[key])  # type: ignore[valid-type]
    except ValidationError as error:
        first = error.errors()[0]
        where = ", ".join(
            [f"entry {int(first['loc'][0]) + 1} of {key}", *map(str, first["loc"][1:2])]
        )
        raise InputError(f"{label(source)}, {where}: {first['msg'].lower()}.") from None
