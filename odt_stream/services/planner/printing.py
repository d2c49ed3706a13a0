"""What `odt plan` prints."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date, tzinfo
from pathlib import Path
from typing import Any

from odt_stream.formats.tables.table import Table
from odt_stream.journeys.documents import as_geojson, as_json
from odt_stream.journeys.journey import Answer, Journey, Leg
from odt_stream.journeys.local_time import hh_mm, local, moment_or_now
from odt_stream.journeys.planner import Planner
from odt_stream.journeys.query import HAILED, SHARED, Query, Traveller
from odt_stream.model.errors import InputError
from odt_stream.services.planner.loading import without_stale_predictions
from odt_stream.terminal.output import notice, printable, show_json

_IN_FULL = 3


def check_available(planner: Planner, traveller: Traveller, modes: str | None) -> None:
    """A mode or route that is asked for by name must exist."""
    for mode in map(str.strip, (modes or "").split(",")):
        if mode in SHARED and all(station.mode != mode for station in planner.now.stations):
            raise InputError(f"{mode} needs its stations. Pass --gbfs or --stations.")
        if mode in (*HAILED, "car-share") and not planner.now.routers.car:
            raise InputError(f"{mode} needs streets. Pass --network.")
    if unknown := sorted(traveller.avoided_routes - planner.timetable.route_names):
        raise InputError(f'The route "{unknown[0]}" is not in the timetable.')


@dataclass(frozen=True)
class Printer:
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
        for row in Table(path, ("origin", "destination")):
            ends = {end: row.text(end) for end in ("origin", "destination")}
            try:
                answer = self._plan(**ends, at=row.text("time") or self.at)
            except InputError as error:
                answer = Answer([], f"{path}, row {row.line}: {error}")
            if self.style == "text":
                print(printable(f"From {ends['origin']} to {ends['destination']}"))
            self._show(answer, ends)

    def _plan(self, origin: str, destination: str, at: str | None) -> Answer:
        planner, at_ms = self.planner, moment_or_now(at, self.planner.timetable.zone, self.day)
        ends = planner.place(origin, "origin"), planner.place(destination, "destination")
        return without_stale_predictions(planner, at_ms).plan(Query(*ends, at_ms, **self.terms))

    def _show(self, answer: Answer, extra: Mapping[str, str]) -> None:
        if self.style == "text":
            for text in answer.notices:
                notice(text)
            for line in _lines(answer, self.planner.timetable.zone, 0 if extra else _IN_FULL):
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
            yield f"  {clock(leg.leave_ms)}-{clock(leg.arrive_ms)}  {_directions(leg)}"


def _highlights(journeys: list[Journey]) -> dict[int, str]:
    merits: dict[int, list[str]] = {}
    for position, merit in enumerate(("fastest", "cheapest", "fewest legs")):
        values = [journey.criteria[position] for journey in journeys]
        merits.setdefault(values.index(min(values)), []).append(merit)
    return {number: ", ".join(words) for number, words in merits.items()}


def _means(leg: Leg) -> str:
    return f"walk {leg.length_m:,} m" if leg.mode == "walk" else leg.means


def timed_directions(leg: Leg, zone: tzinfo) -> str:
    return f"{hh_mm(leg.leave_ms, zone)}-{hh_mm(leg.arrive_ms, zone)}  {_directions(leg)}"


def _directions(leg: Leg) -> str:
    notes = []
    if leg.ride and leg.ride.headsign:
        notes.append(f"towards {leg.ride.headsign}")
    if leg.ride and (late_min := round(leg.ride.leave_late_s / 60)):
        notes.append(f"{abs(late_min)} min {'late' if late_min > 0 else 'early'}")
    if leg.wait_ms:
        notes.append(f"after a wait of {leg.wait_ms / 60_000:.0f} min")
    way = f"{_means(leg)} from {leg.places[0].name} to {leg.places[-1].name}"
    return f"{way} ({', '.join(notes)})" if notes else way
