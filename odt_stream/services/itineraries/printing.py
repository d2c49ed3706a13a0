"""What `odt itinerary` prints."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import date, datetime
from pathlib import Path
from typing import Any

from odt_stream.formats.tables.table import Table
from odt_stream.journeys import journey
from odt_stream.journeys.documents import Document, as_geojson, leg_json
from odt_stream.journeys.local_time import local, midnight_ms, moment_or_now, parse_moment
from odt_stream.journeys.query import Query, Traveller
from odt_stream.journeys.reasons import check_date
from odt_stream.model.errors import InputError
from odt_stream.services.itineraries.messages import Travel
from odt_stream.services.itineraries.solving.plan import criteria_of
from odt_stream.services.itineraries.solving.planning import (
    Answer,
    plan_one,
    plan_together,
    request_of,
)
from odt_stream.services.itineraries.solving.request import UNIT, ItineraryRequest
from odt_stream.services.itineraries.solving.supply import Supply
from odt_stream.services.itineraries.tables import read_travellers, travellers_calendar
from odt_stream.services.planner.loading import without_stale_predictions
from odt_stream.services.planner.printing import timed_directions
from odt_stream.terminal.output import notice, printable, show_json

_PRICES_SHOWN = 5


@dataclass(frozen=True)
class Printer:
    supply: Supply
    who: Traveller
    terms: Mapping[str, Any]
    """The flags that are named as in a `Travel`."""
    day: date | None
    style: str

    def answer(self, origin: str, destination: str, at: str | None, by: str, solver: str) -> None:
        request = self._request(origin, destination, at, by)
        self._show(plan_one(self._at(request.from_ms), request, solver), request, {})

    def answer_table(self, path: Path, at: str | None, by: str | None, solver: str) -> None:
        """One answer for each row. That of a bad row says what is wrong with it."""
        for row in Table(path, ("origin", "destination", *(() if by else ("by",)))):
            ends, request = {end: row.text(end) for end in ("origin", "destination")}, None
            try:
                times = row.text("time") or at, row.text("by") or by or ""
                request = self._request(ends["origin"], ends["destination"], *times)
                answer = plan_one(self._at(request.from_ms), request, solver)
            except InputError as error:
                answer = Answer(reason=f"{path}, row {row.line}: {error}")
            self._show(answer, request, ends)

    def answer_together(self, path: Path) -> None:
        """A line for each traveller, and then one for the whole."""
        zone, calendar = self.supply.planner.timetable.zone, travellers_calendar(path)
        if calendar.midnight is None:
            day = self.day or datetime.now(zone).date()
            calendar = replace(calendar, midnight=local(midnight_ms(day, zone), zone))
        assert calendar.midnight
        first_ms = midnight_ms(calendar.midnight.date(), calendar.midnight.tzinfo or zone)
        table, requests, answers = read_travellers(path, calendar, **self.terms), {}, {}
        for at_ms, travel in table:
            try:
                requests[travel.id] = self._checked(travel, first_ms, at_ms)
            except InputError as error:
                answers[travel.id] = Answer(reason=str(error))
        supply = self._at(min((request.from_ms for request in requests.values()), default=first_ms))
        planned, outcome = plan_together(supply, list(requests.values()))
        answers |= zip(requests, planned, strict=True)
        for _, travel in table:
            self._show(answers[travel.id], requests.get(travel.id), {"id": travel.id})
        dearest = sorted(outcome.prices.items(), key=lambda each: -each[1])
        whole: Document = {
            "travellers": len(table),
            "planned": sum(answer.reason is None for answer in planned),
            "cost": outcome.cost / UNIT,
            "lower_bound": outcome.lower_bound / UNIT,
            "iterations": outcome.iterations,
            "messages": outcome.messages,
            "prices": [{"of": supply.name(key), "price": price / UNIT} for key, price in dearest],
        }
        if self.style == "json":
            show_json(whole)
        elif self.style == "text":
            print(
                f"{whole['planned']:,} of {len(table):,} have an itinerary. The total cost is "
                f"within {outcome.gap:.2%} of the least possible."
            )
            for each in whole["prices"][:_PRICES_SHOWN]:
                print(printable(f"  The price of {each['of']} is {each['price']:.2f}."))

    def _request(self, origin: str, destination: str, at: str | None, by: str) -> ItineraryRequest:
        zone = self.supply.planner.timetable.zone
        at_ms = moment_or_now(at, zone, self.day)
        day = self.day or local(at_ms, zone).date()
        first_ms = midnight_ms(local(at_ms, zone).date(), zone)
        by_s = max(parse_moment(by, zone, day) - first_ms, 0) / 1000
        travel = Travel("", origin, destination, by_s, **self.terms)
        return self._checked(travel, first_ms, at_ms - first_ms)

    def _checked(self, travel: Travel, first_ms: int, at_ms: int) -> ItineraryRequest:
        request = request_of(travel, self.supply.planner, first_ms, at_ms, self.who)
        query = Query(
            request.origin, request.destination, request.from_ms, traveller=request.traveller
        )
        check_date(self.supply.planner.network.runs, query)
        return request

    def _at(self, at_ms: int) -> Supply:
        return replace(self.supply, planner=without_stale_predictions(self.supply.planner, at_ms))

    def _show(
        self, answer: Answer, request: ItineraryRequest | None, label: Mapping[str, str]
    ) -> None:
        planner = self._at(request.from_ms).planner if request else self.supply.planner
        document = {**label, **self._document(answer, request), "notices": list(planner.notices)}
        if self.style == "json":
            show_json(document)
        elif self.style == "geojson":
            legs = [step.leg for step in answer.steps]
            journeys = [journey.Journey(0, 0, 0, 0, legs, ())] if legs else []
            found = journey.Answer(journeys, answer.reason, planner.notices)
            show_json({**label, **as_geojson(found, planner)})
        else:
            for text in planner.notices:
                notice(text)
            heading = [" to ".join(label.values())] if label else []
            for line in (*heading, *self._lines(answer, document)):
                print(printable(line))

    def _document(self, answer: Answer, request: ItineraryRequest | None) -> Document:
        zone, steps = self.supply.planner.timetable.zone, answer.steps
        document: Document = {
            "cost": _units(answer.cost),
            "lower_bound": _units(answer.lower_bound),
            "legs": [leg_json(step.leg, zone) for step in steps],
            "messages": answer.tally.messages,
            "message_numbers": answer.tally.numbers,
            "candidate_legs": answer.candidates,
            "reason": answer.reason,
        }
        if steps and request:
            minutes, fare, discomfort, co2 = map(float, criteria_of(steps, request.from_ms))  # type: ignore[arg-type]
            document |= {
                "departure": local(steps[0].begin_ms, zone).isoformat(),
                "arrival": local(steps[-1].leg.arrive_ms, zone).isoformat(),
                "time_s": round(minutes * 60),
                "fare": round(fare, 2),
                "discomfort": round(discomfort, 2),
                "co2_g": round(co2 * 100),
            }
        return document

    def _lines(self, answer: Answer, document: Document) -> Iterator[str]:
        if answer.reason:
            yield f"No itinerary. {answer.reason}"
            return
        zone = self.supply.planner.timetable.zone
        yield from (f"  {timed_directions(step.leg, zone)}" for step in answer.steps)
        bound = document["lower_bound"]
        proof = "" if bound is None else f" (lower bound {bound:.2f})"
        if bound is not None and f"{bound:.2f}" == f"{document['cost']:.2f}":
            proof = " (proven optimal)"
        yield (
            f"  {document['time_s'] / 60:.0f} min, fare {document['fare']:.2f}, "
            f"{document['co2_g']:,} g of CO2. Cost {document['cost']:.2f}{proof}."
        )


def _units(cost: float) -> float | None:
    return round(cost) / UNIT if math.isfinite(cost) else None
