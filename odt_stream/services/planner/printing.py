"""What `odt plan` prints."""

import time
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import date, tzinfo
from pathlib import Path
from typing import Any

from odt_stream.formats.tables.table import Table
from odt_stream.journeys.documents import as_geojson, as_json
from odt_stream.journeys.journey import Answer, Journey, Leg
from odt_stream.journeys.local_time import local, parse_moment
from odt_stream.journeys.places import find_place
from odt_stream.journeys.planner import Planner
from odt_stream.journeys.query import HAILED, SHARED, Query, Traveller
from odt_stream.model.errors import InputError
from odt_stream.terminal.output import notice, printable, show_json

_IN_FULL = 3
TRUSTED_MS = 2 * 3_600_000
"""How long before a journey, or before now if that is sooner, predictions may have been made."""


def check_wishes(planner: Planner, traveller: Traveller, named: Iterable[str]) -> None:
    """A mode or route that is asked for by name must exist."""
    for mode in map(str.strip, named):
        if mode in SHARED and all(station.mode != mode for station in planner.now.stations):
            raise InputError(f"{mode} needs its stations. Pass --gbfs or --stations.")
        if mode in (*HAILED, "car-share") and not planner.now.wheels.car:
            raise InputError(f"{mode} needs streets. Pass --network.")
    if unknown := sorted(traveller.avoided_routes - planner.timetable.route_names):
        raise InputError(f'The route "{unknown[0]}" is not in the timetable.')


@dataclass(frozen=True)
class Asker:
    planner: Planner
    terms: Mapping[str, Any]
    """All of a query but its places and time."""
    day: date | None
    at: str | None
    style: str

    def answer(self, origin: str, destination: str) -> None:
        self._show(self._plan(origin, destination, self.at), {})

    def answer_table(self, path: Path) -> None:
        """One answer for each row. That of a bad row says what is wrong with it."""
        table = Table(path)
        table.require(("origin", "destination"))
        for row in table:
            ends = {end: row.text(end) for end in ("origin", "destination")}
            try:
                answer = self._plan(
                    ends["origin"], ends["destination"], row.text("time") or self.at
                )
            except InputError as error:
                answer = Answer([], f"{path}, row {row.line}: {error}")
            if self.style == "text":
                print(printable(f"From {ends['origin']} to {ends['destination']}"))
            self._show(answer, ends)

    def _plan(self, origin: str, destination: str, at: str | None) -> Answer:
        planner, zone, now_ms = self.planner, self.planner.timetable.zone, 1000 * int(time.time())
        now = local(now_ms, zone)
        at_ms = parse_moment(at or f"{now:%H:%M:%S}", zone, self.day or now.date())
        ends = (
            find_place(planner, origin, "origin"),
            find_place(planner, destination, "destination"),
        )
        planner = planner.without_bulletins_before(min(at_ms, now_ms) - TRUSTED_MS)
        return planner.plan(Query(*ends, at_ms, **self.terms))

    def _show(self, answer: Answer, extra: Mapping[str, str]) -> None:
        if self.style == "text":
            for text in answer.notices:
                notice(text)
            for line in _lines(
                answer, self.planner.timetable.zone, in_full=0 if extra else _IN_FULL
            ):
                print(printable(line.rstrip()))
        else:
            write = as_geojson if self.style == "geojson" else as_json
            show_json({**extra, **write(answer, self.planner)})


def _lines(answer: Answer, zone: tzinfo, in_full: int) -> Iterator[str]:
    if not answer.journeys:
        yield f"No journey. {answer.reason}"
        return
    day = local(min(journey.leave_ms for journey in answer.journeys), zone).date()

    def clock(time_ms: int) -> str:
        moment = local(time_ms, zone)
        return f"{moment:%H:%M}" + (f"+{days}" if (days := (moment.date() - day).days) else "")

    yield f"{day:%A %Y-%m-%d}"
    yield f"{'':>3}  {'Leave':<7} {'Arrive':<7} {'Minutes':>7} {'Cost':>8}  By"
    for number, journey in enumerate(answer.journeys, 1):
        yield (
            f"{number:>3}  {clock(journey.leave_ms):<7} {clock(journey.arrive_ms):<7} "
            f"{(journey.arrive_ms - journey.leave_ms) / 60_000:>7.0f} {journey.cost / 100:>8.2f}  "
            + (" > ".join(map(_means, journey.legs)) or "staying there")
        )
    for number, merit in list(_highlights(list(answer.journeys)).items())[:in_full]:
        yield f"\n{number + 1}: {merit}"
        for leg in answer.journeys[number].legs:
            yield f"  {clock(leg.leave_ms)}-{clock(leg.arrive_ms)}  {directions(leg)}"


def _highlights(journeys: list[Journey]) -> dict[int, str]:
    merits: dict[int, list[str]] = {}
    for position, merit in enumerate(("fastest", "cheapest", "fewest legs")):
        values = [journey.criteria[position] for journey in journeys]
        merits.setdefault(values.index(min(values)), []).append(merit)
    return {number: ", ".join(words) for number, words in merits.items()}


def _means(leg: Leg) -> str:
    return f"walk {leg.length_m:,} m" if leg.mode == "walk" else leg.means


def directions(leg: Leg) -> str:
    notes = []
    if leg.ride and leg.ride.headsign:
        notes.append(f"towards {leg.ride.headsign}")
    if leg.ride and (late_min := round(leg.ride.leave_late_s / 60)):
        notes.append(f"{abs(late_min)} min {'late' if late_min > 0 else 'early'}")
    if leg.wait_ms:
        notes.append(f"after a wait of {leg.wait_ms / 60_000:.0f} min")
    way = f"{_means(leg)} from {leg.places[0].name} to {leg.places[-1].name}"
    return f"{way} ({', '.join(notes)})" if notes else way
