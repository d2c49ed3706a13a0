"""What `odt itinerary` prints."""

import math
import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import date, datetime
from pathlib import Path
from typing import Any

from odt_stream.formats.tables.table import Table
from odt_stream.journeys import journey
from odt_stream.journeys.documents import Document, as_geojson, leg_json
from odt_stream.journeys.local_time import local, midnight_ms, parse_moment
from odt_stream.journeys.query import Query, Traveller
from odt_stream.journeys.reasons import check_date
from odt_stream.model.errors import InputError
from odt_stream.services.itineraries.messages import Travel
from odt_stream.services.itineraries.solving.plan import criteria_of
from odt_stream.services.itineraries.solving.planning import Answer, plan_one, plan_together
from odt_stream.services.itineraries.solving.request import UNIT, ItineraryRequest
from odt_stream.services.itineraries.solving.supply import Supply
from odt_stream.services.itineraries.tables import read_travellers, travellers_calendar
from odt_stream.services.itineraries.tracking.requests import wish_of
from odt_stream.services.planner.printing import TRUSTED_MS, directions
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
        wish = self._wish(origin, destination, at, by)
        self._show(plan_one(self._at(wish.from_ms), wish, solver), wish, {})

    def answer_table(self, path: Path, at: str | None, by: str | None, solver: str) -> None:
        """One answer for each row. That of a bad row says what is wrong with it."""
        table = Table(path)
        table.require(("origin", "destination", *(() if by else ("by",))))
        for row in table:
            ends, wish = {end: row.text(end) for end in ("origin", "destination")}, None
            try:
                times = row.text("time") or at, row.text("by") or by or ""
                wish = self._wish(ends["origin"], ends["destination"], *times)
                answer = plan_one(self._at(wish.from_ms), wish, solver)
            except InputError as error:
                answer = Answer(reason=f"{path}, row {row.line}: {error}")
            self._show(answer, wish, ends)

    def answer_together(self, path: Path) -> None:
        """A line for each traveller, and then one for the whole."""
        zone, calendar = self.supply.planner.timetable.zone, travellers_calendar(path)
        if calendar.midnight is None:
            day = self.day or datetime.now(zone).date()
            calendar = replace(calendar, midnight=local(midnight_ms(day, zone), zone))
        assert calendar.midnight
        first_ms = midnight_ms(calendar.midnight.date(), calendar.midnight.tzinfo or zone)
        table, wishes, answers = read_travellers(path, calendar, **self.terms), {}, {}
        for at_ms, travel in table:
            try:
                wishes[travel.id] = self._checked(travel, first_ms, at_ms)
            except InputError as error:
                answers[travel.id] = Answer(reason=str(error))
        supply = self._at(min((wish.from_ms for wish in wishes.values()), default=first_ms))
        planned, outcome = plan_together(supply, list(wishes.values()))
        answers |= zip(wishes, planned, strict=True)
        for _, travel in table:
            self._show(answers[travel.id], wishes.get(travel.id), {"id": travel.id})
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

    def _wish(self, origin: str, destination: str, at: str | None, by: str) -> ItineraryRequest:
        zone = self.supply.planner.timetable.zone
        now = datetime.now(zone)
        at_ms = parse_moment(at or f"{now:%H:%M:%S}", zone, self.day or now.date())
        day = self.day or local(at_ms, zone).date()
        first_ms = midnight_ms(local(at_ms, zone).date(), zone)
        by_s = max(parse_moment(by, zone, day) - first_ms, 0) / 1000
        travel = Travel("", origin, destination, by_s, **self.terms)
        return self._checked(travel, first_ms, at_ms - first_ms)

    def _checked(self, travel: Travel, first_ms: int, at_ms: int) -> ItineraryRequest:
        wish = wish_of(travel, self.supply.planner, first_ms, at_ms, self.who)
        query = Query(wish.origin, wish.destination, wish.from_ms, traveller=wish.traveller)
        check_date(self.supply.planner.network.runs, query)
        return wish

    def _at(self, at_ms: int) -> Supply:
        oldest_ms = min(at_ms, 1000 * int(time.time())) - TRUSTED_MS
        return replace(self.supply, planner=self.supply.planner.without_bulletins_before(oldest_ms))

    def _show(
        self, answer: Answer, wish: ItineraryRequest | None, label: Mapping[str, str]
    ) -> None:
        planner = self._at(wish.from_ms).planner if wish else self.supply.planner
        document = {**label, **self._document(answer, wish), "notices": list(planner.notices)}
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

    def _document(self, answer: Answer, wish: ItineraryRequest | None) -> Document:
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
        if steps and wish:
            minutes, fare, discomfort, co2 = map(float, criteria_of(steps, wish.from_ms))  # type: ignore[arg-type]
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
        for leg in (step.leg for step in answer.steps):
            leave, arrive = local(leg.leave_ms, zone), local(leg.arrive_ms, zone)
            yield f"  {leave:%H:%M}-{arrive:%H:%M}  {directions(leg)}"
        bound = document["lower_bound"]
        proof = "" if bound is None else f", and none is below {bound:.2f}"
        yield (
            f"  {document['time_s'] / 60:.0f} min, fare {document['fare']:.2f}, "
            f"{document['co2_g']:,} g of CO2. Its cost is {document['cost']:.2f}{proof}."
        )


def _units(cost: float) -> float | None:
    return round(cost) / UNIT if math.isfinite(cost) else None
